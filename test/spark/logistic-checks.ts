import { createHash } from "node:crypto";
import { beforeAll, describe, expect, test } from "vitest";
import { readTable, train } from "../support/jobs.ts";
import { expectClose, probabilitiesOf, sum } from "../support/naive.ts";
import { type Case, csvOf, featuresOf } from "./logistic-cases.ts";
import golden from "./logistic-golden.json" with { type: "json" };

/** Spark's objective from coefficients.csv and the rows, so that the one in metrics.json is not taken on trust. */
function objectiveOf(problem, rows, coefficients: Map<string, number[]>) {
  const { regParam = 0, elasticNetParam = 0, standardization = true } = problem.parameters;
  const { numeric, categorical } = featuresOf(problem);
  const weights = rows.map((row) => (problem.weighted ? Number(row.w) : 1));
  const weight = sum(weights);
  const moments = new Map([...coefficients.keys()].map((name) => [name, { first: 0, second: 0 }]));
  let loss = 0;
  for (const [i, row] of rows.entries()) {
    const margins = [...coefficients.get("(intercept)")];
    const terms = [
      ...numeric.map((name) => [name, Number(row[name])]),
      ...categorical.map((name) => [`${name}=${row[name]}`, 1]),
    ];
    for (const [name, value] of terms.filter(([name]) => coefficients.has(name))) {
      for (const k of margins.keys()) margins[k] += coefficients.get(name)[k] * value;
      moments.get(name).first += weights[i] * value;
      moments.get(name).second += weights[i] * value * value;
    }
    loss -= weights[i] * Math.log(probabilitiesOf(margins)[Number(row.y)]);
  }
  const freedom = weight - sum(weights.map((value) => value * value)) / weight;
  const deviations = new Map(
    [...moments].map(([name, { first, second }]) => [
      name,
      Math.sqrt(Math.max(0, second - first ** 2 / weight) / freedom),
    ]),
  );
  const sizes = [...coefficients]
    .filter(([name]) => name !== "(intercept)")
    .flatMap(([name, values]) => values.map((value) => Math.abs(value) * (standardization ? deviations.get(name) : 1)));
  const penalty = sum(sizes.map((size) => elasticNetParam * size + ((1 - elasticNetParam) / 2) * size ** 2));
  return { objective: loss / weight + regParam * penalty, deviations };
}

export const holdLogisticToSpark = (cases: Case[]) =>
  describe.each(cases)(`against Spark ${golden.spark}: $name`, (problem) => {
    const spark = golden.cases[problem.name];
    let [csv, rows] = ["", []];
    beforeAll(() => {
      csv = csvOf(problem);
      rows = readTable(csv);
      return () => ([csv, rows] = ["", []]);
    });
    const fitted = (parameters) =>
      train(csv, {
        features: featuresOf(problem),
        weight: problem.weighted ? "w" : undefined,
        model: { logisticRegression: { ...problem.parameters, ...parameters } },
      });

    test("with default settings, the objective is no higher than Spark's", async () => {
      expect(createHash("sha256").update(csv).digest("hex"), "the data has changed: run logistic_golden.py").toBe(
        spark.sha256,
      );
      const { report } = await fitted({});
      expect(report.fit).toMatchObject({ features: spark.features, converged: true });
      // Spark's own defaults stop short of the optimum, so this is its objective when run to the end.
      expect(report.fit.objective).toBeLessThanOrEqual(Math.min(spark.objective, spark.defaultObjective) + 1e-7);
    });

    test.each(spark.features > 3000 ? ["auto"] : ["newton", "l-bfgs"])(
      "solver %s reaches Spark's optimum",
      async (solver) => {
        const { report, table } = await fitted({ solver, tol: 1e-13, maxIter: 2000 });
        const ours = new Map<string, number[]>();
        for (const { feature, coefficient } of table) {
          ours.set(feature, [...(ours.get(feature) ?? []), Number(coefficient)]);
        }
        const { objective, deviations } = objectiveOf(problem, rows, ours);
        expectClose([report.fit.objective], [objective], 1e-11);
        expect(objective).toBeLessThanOrEqual(spark.objective + 1e-10);
        expect(objective).toBeGreaterThan(spark.objective - 1e-7);
        if (problem.unique === false) return;
        for (const [name, values] of Object.entries<number[]>(spark.coefficients)) {
          // Compared by their effect on a margin, as the features' scales span five orders of magnitude.
          const scale = name === "(intercept)" ? 0.05 : deviations.get(name);
          expectClose(
            ours.get(name).map((value) => value * scale),
            values.map((value) => value * scale),
            1e-5,
          );
        }
      },
    );
  });
