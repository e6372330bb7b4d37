import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { globSync } from "tinyglobby";
import { expect, test } from "vitest";
import { loadModel } from "../../../clients/typescript/index.ts";
import { explain, explainerOf } from "../../../engine/explain/explainer.ts";
import { ruleOf } from "../../../engine/explain/quadrature.ts";
import { FIXTURES, folderWith, predict, readTable, train } from "../../support/jobs.ts";
import { meanGiven, shapleyValues } from "../../support/naive-shap.ts";
import { below, seeded } from "../../support/random.ts";
import { PEOPLE, people, toCsv } from "../../support/tables.ts";

const sum = (values) => values.reduce((total, value) => total + value, 0);
const mean = (values) => sum(values) / values.length;
const near = (values) => values.map((value) => expect.closeTo(value, 10));

test.each([1, 2, 7, 60, 500])("a rule of %i points integrates the highest power that it should", (count) => {
  const { points, weights } = ruleOf(count);
  expect(2 * count * sum(weights.map((weight, at) => weight * points[at] ** (2 * count - 1)))).toBeCloseTo(1, 10);
});

const LEVELS = 40;
const SCHEMA = {
  features: {
    numeric: ["a", "b", "c", "d"],
    categorical: [{ column: "e", levels: Array.from({ length: LEVELS }, (_, at) => `${at}`) }],
    nulls: "keep",
  },
  label: { column: "y", type: "double", classes: [] },
  steps: [],
};

/** Features recur on a path, some branches can never be taken, and some leaves weigh nothing. */
function randomTree(random) {
  const tree = { features: [], thresholds: [], levels: [], weights: [], values: [], nullsLeft: [] };
  for (let [open, splits] = [1, below(random, 25)]; open > 0; open--) {
    const feature = splits > 0 && (open === 1 || random() < 0.6) ? below(random, 5) : -1;
    tree.features.push(feature);
    if (feature >= 0) [open, splits] = [open + 2, splits - 1];
    if (feature === 4) tree.levels.push([...Array(LEVELS).keys()].filter(() => random() < 0.5));
    else if (feature >= 0) tree.thresholds.push(below(random, 4)) && tree.nullsLeft.push(below(random, 2));
    else tree.weights.push(below(random, 6) ** 4) && tree.values.push(random() - 0.5);
  }
  return tree;
}

test("trees' contributions are the Shapley values of their definition", () => {
  fc.assert(
    fc.property(fc.nat(), (seed) => {
      const random = seeded(seed);
      const trees = [randomTree(random), randomTree(random)];
      const rows = Array.from({ length: 131 }, () => [
        ...Array.from({ length: 4 }, () => [0, 1, 2, 3, 4, Number.NaN][below(random, 6)]),
        below(random, LEVELS + 1) - 1,
      ]);
      const features = {
        rows: rows.length,
        numeric: [0, 1, 2, 3].map((at) => ({ codes: null, values: Float64Array.from(rows, (row) => row[at]) })),
        categorical: [{ codes: Uint8Array.from(rows.keys()), levels: Int32Array.from(rows, (row) => row[4]) }],
      };
      const [{ baselines, contributions }] = explain(
        explainerOf({ ...SCHEMA, fitted: { learner: "randomForest", trees } }),
        features,
      );
      for (const row of [0, 1, 127, 128, 130]) {
        const worthOf = (known) => mean(trees.map((tree) => meanGiven(tree, SCHEMA, rows[row], known)));
        expect([baselines, ...contributions].map((column) => column[row])).toEqual(
          near([worthOf(0), ...shapleyValues(5, worthOf)]),
        );
      }
    }),
    { numRuns: 40 },
  );
});

