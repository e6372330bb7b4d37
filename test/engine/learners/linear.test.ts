/** Linear regression and the SVM. test/spark/ holds them to Spark. */
import { expect, test } from "vitest";
import { predict, train } from "../../support/jobs.ts";
import { expectClose, sum } from "../../support/naive.ts";
import { PEOPLE, people, toCsv } from "../../support/tables.ts";

const rows = people(800);
const regression = { label: "t", features: { numeric: ["x", "n"] }, model: { linearRegression: {} } };

test("an exact line is found under a large offset, with collinear and constant features set to 0", async () => {
  const table = rows.map(({ x, n }) => ({ x, n, twice: 2 * x, same: 1, t: 1e9 + 3 * x - 2 * n }));
  const { coefficients, report } = await train(toCsv(table), {
    ...regression,
    features: { numeric: ["x", "n", "twice", "same"] },
  });
  expectClose(Object.values(coefficients), [1e9, 3, -2, 0, 0], 1e-6);
  expect(report.warnings).toEqual([expect.stringContaining("constant"), expect.stringContaining("collinear")]);
  expectClose([report.train.r2], [1], 1e-12);
});

test("with no more rows than coefficients, standard errors are left empty", async () => {
  const { table } = await train("x,n,t\n1,0,3\n2,1,5\n4,1,6\n", regression);
  expect(table.map(({ stdError }) => stdError)).toEqual(["", "", ""]);
});

test("a label that is constant, or is words, is refused", async () => {
  await expect(train(toCsv(rows.map((row) => ({ ...row, t: 7 }))), regression)).rejects.toThrow(
    '"t" has only one value',
  );
  await expect(train(toCsv(rows), { ...regression, label: "city" })).rejects.toThrow("is not a finite number");
});

test("an SVM finds the widest gap between rows that it can separate", async () => {
  const csv = "x,y\n-9,0\n1,0\n5,1\n6,1\n20,1\n";
  const { coefficients, report } = await train(csv, {
    features: { numeric: ["x"] },
    model: { linearSvc: { regParam: 1e-3 } },
  });
  expectClose(Object.values(coefficients), [-1.5, 0.5], 1e-4);
  expect(report.train.accuracy).toBe(1);
  const unpenalised = await train(csv, { features: { numeric: ["x"] }, model: { linearSvc: {} } });
  expect([unpenalised.report.fit.objective, unpenalised.report.warnings]).toEqual([0, []]);
});

test("an SVM predicts by its margin and threshold, and its probabilities match the share of positive rows", async () => {
  const spec = { features: { numeric: ["x"] }, model: { linearSvc: { threshold: 0.7 } } };
  const { model, coefficients } = await train(toCsv(rows), spec);
  const { rows: predicted } = await predict(model, toCsv(rows));
  expect(predicted.map(({ prediction }) => +prediction)).toEqual(
    rows.map(({ x }) => Number(coefficients["(intercept)"] + coefficients.x * x > 0.7)),
  );
  expectClose([sum(predicted.map(({ probability }) => +probability)) / 800], [sum(rows.map(({ y }) => y)) / 800], 1e-3);
});

test("an SVM refuses three classes", () =>
  expect(train(toCsv(people(200, 1, 3)), { ...PEOPLE, model: { linearSvc: {} } })).rejects.toThrow(
    "linearSvc needs a label with two values",
  ));
