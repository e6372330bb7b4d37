/** `features.nulls: keep`. boosting.test.ts holds the way that nulls go to a naive booster. */
import { describe, expect, test } from "vitest";
import { loadModel } from "../../../clients/typescript/index.ts";
import { learnerNamed } from "../../../engine/learners/learners.ts";
import { parseModel } from "../../../engine/model/read.ts";
import { evaluate, folderWith, keelfit, predict, train } from "../../support/jobs.ts";
import { expectClose, sum } from "../../support/naive.ts";
import { sparseRows, toLibsvm, withTwoClasses } from "../../support/sparse-rows.ts";
import { PEOPLE, people, toCsv } from "../../support/tables.ts";

const KEEPING = { features: { ...PEOPLE.features, nulls: "keep" } };
const gappy = people(600).map((row) => ({
  ...row,
  x: row.id % (row.y ? 3 : 9) === 0 ? null : row.x,
  grade: row.id % 5 === 0 ? null : row.grade,
}));

test("by default such rows are left out, and the warning gives their share and the remedy", async () => {
  const lost = gappy.filter(({ x, grade }) => x === null || grade === null).length;
  const { report } = await train(toCsv(gappy), PEOPLE);
  expect(report.rows.train).toBe(600 - lost);
  expect(report.warnings).toEqual([
    expect.stringMatching(`^Left out ${lost} rows .* That is ${Math.round(lost / 6)}% .* set features.nulls to keep.$`),
  ]);
  const unlabelled = await train(toCsv([...people(99), { ...gappy[1], y: null }]), PEOPLE);
  expect(unlabelled.report.warnings).toEqual([expect.stringMatching(/\(y: 1\)\. That is 1% of the rows read\.$/)]);
});

describe("a learner that takes no nulls", () => {
  test("gives the model of rows that were filled in, with an indicator for each column that had any", async () => {
    const present = gappy.flatMap(({ x }) => x ?? []);
    const byHand = gappy.map((row) => ({
      ...{ ...row, x: row.x ?? sum(present) / present.length, grade: row.grade ?? "(missing)" },
      "x (missing)": Number(row.x === null),
    }));
    const features = { ...PEOPLE.features, numeric: ["x", "n", "x (missing)"] };
    const [found, expected] = [await train(toCsv(gappy), KEEPING), await train(toCsv(byHand), { features })];
    expect(Object.keys(found.coefficients)).toEqual(Object.keys(expected.coefficients));
    expectClose(Object.values(found.coefficients), Object.values(expected.coefficients), 1e-9);
    expect([found.report.rows.train, found.report.warnings]).toEqual([600, []]);

    const row = { ...gappy[1], n: sum(gappy.map(({ n }) => n)) / 600 };
    const { rows } = await predict(found.model, toCsv([row, { ...row, n: null }]));
    expectClose([Number(rows[1].probability)], [Number(rows[0].probability)], 1e-12);
  });

  test("takes a column that is all null, and spares one that has an indicator's name", async () => {
    const rows = gappy.map((row) => ({ ...row, empty: null, "X (missing)": row.n }));
    const { model } = await train(toCsv(rows), { features: { numeric: ["x", "empty", "X (missing)"], nulls: "keep" } });
    expect(model.features.numeric).toEqual(["x", "empty", "X (missing)", "x (missing)_", "empty (missing)"]);
  });

  test("has its indicators beside sparse features", async () => {
    const rows = withTwoClasses(sparseRows(400));
    const spec = {
      steps: [{ derive: { column: "f6", sql: "nullif(f6, 0)" } }],
      ...{ label: "label", features: { numeric: ["f*"], nulls: "keep" } },
      model: { logisticRegression: { regParam: 0.05, tol: 1e-12 } },
    };
    const [found, expected] = [await train(toLibsvm(rows), spec), await train(toCsv(rows), spec)];
    expectClose([found.coefficients["f6 (missing)"]], [expected.coefficients["f6 (missing)"]], 1e-6);
    expect(Math.abs(found.coefficients["f6 (missing)"])).toBeGreaterThan(1e-3);
    expect((await evaluate(found.model, toLibsvm(rows))).report.test).toEqual(found.report.train);
  });
});

describe("a tree", () => {
  const VALUES = [1, 2, 3, 4, null];
  const stump = (label, values = VALUES) =>
    train(toCsv(values.flatMap((x) => Array(5).fill({ id: 1, x, y: Number(label(x)) }))), {
      features: { numeric: ["x"], nulls: "keep" },
      model: { decisionTree: { maxDepth: 1 } },
    });

  test.each([
    ["with low values", (x) => x === null || x < 2, "x <= 1.5 or null", [1, 0, 1]],
    ["with high values", (x) => x === null || x > 3, "x <= 3.5", [0, 1, 1]],
    ["apart from all values", (x) => x === null, "x is not null", [0, 0, 1]],
  ])("learns to send nulls %s", async (_, label, words, expected) => {
    const { model, files } = await stump(label);
    const fresh = [-1e300, 1e300, null].map((x) => ({ id: 1, x }));
    const loaded = loadModel(folderWith(files));
    expect((await predict(model, toCsv(fresh))).rows.map(({ prediction }) => Number(prediction))).toEqual(expected);
    for (const [at, row] of fresh.entries()) expect((await loaded.predict(row)).prediction).toBe(expected[at]);
    expect((await keelfit(["show", folderWith(files)])).stdout).toContain(`if ${words}\n`);
  });

  test.each([1.5, 3.5])("that met no null sends one with most rows, at %f", async (atMost) => {
    const { model } = await stump((x) => x > atMost, [1, 2, 3, 4]);
    const { rule } = learnerNamed("decisionTree").scorer.show(model.fitted, model);
    expect(rule).toMatchObject({ atMost, orNull: atMost > 2 });
  });

  test("is refused if it does not say where nulls go", async () => {
    const { model } = await stump((x) => x === null);
    const fitted = { ...model.fitted, trees: [{ ...model.fitted.trees[0], nullsLeft: [] }] };
    expect(() => parseModel(JSON.stringify({ ...model, fitted }), "m")).toThrow("is damaged");
  });
});

test("with no manifest, trees keep their nulls", async () => {
  const cwd = folderWith({ "data.csv": toCsv(gappy) });
  await keelfit(["train", "data.csv", "--label", "y", "--model", "gradientBoostedTrees", "--out", "out"], { cwd });
  expect((await keelfit(["show", "out"], { cwd })).stdout).toMatch(/x (<= \S+ or null|is not null)/);
});
