/** Columns that are far from zero or nearly collinear, against exact arithmetic and against a sound basis of their span. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { isConstant, momentsOf } from "../../../engine/columns/moments.ts";
import { exactLasso, exactLeastSquares } from "../../support/exact-least-squares.ts";
import { describeWithSharedData, predict, SHARED, train, trainIn } from "../../support/jobs.ts";
import { expectClose, sum } from "../../support/naive.ts";
import { bell, below, seeded } from "../../support/random.ts";
import { toCsv } from "../../support/tables.ts";

/** The label follows a quartic in the year, a parabola in the day, and both `a` and `b`. */
function tableOf(count: number, seed = Number(process.env.PROPERTY_SEED ?? 1)) {
  const random = seeded(seed);
  return Array.from({ length: count }, () => {
    const [year, second, a, b, k] = [
      2000 + below(random, 25),
      below(random, 86_400),
      bell(random),
      bell(random),
      below(random, 4),
    ];
    const [u, s, time] = [(year - 2012) / 12, second / 43_200 - 1, 1.7e9 + second];
    const signal = 2 * u * u * u * (1 + u) - u - s * s + a / 2 + b + k / 4;
    const score = signal + 1.5 * bell(random);
    return {
      ...Object.fromEntries(
        [1, 2, 3, 4, 5, 6].flatMap((power) => [
          [`year${power}`, year ** power],
          [`u${power}`, u ** power],
        ]),
      ),
      ...{ time, time2: time * time, s, s2: s * s, a, b, k, near: a + 1e-8 * b, nearLevel: k * k + 1e-7 * b },
      ...{ micros: 1.7e15 + Math.round(1e5 * a), tiny: 1.5e-12 + 1e-13 * b, far: 1e9 + b },
      ...{ v: signal + bell(random) / 2, y: Number(score > 0), three: Number(score > -1) + Number(score > 1) },
      w: 1 + below(random, 3),
    };
  });
}

const rows = tableOf(300);
const csv = toCsv(rows);
const powers = (name: string, degree: number) => Array.from({ length: degree }, (_, i) => `${name}${i + 1}`);
const regression = (numeric, parameters = {}, categorical = []) => ({
  label: "v",
  features: { numeric, categorical },
  model: { linearRegression: parameters },
});
const ratios = (actual, expected) => expected.map((value, i) => Number(actual[i]) / value);
const expectRatios = (actual, expected, tolerance) =>
  expectClose(
    ratios(actual, expected),
    expected.map(() => 1),
    tolerance,
  );

const HARD = [...powers("year", 4), "time", "time2", "a", "near"];
const SOUND = [...powers("u", 4), "s", "s2", "a", "b"];

describe.each(["normal", "l-bfgs"])("least squares by %s", (solver) => {
  test.each([
    [powers("year", 2), {}],
    [HARD, {}],
    [["micros", "tiny"], {}],
    [[...powers("year", 3), "far"], { fitIntercept: false }],
  ])("has the exact coefficients, errors and predictions for %j %j", async (numeric, parameters) => {
    const { table, report, model } = await train(csv, {
      ...regression(numeric, { ...parameters, solver }),
      weight: "w",
    });
    const exact = exactLeastSquares(rows, numeric, { ...parameters, weight: "w" });
    const ours = table.slice(-exact.errors.length);
    expect([report.fit.converged, report.warnings]).toEqual([true, []]);
    expectRatios(
      ours.map(({ stdError }) => stdError),
      exact.errors,
      1e-5,
    );
    expectClose(
      ours.map(({ coefficient }, i) => (coefficient - exact.coefficients[i]) / exact.errors[i]),
      ours.map(() => 0),
      1e-3,
    );
    expectClose(
      (await predict(model, csv)).rows.map(({ prediction }) => +prediction),
      exact.predictions,
      1e-3,
    );
  });

  test.each([
    [powers("year", 4), { regParam: 1e-14 }],
    [powers("year", 5), { regParam: 0.01, standardization: false }],
    [powers("year", 4), { regParam: 0.01, elasticNetParam: 1, standardization: false }],
    [powers("year", 4), { regParam: 1e-3, elasticNetParam: 0.5, standardization: false }],
    [["a", "near", "s"], { regParam: 1e-9, elasticNetParam: 1 }],
  ])("has the exact optimum, and its zeros, for %j %j", async (numeric, parameters) => {
    const { table, report } = await train(csv, regression(numeric, { ...parameters, solver }));
    const exact = exactLasso(rows, numeric, parameters, solver === "l-bfgs" ? 1 : 0);
    expect([report.fit.converged, report.warnings]).toEqual([true, []]);
    expectRatios([report.fit.objective], [exact.objective], 1e-6);
    expect(table.map(({ coefficient }) => Math.sign(+coefficient))).toEqual(exact.signs);
  });

  test("finds errors that are tiny beside the label", async () => {
    const table = rows.map((row) => ({ time: 400 * row.time, s: row.s + row.a, v: 400 * row.time + row.b }));
    const found = await train(toCsv(table), regression(["time", "s"], { solver }));
    expectRatios(
      found.table.map(({ stdError }) => stdError),
      exactLeastSquares(table, ["time", "s"], {}).errors,
      1e-4,
    );
  });
});

