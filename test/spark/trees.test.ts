import { createHash } from "node:crypto";
import { describe, expect, test } from "vitest";
import { predict, readTable, train } from "../support/jobs.ts";
import { expectClose, sum } from "../support/naive.ts";
import { toCsv } from "../support/tables.ts";
import { FORESTS, SINGLE_TREES } from "./tree-cases.ts";
import golden from "./trees-golden.json" with { type: "json" };

function prepared({ name, learner, parameters, numeric, categorical, regression, weighted, csv }) {
  const text = csv();
  expect(createHash("sha256").update(text).digest("hex"), "the data has changed: run trees_golden.py").toBe(
    golden.cases[name].sha256,
  );
  const rowsWhere = (wanted) => toCsv(readTable(text).filter((row) => row.test === wanted));
  const files = { "data.csv": rowsWhere("false"), "test.csv": rowsWhere("true") };
  const trainWith = (seed) =>
    train(files, {
      testData: { paths: ["test.csv"] },
      features: { numeric, categorical },
      weight: weighted ? "w" : undefined,
      model: { [learner]: { ...parameters, seed, task: regression ? "regression" : "classification" } },
    });
  return { files, trainWith };
}

describe(`against Spark ${golden.spark}`, () => {
  test.each(SINGLE_TREES)("a tree predicts what Spark's and scikit-learn's do: $name", async (problem) => {
    const { spark, scikitLearn, importances } = golden.cases[problem.name];
    const { files, trainWith } = prepared(problem);
    const trained = await trainWith(0);
    const predictions = (await predict(trained.model, files["data.csv"])).rows.map(({ prediction }) => prediction);
    for (const expected of scikitLearn ? [spark, scikitLearn] : [spark]) {
      if (problem.regression) expectClose(predictions.slice(0, expected.length).map(Number), expected, 1e-8);
      else expect(predictions.join("")).toBe(expected);
    }
    // Spark's importances leave out the splits that it merges away, so these are scikit-learn's.
    if (!importances) return;
    const ours = readTable(trained.files["importances.csv"]);
    expectClose(
      ours.map(({ importance }) => Number(importance)),
      ours.map(({ feature }) => importances[feature]),
      1e-9,
    );
  });

  test.each(FORESTS)("forests are no worse than Spark's by more than 0.005: $name", async (problem) => {
    const { metric, seeds, mean } = golden.cases[problem.name];
    const { trainWith } = prepared(problem);
    const scores = [];
    for (let seed = 0; seed < seeds; seed++) scores.push((await trainWith(seed)).report.test[metric]);
    expect(sum(scores) / seeds).toBeGreaterThanOrEqual(mean - 0.005);
  });
});
