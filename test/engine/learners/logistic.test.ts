import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { evaluate, predict, train } from "../../support/jobs.ts";
import { expectClose, sum } from "../../support/naive.ts";
import { bell, below, seeded } from "../../support/random.ts";
import { PEOPLE, people, toCsv } from "../../support/tables.ts";

const rows = people(500);
const withParameters = (logisticRegression) => ({ model: { logisticRegression } });
const logit = (p: number) => Math.log(p / (1 - p));

describe("labels", () => {
  const labelsOf = async (common, rare, spec = {}) => {
    const table = rows.map((row) => ({ ...row, y: row.id % 5 === 0 ? rare : common }));
    return (await train(toCsv(table), { ...PEOPLE, ...spec })).report.labels;
  };

  test.each([
    ["0", "1"],
    ["2", "1"],
    ["-1", "1"],
    ["FALSE", "TRUE"],
    ["no", "Yes"],
    ["zero", "YES"],
    ["cat", "dog"],
    ["9", "10"],
    ["0.0", "1.0"],
  ])("of %s and %s, the second is positive whichever is commoner", async (negative, positive) => {
    expect(await labelsOf(negative, positive)).toEqual([negative, positive]);
    expect(await labelsOf(positive, negative)).toEqual([negative, positive]);
  });

  test("positiveLabel names the positive one, or is refused", async () => {
    expect(await labelsOf("cat", "dog", { positiveLabel: "cat" })).toEqual(["dog", "cat"]);
    expect(await labelsOf("TRUE", "FALSE", { positiveLabel: false })).toEqual(["TRUE", "FALSE"]);
    await expect(labelsOf("cat", "dog", { positiveLabel: "cow" })).rejects.toThrow(
      'positiveLabel is "cow", but "y" holds "cat", "dog"',
    );
  });

  test("a continuous label is refused", () =>
    expect(train(toCsv(rows), { label: "x", features: { numeric: ["n"] } })).rejects.toThrow("more than 256 values"));
});

test("levels go by falling frequency, ties by text, and the last is the reference", async () => {
  const counts = { b: [2, 2], a: [1, 3], rare: [1, 2], Z: [5, 1] };
  const table = Object.entries(counts).flatMap(([c, byClass]) =>
    byClass.flatMap((count, y) => Array(count).fill({ c, y })),
  );
  const { coefficients, table: written, model } = await train(toCsv(table), { features: { categorical: ["c"] } });
  expect(Object.keys(coefficients)).toEqual(["(intercept)", "c=Z", "c=a", "c=b"]);
  // A saturated model has closed forms: log odds ratios, and Woolf's standard errors.
  expectClose(Object.values(coefficients), [Math.log(2), Math.log(1 / 10), Math.log(3 / 2), Math.log(1 / 2)], 1e-8);
  expectClose(
    written.map(({ stdError }) => Number(stdError) ** 2),
    [1.5, 1.5 + 1.2, 1.5 + 4 / 3, 1.5 + 1],
    1e-7,
  );

  const { rows: predicted, report } = await predict(model, "c\nrare\nnew\nnewer\n");
  expect(new Set(predicted.map(({ probability }) => probability)).size).toBe(1);
  expect(report.warnings).toEqual([expect.stringContaining("Scored 2 values of a level unseen in training (c: 2).")]);
});

test("whole weights are repeats of rows, in coefficients, standard errors and metrics", async () => {
  const weighted = rows.map((row) => ({ ...row, w: row.id % 4 }));
  const repeated = weighted.flatMap((row) => Array(row.w).fill(row));
  const features = { numeric: ["x", "n"] };
  const [a, b] = [await train(toCsv(weighted), { features, weight: "w" }), await train(toCsv(repeated), { features })];
  const numbersOf = ({ table, report }) => [
    ...table.flatMap((row) => Object.values(row).slice(1).map(Number)),
    ...Object.values(report.train).flat(2),
  ];
  expectClose(numbersOf(a), numbersOf(b), 1e-9);

  const { report } = await evaluate(a.model, toCsv(rows));
  expect([sum(report.test.confusionMatrix.flat()), report.warnings]).toEqual([
    500,
    ["The rows have no weights (w), so each counts once."],
  ]);
  await expect(train(toCsv(weighted.with(9, { ...weighted[9], w: -1 })), { features, weight: "w" })).rejects.toThrow(
    "negative or infinite weight",
  );
});