test.each([
  ["y", { logisticRegression: {} }],
  ["y", { logisticRegression: { solver: "l-bfgs" } }],
  ["three", { logisticRegression: {} }],
  ["three", { logisticRegression: { solver: "l-bfgs" } }],
  ["y", { linearSvc: {} }],
  ["y", { multilayerPerceptron: { hiddenLayers: [] } }],
])("a classifier of %s, %j, fits as it does on a sound basis", async (label, model) => {
  const fitted = (numeric) => train(csv, { label, weight: "w", features: { numeric, categorical: ["k"] }, model });
  const [hard, sound] = [await fitted(HARD), await fitted(SOUND)];
  expect([hard.report.fit.converged, hard.report.warnings]).toEqual([true, []]);
  expectClose([hard.report.fit.objective], [sound.report.fit.objective], 1e-6);
  expectClose([hard.report.train.logLoss], [sound.report.train.logLoss], 1e-4);
  if (!sound.table[0]?.z) return;
  // The last of each group has one meaning in both.
  const zs = ({ table }) => [4, 6, 8, 9].map((term) => Number(table[term].z));
  expectClose(zs(hard), zs(sound), 1e-3);
});

test("a feature that levels all but explain keeps what is its own", async () => {
  const fitted = async (name) => (await train(csv, regression([name], {}, ["k"]))).table[1].z;
  expectRatios([await fitted("nearLevel")], [await fitted("b")], 1e-6);
});

test.each(["normal", "l-bfgs"])("sparse rows fit as columns do, by %s", async (solver) => {
  const numeric = [...powers("year", 3), "micros", "k"];
  const lines = rows.map(
    (row) => `${row.v}${numeric.map((name, i) => (row[name] ? ` ${i + 1}:${row[name]}` : "")).join("")}\n`,
  );
  const spec = { ...regression(["f*"], { solver }), label: "label", data: { paths: ["data.libsvm"] } };
  const { table } = await train({ "data.libsvm": lines.join("") }, spec);
  const { coefficients, errors } = exactLeastSquares(rows, numeric, {});
  expectRatios(
    table.flatMap(({ coefficient, stdError }) => [coefficient, stdError]),
    coefficients.flatMap((value, i) => [value, errors[i]]),
    1e-6,
  );
});

test("a trial with no penalty, after others with one, scores as on a sound basis", async () => {
  const tuning = { grid: { regParam: [0.1, 1e-9, 0] }, folds: 2 };
  const scoreOf = async (numeric) =>
    (await train(csv, { ...regression(numeric), tuning })).report.tuning.trials[2].score;
  expectRatios([await scoreOf(HARD)], [await scoreOf(SOUND)], 1e-5);
});

