/** metrics.json's `judged`: what a constant guess scores, and intervals that hold the truth as often as they say. */
import { expect, test } from "vitest";
import { splitSizesPass } from "../../../engine/examples/split-sizes.ts";
import { allTraining } from "../../../engine/examples/subsets.ts";
import { compileModel } from "../../../engine/learners/compiled.ts";
import { localTo } from "../../../engine/passes/local.ts";
import { evaluateSplit } from "../../../engine/tasks/tasks.ts";
import { train } from "../../support/jobs.ts";
import { bell, seeded } from "../../support/random.ts";
import { PEOPLE, people, toCsv } from "../../support/tables.ts";

test.each([
  ["two classes", 2, { decisionTree: {} }],
  ["three", 3, { decisionTree: {} }],
  ["a number", 3, { decisionTree: { task: "regression" } }],
])("the baseline of %s is what a tree of one leaf scores", async (_, classes, model) => {
  const [csv, spec] = [toCsv(people(500, 1, classes)), { ...PEOPLE, weight: "grade", split: { train: 2, test: 1 } }];
  const { judged } = (await train(csv, { ...spec, model })).report;
  const leaf = await train(csv, { ...spec, model: { decisionTree: { ...model.decisionTree, maxDepth: 0 } } });
  const near = Object.entries(leaf.report.test).map(([name, value]) => [
    name,
    Array.isArray(value) ? value : expect.closeTo(value, 9),
  ]);
  expect(judged).toMatchObject({ split: "test", weighted: true, baseline: Object.fromEntries(near) });
});

const margin = { intercept: -0.5, coefficients: [1] };
const MODELS = {
  classifier: [{ learner: "logisticRegression", threshold: 0.5, margins: [margin] }, ["0", "1"]],
  regression: [
    { learner: "generalizedLinearRegression", variance: 2, link: 0, margin: { intercept: 0, coefficients: [0.3] } },
    [],
  ],
};

async function measured(kind: string, rows: number, isWeighted: boolean, random) {
  const [fitted, levels] = MODELS[kind];
  const x = Float64Array.from({ length: rows }, () => bell(random));
  const examples = {
    ...{
      rows,
      numeric: [{ codes: null, values: x }],
      categorical: [],
      places: { first: 0, gaps: new Uint8Array(rows) },
    },
    classes: Uint8Array.from(x, (value) => Number(random() < 1 / (1 + Math.exp(0.5 - value)))),
    targets: levels.length > 0 ? null : x.map((value) => Math.exp(0.3 * value) * (0.5 + random())),
    weights: isWeighted ? x.map(() => (random() < 0.3 ? 5 : 1)) : null,
  };
  const label = { column: "y", type: "double", classes: levels.map((level) => ({ level, spelling: level })) };
  const { context, dataset } = localTo(allTraining(examples));
  const sizes = await context.cluster.run(splitSizesPass, dataset, null);
  const model = compileModel({ features: { numeric: ["x"], categorical: [] }, label, weight: null, fitted });
  return evaluateSplit(context.cluster, { examples: dataset, sizes }, "train", model);
}

test.each([
  ["classifier", false],
  ["classifier", true],
  ["regression", false],
  ["regression", true],
])("a %s's intervals hold the truth about 95 times in 100; weighted: %s", async (kind, isWeighted) => {
  const [random, trials, held] = [seeded(1), 400, {}];
  const { metrics: truth } = await measured(kind, 400_000, isWeighted, random);
  for (let trial = 0; trial < trials; trial++) {
    for (const [name, [low, high]] of Object.entries((await measured(kind, 600, isWeighted, random)).intervals())) {
      held[name] = (held[name] ?? 0) + Number(low <= truth[name] && truth[name] <= high) / trials;
    }
  }
  expect(Object.keys(held).sort()).toEqual(
    Object.keys(truth)
      .filter((name) => name !== "confusionMatrix")
      .sort(),
  );
  expect(Object.entries(held).filter(([, share]) => share < 0.91 || share > 0.99)).toEqual([]);
});