test("a linear contribution is the margin's change from the training rows' mean, with a mark of nulls counted in", async () => {
  const rows = people(400).map((row) => ({ ...row, x: row.id % 6 ? row.x : null }));
  const { files } = await train(toCsv(rows), { features: { ...PEOPLE.features, nulls: "keep" } });
  const model = loadModel(folderWith(files));
  const marginsOf = async (some) =>
    (await model.predictAll(some, { margin: true })).predictions.map(({ margin }) => margin);
  const whole = mean(await marginsOf(rows));
  for (const row of [rows[0], rows[1], { ...rows[2], city: "Atlantis" }]) {
    const { probability, margin, baseline, contributions } = await model.predict(row, { explain: true });
    expect([margin, baseline]).toEqual(near([Math.log(probability / (1 - probability)), whole]));
    expect(Object.keys(contributions)).toEqual(["x", "n", "city", "grade"]);
    for (const [name, contribution] of Object.entries(contributions))
      expect(contribution).toBeCloseTo(
        mean(await marginsOf(rows.map((other) => ({ ...other, [name]: row[name] })))) - whole,
        10,
      );
  }
});

test("each of three labels has its columns, and a row that cannot be scored has none", async () => {
  const { model, files } = await train(toCsv(people(300, 1, 3)), {
    features: { numeric: ["x"], categorical: ["city"] },
    model: { randomForest: {} },
  });
  const rows = [people(1)[0], { ...people(1)[0], x: null }];
  const [scored, unscored] = (await predict(model, toCsv(rows), { detail: { explain: true } })).rows;
  expect(Object.keys(scored).slice(4, 9)).toEqual([
    "margin_0",
    "baseline_0",
    "contribution_x_0",
    "contribution_city_0",
    "margin_1",
  ]);
  expect(scored.margin_2).toBe(scored.probability_2);
  expect(Object.values(unscored)).toEqual(Array(16).fill(""));
  const { predictions } = await loadModel(folderWith(files)).predictAll(rows, { explain: true });
  expect(predictions[0].byLabel[1].contributions.city).toBe(Number(scored.contribution_city_1));
  expect(predictions[1]).toEqual({ prediction: null, probability: null, probabilities: {} });
});

test("sparse rows are explained as their columns are, on any cluster", async () => {
  const random = seeded(1);
  const rows = Array.from({ length: 200 }, (_, at) => [1 + below(random, 3), 4 + (at % 297)]);
  const libsvm = `${rows.map(([first, second]) => `${first % 2} ${first}:1 ${second}:2\n`).join("")}0 300:1\n`;
  const spec = {
    data: { paths: ["d"] },
    label: "label",
    features: { numeric: ["f*"] },
    model: { logisticRegression: { regParam: 0.1 } },
  };
  const { model } = await train({ d: libsvm }, spec);
  const options = { detail: { explain: true }, set: ["data.partitionSize=1k"] };
  const { rows: explained } = await predict(
    model,
    { d: libsvm },
    { ...options, shape: { executors: 3, deathRate: 0.1 } },
  );
  expect(explained).toEqual((await predict(model, { d: libsvm }, { detail: options.detail })).rows);
  expect(mean(explained.map((row) => Number(row.contribution_f1)))).toBeCloseTo(0, 12);
  expect(sum(Object.values(explained[0]).slice(3).map(Number))).toBeCloseTo(Number(explained[0].margin), 12);
});

test.each(globSync("v*/*/model.json", { cwd: join(FIXTURES, "models") }))(
  "the stored %s is explained, or says why not",
  async (path) => {
    const { fitted } = JSON.parse(readFileSync(join(FIXTURES, "models", path), "utf8"));
    const rows = readTable(readFileSync(join(FIXTURES, "models/rows.csv"), "utf8"));
    const explaining = loadModel(join(FIXTURES, "models", path)).predictAll(rows, { explain: true });
    if (fitted.layers) return expect(explaining).rejects.toThrow("multilayerPerceptron cannot be explained");
    if (!fitted.trees && !path.startsWith("v7")) return expect(explaining).rejects.toThrow("Train it again");
    const margins = (await explaining).predictions
      .filter(({ prediction }) => prediction !== null)
      .flatMap((one) => Object.values(one.byLabel ?? [one]));
    expect(margins.length).toBeGreaterThan(0);
    for (const { margin, baseline, contributions } of margins)
      expect(baseline + sum(Object.values(contributions))).toBeCloseTo(margin, 9);
  },
);