test("a sampled Hessian finds copies that differ in three rows, with the same bytes on any cluster", async () => {
  const random = seeded(2);
  const lines = Array.from({ length: 140_000 }, (_, i) => {
    const [year, a] = [2000 + below(random, 25), below(random, 100)];
    return `${year},${a},${i < 3 ? a + 2 ** -20 : a},${(year - 2012) ** 3 + a + (i < 3 ? 50 : 0)}\n`;
  });
  const spec = {
    ...regression(["year", "year2", "year3", "a", "copy"]),
    steps: [{ polynomial: { column: "year", degree: 3 } }],
    data: { partitionSize: "256Ki" },
  };
  const text = `year,a,copy,v\n${lines.join("")}`;
  const [one, many] = [await train(text, spec), await train(text, spec, { executors: 3, threads: 2 })];
  expectRatios([one.coefficients.year3, one.coefficients.copy], [1, 50 * 2 ** 20], 1e-6);
  expect([one.report.fit.converged, many.files["model.json"]]).toEqual([true, one.files["model.json"]]);
});

describe("in a model too wide for a Hessian", () => {
  const wide = toCsv(
    tableOf(6400).map(({ year1, year2, year3, u1, u2, u3, v }, i) => ({
      year1,
      year2,
      year3,
      u1,
      u2,
      u3,
      v,
      shop: i % 3200,
    })),
  );

  test("L-BFGS reaches the optimum", async () => {
    const fitted = async (name) => (await train(wide, regression(powers(name, 3), {}, ["shop"]))).report;
    const [hard, sound] = [await fitted("year"), await fitted("u")];
    expect(hard.fit).toMatchObject({ solver: "l-bfgs", converged: true });
    expectClose([hard.train.r2], [sound.train.r2], 1e-7);
  });

  test("OWL-QN says that it may not", async () => {
    const { report } = await train(
      wide,
      regression(powers("year", 3), { regParam: 1e-8, elasticNetParam: 1, tol: 0.1 }, ["shop"]),
    );
    expect(report.fit).toMatchObject({ solver: "owl-qn", converged: false });
    expect(report.warnings).toContainEqual(expect.stringMatching(/stop short.*: year1, year2, year3\./));
  });
});

describe("what doubles cannot hold is named, and has no standard errors", () => {
  test.each([
    [powers("year", 6), rows, "year6"],
    [["micros", "square"], rows.map((row) => ({ ...row, square: row.micros * row.micros })), "square"],
    [["id"], rows.map((row) => ({ ...row, id: 2 ** 52 + Math.round(20 * row.b) })), "id"],
  ])("%j", async (numeric, table, name) => {
    const found = await train(toCsv(table), regression(numeric));
    expect(found.report.fit.converged).toBe(false);
    expect(found.report.warnings.at(-1)).toMatch(new RegExp(`from the optimum: .*${name}\\. Standardize`));
    expect(found.table.filter(({ stdError }) => stdError !== "")).toEqual([]);
  });
});

describe("collinear features still give a converged model", () => {
  test.each(["normal", "l-bfgs"])("copies in other units, or to 15 digits, get 0 by %s", async (solver) => {
    const copiesOf = ({ year1, year3, a, time, b }) => ({
      ...{ age: 2024 - year1, same: year3, kelvin: 10 * a + 273.15, days: time / 86_400 },
      ...{ written: Number((a / 3 + 100).toPrecision(15)), end: time + 60 * b },
    });
    const [kept, copies] = [[...powers("year", 3), "a", "b", "time"], Object.keys(copiesOf(rows[0]))];
    const table = toCsv(rows.map((row) => ({ ...row, ...copiesOf(row) })));
    const found = await train(table, regression([...kept, ...copies], { solver }));
    expect([found.report.fit.converged, found.report.warnings]).toEqual([
      true,
      [expect.stringContaining(`get 0: ${copies.join(", ")}.`)],
    ]);
    expectRatios(
      found.table.map(({ stdError }) => stdError),
      exactLeastSquares(rows, kept, {}).errors,
      1e-6,
    );
  });

  test.each([{ solver: "l-bfgs" }, { solver: "l-bfgs", regParam: 1e-4 }, { regParam: 1e-6, elasticNetParam: 1 }])(
    "more features than rows need no mending under %j",
    async (parameters) => {
      const random = seeded(3);
      const table = rows
        .slice(0, 40)
        .map(({ v }) => ({ v, ...Object.fromEntries(powers("x", 120).map((name) => [name, bell(random)])) }));
      const { report } = await train(toCsv(table), regression(["x*"], parameters));
      expect(report.fit.converged).toBe(true);
      expect(report.fit.passes).toBeLessThan(parameters.solver ? 70 : 8);
    },
  );

  test("the powers of a year add nothing to its levels", async () => {
    const table = toCsv(rows.map((row) => ({ ...row, level: row.year1 })));
    const fitted = (numeric) => train(table, regression(numeric, {}, ["level"]));
    const [both, levels] = [await fitted(["a", ...powers("year", 4)]), await fitted(["a"])];
    expect(both.table.filter(({ coefficient }) => coefficient === "0")).toHaveLength(4);
    expectRatios([both.table[1].z], [levels.table[1].z], 1e-6);
  });

  test("levels among which L-BFGS shares an effect have no standard errors", async () => {
    const table = toCsv(rows.map((row) => ({ ...row, twin: row.k })));
    const found = await train(table, regression(["a"], { solver: "l-bfgs" }, ["k", "twin"]));
    expect(found.table.filter(({ stdError }) => stdError).map(({ feature }) => feature)).toEqual(["(intercept)", "a"]);
    expect(found.report.warnings).toEqual([expect.stringContaining("not unique")]);
  });
});

