import { describe, expect, test } from "vitest";
import { evaluate, predict, train } from "../../support/jobs.ts";
import { expectClose } from "../../support/naive.ts";
import { sparseRows, toLibsvm, withTwoClasses } from "../../support/sparse-rows.ts";
import { toCsv } from "../../support/tables.ts";

const three = sparseRows(2500);
const two = withTwoClasses(three);
const specOf = (logisticRegression, more = {}) => ({
  label: "label",
  features: { numeric: ["f*"] },
  model: { logisticRegression: { tol: 1e-12, maxIter: 500, ...logisticRegression } },
  ...more,
});

describe("sparse rows give the model of their dense twin", () => {
  const mixed = {
    steps: [{ derive: { column: "f6", sql: "f6 * f7" } }, { filter: { sql: "f8 < 1" } }],
    features: { numeric: ["f300", "f*"], categorical: ["f3"] },
    weight: "f4",
    split: { train: 0.8, test: 0.2 },
  };
  test.each([
    ["with no penalty", two, specOf({})],
    ["under a lasso, with no intercept", two, specOf({ regParam: 0.01, elasticNetParam: 1, fitIntercept: false })],
    ["by L-BFGS, with three classes", three, specOf({ regParam: 0.05, solver: "l-bfgs" })],
    ["beside steps, levels, weights and a split", two, specOf({ regParam: 0.01 }, mixed)],
  ])("%s", async (_, rows, spec) => {
    const [found, expected] = [await train(toLibsvm(rows), spec), await train(toCsv(rows), spec)];
    expect(found.model.features).toEqual(expected.model.features);
    expect(found.report.warnings).toEqual(expected.report.warnings);
    expectClose([found.report.fit.objective], [expected.report.fit.objective], 1e-10);
    expectClose([found.report.train.logLoss], [expected.report.train.logLoss], 1e-7);
    for (const column of ["coefficient", ...("stdError" in expected.table[0] ? ["stdError"] : [])]) {
      const slopes = ({ table }) => table.filter(({ feature }) => feature !== "(intercept)").map((row) => +row[column]);
      expectClose(slopes(found), slopes(expected), 1e-5);
    }
  });
});

describe("a sparse model", () => {
  const spec = specOf({ regParam: 0.05, tol: 1e-6 }, { data: { partitionSize: "64Ki" } });
  const trained = () => train(toLibsvm(two), spec);

  test("has the same bytes on any cluster", async () => {
    const chaotic = await train(toLibsvm(two), spec, { executors: 5, seed: 3 });
    expect(chaotic.files["model.json"]).toBe((await trained()).files["model.json"]);
  });

  test("scores LIBSVM, in any order and lacking its last features, to the very bits that it scores CSV", async () => {
    const { model } = await trained();
    const rows = sparseRows(50, 2).map((row) => ({ ...row, label: Math.min(1, row.label), f299: 0, f300: 0 }));
    const text = toLibsvm(rows, (pairs) => pairs.reverse());
    const keep = ["f7"];
    expect((await predict(model, text, { keep })).rows).toEqual((await predict(model, toCsv(rows), { keep })).rows);
    expect((await evaluate(model, text)).report.test).toEqual((await evaluate(model, toCsv(rows))).report.test);
  });

  test("refuses an infinite value by its line and column, or skips it", async () => {
    const text = `${toLibsvm(two.slice(0, 400))}1 17:inf\n`;
    await expect(train(text, spec)).rejects.toThrow('line 401: the row has an infinite value in column "f17"');
    const { report } = await train(text, { ...spec, data: { badRows: "skip" } });
    expect(report.rows).toMatchObject({ read: 401, train: 400 });
  });

  test("refuses values too large to square", () =>
    expect(train(`${toLibsvm(two.slice(0, 400))}1 17:1e200\n`, spec)).rejects.toThrow('"f17" has values too large'));

  test("is refused before it fills the disk where its rows would have to be columns", () => {
    const dense = { ...spec, data: { nullValues: ["-1"] } };
    return expect(train("0 1:1\n1 100000:1\n".repeat(20_000), dense)).rejects.toThrow(
      "As 100,001 columns, the sparse rows",
    );
  });
});

describe("trees on sparse rows", () => {
  const more = {
    steps: [{ derive: { column: "f6", sql: "nullif(f3 + f4, 2)" } }],
    features: { numeric: ["f*"], categorical: ["f3"], nulls: "keep" },
    weight: "f4",
    split: { train: 0.7, validation: 0.1, test: 0.2 },
  };
  test.each([
    { decisionTree: { maxDepth: 8 } },
    { randomForest: { numTrees: 5, task: "regression", outOfBagError: true } },
    { gradientBoostedTrees: { maxIter: 3, subsamplingRate: 0.8 } },
    { gradientBoostedTrees: { maxIter: 3, maxLeaves: 9, task: "regression", lossType: "absolute" } },
  ])("are those of their dense twin, on any cluster, for %j", async (model) => {
    const spec = { ...specOf({}, more), model };
    const found = await train(toLibsvm(three), { ...spec, data: { partitionSize: "200k" } }, { executors: 3, seed: 1 });
    expect((await train(toLibsvm(three), { ...spec, data: { partitionSize: "200k" } })).model).toEqual(found.model);
    const [sparse, dense] = [await train(toLibsvm(three), spec), await train(toCsv(three), spec)];
    expect([sparse.model.fitted, sparse.report.test]).toEqual([dense.model.fitted, dense.report.test]);
  });

  test.each(["decisionTree", "gradientBoostedTrees"])("%s takes a width that columns could not have", async (name) => {
    const spec = { ...specOf({}), model: { [name]: { maxDepth: 1 } } };
    const { model, report } = await train("0 1:1\n1 1:1 100000:1\n".repeat(20_000), spec);
    expect([model.fitted.trees[0].features[0], report.train.accuracy]).toEqual([99_999, 1]);
  });
});
