import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { train } from "../support/jobs.ts";
import { GENERALIZED } from "./generalized-cases.ts";
import golden from "./generalized-golden.json" with { type: "json" };

function expectRelative(found, expected, what: string, tolerance = 1e-6) {
  if (expected === null) expect(found, what).toBeNull();
  else expect(Math.abs(Number(found) / expected - 1), `${what}: ${found} for ${expected}`).toBeLessThan(tolerance);
}

test.each(GENERALIZED)("$name has the values of Spark and of statsmodels", async (problem) => {
  const [csv, { sha256, ...peers }] = [problem.csv(), golden.cases[problem.name]];
  expect(createHash("sha256").update(csv).digest("hex")).toBe(sha256);
  const { report, table } = await train(csv, {
    features: { numeric: problem.numeric, categorical: problem.categorical },
    ...(problem.weighted && { weight: "w" }),
    ...(problem.offset && { offset: "o" }),
    model: { generalizedLinearRegression: problem.parameters },
  });
  expect([report.fit.converged, report.warnings]).toEqual([true, []]);
  // Spark's steps are never shortened, and from labels of 0 under a negative power they run away.
  if (problem.name === "tweedie-log-default-link") {
    expect(peers.spark.deviance).toBeGreaterThan(10 * report.fit.deviance);
    peers.spark = peers.statsmodels;
  }
  const rows = Object.fromEntries(table.map((row) => [row.feature, row]));
  for (const [peer, { coefficients, errors = {}, pValues = {}, ...statistics }] of Object.entries(peers)) {
    for (const [name, value] of Object.entries(coefficients))
      expectRelative(rows[name].coefficient, value, `${peer}'s ${name}`);
    for (const [name, value] of Object.entries(errors))
      expectRelative(rows[name].stdError, value, `${peer}'s error of ${name}`);
    for (const [name, value] of Object.entries(pValues)) expect(Number(rows[name].pValue)).toBeCloseTo(value, 6);
    for (const [name, value] of Object.entries(statistics))
      expectRelative(report.fit[name], value, `${peer}'s ${name}`);
  }
  const weight = csv
    .trim()
    .split("\n")
    .slice(1)
    .reduce((sum, line) => sum + Number(line.split(",")[4]), 0);
  expectRelative(report.train.deviance, peers.spark.deviance / weight, "the mean deviance");
});