test("threshold moves predictions, and maxIter stops the fit with a warning", async () => {
  const { model, report } = await train(toCsv(rows), { ...PEOPLE, ...withParameters({ threshold: 0.8, maxIter: 1 }) });
  const { rows: predicted } = await predict(model, toCsv(rows));
  expect(predicted.map(({ prediction }) => prediction)).toEqual(
    predicted.map(({ probability }) => (Number(probability) > 0.8 ? "1" : "0")),
  );
  expect(report.fit).toMatchObject({ iterations: 1, converged: false });
  expect(report.warnings).toEqual([expect.stringContaining("Raise maxIter")]);
});

describe("hard data ends in a usable model", () => {
  test.each(["newton", "l-bfgs"])("separable rows, by %s", async (solver) => {
    const { report } = await train(toCsv(rows.map((row) => ({ ...row, y: Number(row.x > 0.2) }))), {
      ...PEOPLE,
      ...withParameters({ solver }),
    });
    expect(report.train.accuracy).toBe(1);
    expect(report.warnings).toEqual([expect.stringMatching(/perfectly separable.* x\b/)]);
  });

  test.each([
    ["newton", 2],
    ["l-bfgs", 2],
    ["newton", 3],
  ])("one separated level, by %s with %i classes", async (solver, classes) => {
    const table = people(500, 1, classes).map((row) => (row.id < 140 ? { ...row, city: "Bern", y: 1 } : row));
    const { report, model } = await train(toCsv(table), { ...PEOPLE, ...withParameters({ solver }) });
    expect(report.warnings).toEqual([expect.stringMatching(/perfectly separable.*city=Bern/)]);
    // The other rows decide everything else, just as if the level's rows were not there.
    const others = toCsv(table.slice(140));
    expectClose(
      [(await evaluate(model, others)).report.test.logLoss],
      [(await train(others, PEOPLE)).report.fit.objective],
      1e-6,
    );
  });

  test("a separated reference level is named, not all the levels that run away from it", async () => {
    const { report } = await train(
      toCsv(rows.map((row) => (row.id < 2 ? { ...row, city: "Bern", y: 1 } : row))),
      PEOPLE,
    );
    expect(report.warnings).toEqual([expect.stringContaining("along city=Bern (the reference level). ")]);
  });

  test("collinear and constant features get 0, and no standard error", async () => {
    const table = rows.map((row) => ({ ...row, both: 2 * row.x - row.n, same: 0.1, twin: row.city }));
    const features = { numeric: ["x", "n", "both", "same"], categorical: ["city", "grade", "twin"] };
    const [full, plain] = [await train(toCsv(table), { features }), await train(toCsv(rows), PEOPLE)];
    for (const { feature, coefficient, stdError } of full.table) {
      const expected = plain.table.find((row) => row.feature === feature);
      if (expected)
        expectClose([coefficient, stdError].map(Number), [expected.coefficient, expected.stdError].map(Number), 1e-9);
      else expect([coefficient, stdError]).toEqual(["0", ""]);
    }
    expect(full.report.warnings).toEqual([
      expect.stringMatching(/constant.*: same\./),
      expect.stringMatching(/collinear.*: both, twin=/),
    ]);
  });

  test("features of enormous offset or scale", async () => {
    const table = rows.map((row) => ({ ...row, x: row.x * 1e-90, n: 1.7e12 + row.n }));
    const [{ coefficients, report }, plain] = [await train(toCsv(table), PEOPLE), await train(toCsv(rows), PEOPLE)];
    expectClose(
      [coefficients.x * 1e-90, coefficients.n, report.fit.objective],
      [plain.coefficients.x, plain.coefficients.n, plain.report.fit.objective],
      1e-9,
    );
  });

  test("rare levels among rare positives, with a sampled Hessian, reach their exact log odds", async () => {
    const random = seeded(4);
    const table = Array.from({ length: 300_000 }, (_, i) =>
      i < 160 ? { c: `rare${i >> 2}`, y: Number(i % 4 > 0) } : { c: `common${i % 3}`, y: Number(random() < 0.002) },
    );
    const { coefficients, report } = await train(toCsv(table), { features: { categorical: ["c"] } });
    const common = table.filter(({ c }) => c === "common0");
    const marginOf = (level) => coefficients["(intercept)"] + coefficients[`c=${level}`];
    expectClose(
      [marginOf("rare3"), marginOf("common0")],
      [Math.log(3), logit(sum(common.map(({ y }) => y)) / common.length)],
      1e-4,
    );
    expect([report.fit.converged, report.warnings]).toEqual([true, []]);
  });

  test("two common features that differ in a few rows, which a sample would miss", async () => {
    const random = seeded(5);
    const table = Array.from({ length: 400_000 }, (_, i) => {
      const a = below(random, 2);
      return i < 3 ? { a: 0, b: 1, y: Number(i > 0) } : { a, b: a, y: below(random, 2) };
    });
    const { coefficients, report } = await train(toCsv(table), {
      features: { numeric: ["a", "b"] },
      ...withParameters({ tol: 1e-12 }),
    });
    expectClose([coefficients["(intercept)"] + coefficients.b], [Math.log(2)], 1e-3);
    expect(report.warnings).toEqual([]);
  });

  test("any small, wild table: Newton converges, and quasi-Newton finds nothing lower", async () => {
    const shapes = fc.record({
      seed: fc.nat(),
      count: fc.integer({ min: 4, max: 60 }),
      classes: fc.integer({ min: 2, max: 4 }),
      parameters: fc.record({
        regParam: fc.constantFrom(0, 0, 1e-6, 0.01, 3),
        elasticNetParam: fc.constantFrom(0, 0.5, 1),
        fitIntercept: fc.boolean(),
        standardization: fc.boolean(),
      }),
    });
    await fc.assert(
      fc.asyncProperty(shapes, async ({ seed, count, classes, parameters }) => {
        const random = seeded(seed);
        const table = Array.from({ length: count }, (_, i) => {
          const [a, y] = [bell(random), i < classes ? i : below(random, classes)];
          return {
            a,
            double: 2 * a,
            tail: Math.exp(4 * bell(random)),
            hint: y + bell(random) / 2,
            c: below(random, 7),
            w: Math.exp(bell(random)),
            y,
          };
        });
        const spec = { features: { numeric: ["a", "double", "tail", "hint"], categorical: ["c"] }, weight: "w" };
        const newton = await train(toCsv(table), { ...spec, ...withParameters(parameters) });
        const quasi = await train(toCsv(table), {
          ...spec,
          ...withParameters({ ...parameters, solver: "l-bfgs", maxIter: 200 }),
        });
        for (const { files } of [newton, quasi]) {
          expect(Object.values({ ...files, "report.html": "" }).join()).not.toMatch(/NaN|Infinity/);
        }
        // Wholly separable rows have no optimum to agree on.
        if (quasi.report.fit.objective < 1e-6) return void expect(newton.report.train.accuracy).toBe(1);
        expect(newton.report.fit.converged).toBe(true);
        expect(newton.report.fit.objective).toBeLessThanOrEqual(quasi.report.fit.objective + 1e-7);
      }),
      { numRuns: 100 },
    );
  });
});
