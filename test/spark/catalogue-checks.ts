import { createHash } from "node:crypto";
import { expect } from "vitest";
import { readTable, train } from "../support/jobs.ts";
import { expectClose, sum } from "../support/naive.ts";
import golden from "./catalogue-golden.json" with { type: "json" };

export function csvOf(problem): string {
  const csv = problem.csv();
  const digest = createHash("sha256").update(csv).digest("hex");
  expect(digest, "the data has changed: run catalogue_golden.py").toBe(golden.cases[problem.name].sha256);
  return csv;
}

export const specOf = ({ label, numeric, categorical, weighted, learner, parameters }, more = {}) => ({
  label,
  features: { numeric, categorical },
  weight: weighted ? "w" : undefined,
  model: { [learner]: { ...parameters, ...more } },
});

/** Spark's objective, from the rows and the coefficients alone. In regression it is of the label over its deviation. */
function objectiveOf(problem, rows, coefficients: Record<string, number>): number {
  const { regParam = 0, elasticNetParam = 0, standardization = true, solver } = problem.parameters;
  const isSvm = problem.learner === "linearSvc";
  const weights = rows.map((row) => (problem.weighted ? Number(row.w) : 1));
  const weight = sum(weights);
  const isSample = isSvm || solver === "l-bfgs" || Object.keys(coefficients).length > 4097;
  const divisor = isSample ? weight - sum(weights.map((value) => value * value)) / weight : weight;
  const moments = new Map<string, number[]>();
  const note = (name, value, i) => {
    const [first, second] = moments.get(name) ?? [0, 0];
    moments.set(name, [first + weights[i] * value, second + weights[i] * value * value]);
  };
  const deviationOf = (name) => Math.sqrt((moments.get(name)[1] - moments.get(name)[0] ** 2 / weight) / divisor);
  const losses = rows.map((row, i) => {
    const terms = [
      ...problem.numeric.map((name) => [name, Number(row[name])]),
      ...problem.categorical.map((name) => [`${name}=${row[name]}`, 1]),
    ];
    const label = Number(row[problem.label]);
    for (const [name, value] of [...terms, ["(label)", label]]) note(name, value, i);
    const margin = coefficients["(intercept)"] + sum(terms.map(([name, value]) => (coefficients[name] ?? 0) * value));
    return weights[i] * (isSvm ? Math.max(0, 1 - (2 * label - 1) * margin) : (margin - label) ** 2 / 2);
  });
  const unit = isSvm ? 1 : deviationOf("(label)");
  const sizes = Object.entries(coefficients)
    .filter(([name]) => name !== "(intercept)")
    .map(([name, value]) => (Math.abs(value) * (standardization ? deviationOf(name) : 1)) / unit);
  const penalty = sum(sizes.map((size) => elasticNetParam * size + ((1 - elasticNetParam) / 2) * size ** 2));
  return sum(losses) / weight / unit ** 2 + (regParam / unit) * penalty;
}

export async function expectSparksObjective(problem) {
  const [csv, spark] = [csvOf(problem), golden.cases[problem.name]];
  const { report, coefficients, table } = await train(csv, specOf(problem));
  const rows = readTable(csv);
  const [ours, theirs] = [
    objectiveOf(problem, rows, coefficients),
    spark.objective ?? objectiveOf(problem, rows, spark.coefficients),
  ];
  expectClose([report.fit.objective], [ours], 1e-9);
  // The default tol may end a fit this near the optimum.
  expect(ours).toBeLessThanOrEqual(theirs * (1 + 1e-7));
  // Much lower would mean that the two are not the same objective.
  expect(ours).toBeGreaterThan(theirs - (problem.learner === "linearSvc" ? 5e-3 : 1e-5));
  expect(report.fit.converged).toBe(true);

  for (const [name, [error, pValue]] of Object.entries<number[]>(spark.inference ?? {})) {
    const row = table.find(({ feature }) => feature === name);
    expectClose(
      [row.stdError / error, (row.coefficient - spark.coefficients[name]) / error, row.pValue],
      [1, 0, pValue],
      1e-6,
    );
  }
}
