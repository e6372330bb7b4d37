/** Only the ratios of weights matter, and one row's weight takes nothing from the other rows. */
import { describe, expect, test } from "vitest";
import { predict, train } from "../../support/jobs.ts";
import { expectClose, sum } from "../../support/naive.ts";
import { PEOPLE, people, toCsv } from "../../support/tables.ts";

const rows = people(1500).map((row) => ({ ...row, v: 3 * row.x + row.n + row.y, shop: `s${row.id % 23}` }));
const features = { ...PEOPLE.features, categorical: ["city", "shop"] };

describe.each([
  ["gradientBoostedTrees", "y", { maxIter: 60, maxDepth: 3 }],
  ["gradientBoostedTrees", "v", { maxIter: 100, task: "regression" }],
  ["randomForest", "v", { task: "regression", maxDepth: 8, minInstancesPerNode: 5 }],
])("%s of %s", (learner, label, parameters) => {
  async function fit(weightOf: (id: number) => number) {
    const spec = { features, label, weight: "w", model: { [learner]: parameters } };
    const { model, report } = await train(toCsv(rows.map((row) => ({ ...row, w: weightOf(row.id) }))), spec);
    const scores = (await predict(model, toCsv(rows))).rows.map((row) => Number(row.probability ?? row.prediction));
    const error = sum(scores.map((score, at) => (score - rows[at][label]) ** 2)) / rows.length;
    return { scores, error, warnings: report.warnings };
  }

  test("predicts the same when all weights are multiplied by a constant", async () => {
    const { scores } = await fit((id) => 1 + (id % 4));
    for (const scale of [1e-6, 7e8]) expectClose((await fit((id) => scale * (1 + (id % 4)))).scores, scores, 1e-6);
  });

  test("fits the other rows when one is a billion times as heavy", async () => {
    const { error } = await fit(() => 1);
    for (const heavy of [1, 2]) expect((await fit((id) => (id === heavy ? 1e9 : 1))).error).toBeLessThan(1.5 * error);
  });

  test.runIf(learner !== "randomForest")("warns of a weight that is too heavy for the others to count", async () => {
    const { warnings } = await fit((id) => (id ? 1 : 1e14));
    expect(warnings).toEqual([expect.stringContaining("The largest weight is 1.0e+14 times the median")]);
  });
});
