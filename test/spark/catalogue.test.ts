import { describe, expect, test } from "vitest";
import { readTable, train } from "../support/jobs.ts";
import { sum } from "../support/naive.ts";
import { toCsv } from "../support/tables.ts";
import { PERCEPTRONS, REGRESSIONS, SVMS } from "./catalogue-cases.ts";
import { csvOf, expectSparksObjective, specOf } from "./catalogue-checks.ts";
import golden from "./catalogue-golden.json" with { type: "json" };
import { isLarge } from "./logistic-cases.ts";

describe(`against Spark ${golden.spark}`, () => {
  test.each([...REGRESSIONS, ...SVMS].filter((problem) => !isLarge(problem)))(
    "$name reaches Spark's objective, or a lower one",
    expectSparksObjective,
  );

  test.each(PERCEPTRONS)("$name is on average within 0.01 of Spark's accuracy, or above it", async (problem) => {
    const [rows, spark] = [readTable(csvOf(problem)), golden.cases[problem.name]];
    const [training, held] = ["false", "true"].map((which) => toCsv(rows.filter(({ test }) => test === which)));
    const accuracies = [];
    for (let seed = 0; seed < spark.seeds; seed++) {
      const spec = { ...specOf(problem, { seed }), testData: { paths: ["test.csv"] } };
      accuracies.push((await train({ "data.csv": training, "test.csv": held }, spec)).report.test.accuracy);
    }
    expect(sum(accuracies) / spark.seeds).toBeGreaterThanOrEqual(spark.accuracy - 0.01);
  });
});