describe("a column that varies only in its last bits", () => {
  test.each([0.07, -3e-200, 1e100])("gets 0 at a size of %d", async (size) => {
    const table = toCsv(rows.map((row) => ({ ...row, rate: size * (1 + row.k * Number.EPSILON) })));
    const { coefficients, report } = await train(table, { features: { numeric: ["a", "rate"] } });
    expect([coefficients.rate, report.warnings]).toEqual([0, [expect.stringMatching(/constant.*: rate\./)]]);
  });

  test("is standardized to 0", async () => {
    const table = toCsv(rows.map(({ a, k, y }) => ({ a, y, rate: 0.07 * (1 + k * Number.EPSILON) })));
    const steps = [{ standardize: { column: "rate" } }];
    expect((await train(table, { steps, features: { numeric: ["a", "rate"] } })).coefficients.rate).toBe(0);
  });

  test("is told from a fine but real spread, whose moments are exact", () => {
    const offsets = Array.from({ length: 100_000 }, (_, i) => i % 101);
    const moments = momentsOf(
      Float64Array.from(offsets, (offset) => 1.7e15 + offset),
      new Float64Array(offsets.length).fill(1),
    );
    const mean = sum(offsets) / offsets.length;
    expect(isConstant(moments)).toBe(false);
    expectClose([moments.mean - 1.7e15], [mean], 0.25);
    expectRatios([moments.squares], [sum(offsets.map((offset) => (offset - mean) ** 2))], 1e-6);
  });
});

test.each(["decisionTree", "gradientBoostedTrees"])(
  "%s is unmoved by offsets in features and label",
  async (learner) => {
    const table = toCsv(rows.map((row) => ({ ...row, rounded: row.micros - 1.7e15, high: 1e12 + row.v })));
    const fitted = async (label, numeric) =>
      (await train(table, { label, features: { numeric }, model: { [learner]: { task: "regression" } } })).report.train
        .r2;
    expectClose([await fitted("high", ["micros", "tiny", "year6"])], [await fitted("v", ["rounded", "b", "u1"])], 1e-3);
  },
);

describeWithSharedData("the shared cases", () => {
  const read = (name: string, file: string) => readFileSync(join(SHARED, "cases", name, file), "utf8");
  const run = (name: string) => trainIn(join(SHARED, "cases", name), JSON.parse(read(name, "job.yaml")).spec);

  test("polynomial-year", async () => {
    const { report } = await run("polynomial-year");
    expectClose([report.train.r2], [0.9239], 5e-5);
    expect([report.fit.converged, report.warnings]).toEqual([true, []]);
  });

  test("near-constant", async () => {
    const { model, coefficients } = await run("near-constant");
    const scored = await predict(model, read("near-constant", "score.csv"));
    expect(coefficients.rate).toBe(0);
    expectClose(
      scored.rows.map(({ prediction }) => +prediction),
      [0.0375, 0.0375, 0.0375],
      5e-5,
    );
  });
});
