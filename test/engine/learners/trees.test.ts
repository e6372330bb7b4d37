import { describe, expect, test } from "vitest";
import { loadTraining } from "../../../engine/jobs/load-training.ts";
import { baggingFor } from "../../../engine/learners/trees/bagging.ts";
import { Impurity } from "../../../engine/learners/trees/criterion.ts";
import { featureDrawer, subsetDrawer, subsetSize } from "../../../engine/learners/trees/feature-subsets.ts";
import { summarizeFeatures } from "../../../engine/learners/trees/feature-summary.ts";
import { ForestCounter } from "../../../engine/learners/trees/forest-counter.ts";
import { growTrees } from "../../../engine/learners/trees/grow.ts";
import { GrowingTree } from "../../../engine/learners/trees/growing-tree.ts";
import { binStage } from "../../../engine/learners/trees/histogram-pass.ts";
import { byLevel } from "../../../engine/learners/trees/orders.ts";
import { parseModel } from "../../../engine/model/read.ts";
import { withCheckpoint } from "../../../engine/passes/checkpoints.ts";
import { openInput } from "../../../engine/sources/input.ts";
import { parseManifest } from "../../../engine/spec/manifest.ts";
import { timesInBag } from "../../support/bags.ts";
import { withCluster } from "../../support/in-process.ts";
import { evaluate, folderWith, manifestOf, predict, readTable, train } from "../../support/jobs.ts";
import { expectClose, sum } from "../../support/naive.ts";
import { bell, below, seeded } from "../../support/random.ts";
import { PEOPLE, people, toCsv } from "../../support/tables.ts";

const tree = (parameters = {}) => ({ model: { decisionTree: parameters } });
const forest = (parameters = {}) => ({ model: { randomForest: parameters } });

/** The values of the leaf that a row reaches, by the stored form's own description. */
function leafOf({ features: schema, label }, stored, row): number[] {
  const outputs = label.classes.length > 2 ? label.classes.length : 1;
  for (let node = 0; ; ) {
    const before = stored.features.slice(0, node);
    const feature = stored.features[node];
    const isNumeric = (other) => other >= 0 && other < schema.numeric.length;
    const [leaves, numeric] = [before.filter((other) => other < 0).length, before.filter(isNumeric).length];
    if (feature < 0) return stored.values.slice(leaves * outputs, (leaves + 1) * outputs);
    const { column, levels } = schema.categorical[feature - schema.numeric.length] ?? {};
    const goesLeft = isNumeric(feature)
      ? row[schema.numeric[feature]] <= stored.thresholds[numeric]
      : stored.levels[node - leaves - numeric].includes(levels.indexOf(String(row[column])));
    node = 2 * (node - leaves) + (goesLeft ? 1 : 2);
  }
}

const meanOf = (leaves: number[][]) => leaves[0].map((_, k) => sum(leaves.map((values) => values[k])) / leaves.length);

describe.each([
  ["binary", 2, {}],
  ["multiclass", 4, {}],
  ["regression", 6, { task: "regression" }],
])("a %s forest", (name, classes, task) => {
  const rows = people(700, 3, classes).map((row) => ({ ...row, w: 1 + (row.id % 3) }));
  const parameters = { numTrees: 7, maxDepth: 6, seed: 5, outOfBagError: true, ...task };
  const trained = () =>
    train(toCsv(rows), { ...PEOPLE, weight: "w", ...forest(parameters), data: { partitionSize: "5k" } });

  test("scores as the mean of its leaves, unseen levels and values on a threshold included", async () => {
    const { model } = await trained();
    const onThresholds = model.fitted.trees[0].thresholds.map((value) => ({ ...rows[0], x: value, n: value }));
    const table = [...people(100, 4), { ...rows[0], city: "Bern" }, ...onThresholds].map(({ x, n, city, grade }) => ({
      x,
      n,
      city,
      grade,
    }));
    const { rows: predicted } = await predict(model, toCsv(table));
    const expected = table.map((row) => meanOf(model.fitted.trees.map((stored) => leafOf(model, stored, row))));
    expect(
      predicted.map((row) =>
        Object.values(row)
          .slice(name === "regression" ? 0 : 1)
          .map(Number),
      ),
    ).toEqual(expected);
  });

  test("keeps in each leaf the weighted shares, or mean, of the bag's rows that reach it", async () => {
    const { model } = await trained();
    const bagging = baggingFor({ bootstrap: true, subsamplingRate: 1, seed: 5 });
    const stored = model.fitted.trees[2];
    const numbered = { ...stored, values: stored.values.map((_, i) => i) };
    const [weights, sums] = [stored.weights.map(() => 0), stored.values.map(() => 0)];
    for (const row of rows) {
      const cells = leafOf(model, numbered, row);
      const weight = row.w * timesInBag(bagging, 2, row.id);
      weights[cells[0] / cells.length] += weight;
      for (const [k, cell] of cells.entries()) {
        sums[cell] += weight * (cells.length === 1 ? row.y : Number(row.y === k));
      }
    }
    expect(stored.weights).toEqual(weights);
    expectClose(
      stored.values,
      sums.map((value, cell) => value / weights[Math.floor((cell * weights.length) / sums.length)]),
      1e-12,
    );
  });

  test("has the out-of-bag error of the trees that left each row out", async () => {
    const { model, report } = await trained();
    const bagging = baggingFor({ bootstrap: true, subsamplingRate: 1, seed: 5 });
    const judged = rows.flatMap((row) => {
      const outside = model.fitted.trees.filter((_, i) => timesInBag(bagging, i, row.id) === 0);
      if (outside.length === 0) return [];
      const mean = meanOf(outside.map((stored) => leafOf(model, stored, row)));
      const guess = name === "binary" ? Number(mean[0] > 0.5) : mean.indexOf(Math.max(...mean));
      return [{ weight: row.w, loss: name === "regression" ? (mean[0] - row.y) ** 2 : Number(guess !== row.y) }];
    });
    const expected = sum(judged.map(({ weight, loss }) => weight * loss)) / sum(judged.map(({ weight }) => weight));
    expectClose([report.fit.outOfBagError], [expected], 1e-12);
  });
});

describe("categorical splits", () => {
  test.each([
    ["binary", 2, {}],
    ["multiclass", 4, {}],
    ["regression", 9, { task: "regression" }],
  ])("find the best of all sets of levels: %s", async (name, classes, task) => {
    const impurity = (rows) => {
      const mean = (of) => sum(rows.map(of)) / rows.length;
      if (name === "regression") return mean(({ y }) => y * y) - mean(({ y }) => y) ** 2;
      return 1 - sum(Array.from({ length: classes }, (_, k) => mean(({ y }) => Number(y === k)) ** 2));
    };
    for (let seed = 0; seed < 8; seed++) {
      const random = seeded(seed);
      const rows = Array.from({ length: 120 }, () => ({ c: below(random, 7), y: below(random, classes) }));
      const impurityAfter = (goesLeft) =>
        sum(
          [true, false]
            .map((side) => rows.filter(({ c }) => goesLeft(c) === side))
            .map((side) => side.length * impurity(side)),
        );
      const best = Math.min(
        ...Array.from({ length: 63 }, (_, set) => impurityAfter((c) => (((set + 1) >> c) & 1) === 1)),
      );
      const { model } = await train(toCsv(rows), {
        features: { categorical: ["c"] },
        ...tree({ maxDepth: 1, ...task }),
      });
      const left = model.fitted.trees[0].levels[0].map((level) => Number(model.features.categorical[0].levels[level]));
      expectClose([impurityAfter((c) => left.includes(c))], [best], 1e-9);
    }
  });

  test.each([2, 3])(
    "take any number of levels, with %i classes, and send an unseen one the way most rows went",
    async (classes) => {
      const rows = Array.from({ length: 70_000 }, (_, code) => ({ code, y: Math.max(0, (code % 10) - 10 + classes) }));
      const { model, report } = await train(toCsv(rows), {
        features: { categorical: ["code"] },
        ...tree({ maxDepth: classes - 1 }),
      });
      expect(report.train.accuracy).toBe(1);
      expect((await predict(model, "code\n9\nnew\n")).rows.map(({ prediction }) => prediction)).toEqual([
        `${classes - 1}`,
        "0",
      ]);
    },
  );
});

describe("numeric splits", () => {
  const thresholdsOf = async (values: number[], maxBins: number) => {
    const rows = values.map((x) => ({ x, y: x }));
    const { model } = await train(toCsv(rows), {
      features: { numeric: ["x"] },
      ...tree({ maxBins, maxDepth: 30, task: "regression" }),
    });
    return model.fitted.trees[0].thresholds.sort((a, b) => a - b);
  };

  test("come from bins of equal weight, of which one heavy value takes only one", async () => {
    expect(await thresholdsOf([...Array(100).keys()], 4)).toEqual([24.5, 49.5, 74.5]);
    expect(await thresholdsOf([...Array(900).fill(-1), ...Array(90).keys()], 4)).toEqual([-0.5, 29.5, 59.5]);
  });

  test("never miss a rare value of a column with few, although the sample does", async () => {
    expect(await thresholdsOf([...Array(300_000).fill(0), 1, 2, 3], 32)).toEqual([0.5, 1.5, 2.5]);
  });

  test("separate neighbouring doubles", async () => {
    const csv = toCsv([1 + 2 ** -52, 1 + 2 ** -51].map((x, y) => ({ x, y })));
    expect((await train(csv, { features: { numeric: ["x"] }, ...tree() })).report.train.accuracy).toBe(1);
  });
});

describe("regression", () => {
  const rows = people(600).map((row) => ({
    ...row,
    y: 1e9 + 0.1 * row.n + (row.city === "Oslo" ? 0.7 : 0),
    w: 0.1 + Math.abs(row.x),
  }));

  test("stops at pure nodes, with weights and under a large offset", async () => {
    const { report } = await train(toCsv(rows), {
      ...PEOPLE,
      weight: "w",
      ...tree({ task: "regression", maxDepth: 30 }),
    });
    expect(report.fit.nodes).toBe(2 * 10 - 1);
    expect(report.train.rmse).toBeLessThan(1e-6);
  });

  test("reports rmse, mae and r2 by their definitions, and writes no curves", async () => {
    const table = rows.map((row) => ({ ...row, y: row.x + row.n }));
    const { model, report, files } = await train(toCsv(table), {
      ...PEOPLE,
      weight: "w",
      ...forest({ task: "regression" }),
    });
    const { rows: predicted } = await predict(model, toCsv(table));
    const mean = (of) =>
      sum(table.map((row, i) => row.w * of(row.y, Number(predicted[i].prediction)))) / sum(table.map(({ w }) => w));
    const [squared, centre] = [mean((y, guess) => (y - guess) ** 2), mean((y) => y)];
    expect([Object.keys(report.train), Object.keys(predicted[0]), report.labels]).toEqual([
      ["rmse", "mae", "r2"],
      ["prediction"],
      [],
    ]);
    expectClose(
      Object.values(report.train),
      [Math.sqrt(squared), mean((y, guess) => Math.abs(y - guess)), 1 - squared / mean((y) => (y - centre) ** 2)],
      1e-12,
    );
    expect((await evaluate(model, toCsv(table))).report.test).toEqual(report.train);
    expect(Object.keys(files).sort()).toEqual(["importances.csv", "model.json", "report.html"]);
  });
});

describe("randomness", () => {
  test.each([
    [true, 1, 1],
    [true, 0.3, 0.3],
    [false, 0.3, 0.21],
  ])("bootstrap %s at rate %f gives bags of that mean and variance", (bootstrap, rate, variance) => {
    const bagging = baggingFor({ bootstrap, subsamplingRate: rate, seed: 1 });
    const [first, second] = [0, 1].map((index) =>
      Array.from({ length: 100_000 }, (_, place) => timesInBag(bagging, index, place) - rate),
    );
    const mean = (of) => sum(first.map(of)) / first.length;
    expectClose([mean((a) => a), mean((a) => a * a), mean((a, i) => a * second[i])], [0, variance, 0], 0.015);
  });

  test("a row's bags depend on its place alone, not on files, partitions or the rows that steps drop", async () => {
    const rows = people(900).map((row) => ({ ...row, x: Math.round(row.x * 4) }));
    const spec = { ...PEOPLE, ...forest({ numTrees: 3 }), split: { train: 3, test: 1 } };
    const files = { "a.csv": toCsv(rows.slice(0, 333)), "b.csv": toCsv(rows.slice(333)) };
    const cut = await train(files, {
      ...spec,
      steps: [{ filter: { sql: "n > 0" } }],
      data: { paths: ["*.csv"], partitionSize: "2k" },
    });
    const whole = await train(toCsv(rows.map((row) => (row.n > 0 ? row : { ...row, y: null }))), spec);
    expect(cut.model.fitted).toEqual(whole.model.fitted);
    expect((await train(toCsv(rows), { ...spec, ...forest({ numTrees: 3, seed: 1 }) })).model.fitted).not.toEqual(
      (await train(toCsv(rows), spec)).model.fitted,
    );
  });

  test("feature subsets have Spark's sizes, and every feature is as likely as any other", () => {
    const sizeOf = (featureSubsetStrategy, extra = {}) =>
      subsetSize({ featureSubsetStrategy, numTrees: 20, task: "classification", ...extra }, 22);
    expect(["auto", "all", "sqrt", "log2", "onethird", "3", "0.5", "1.0"].map((strategy) => sizeOf(strategy))).toEqual([
      5, 22, 5, 5, 8, 3, 11, 22,
    ]);
    expect([sizeOf("auto", { task: "regression" }), sizeOf("auto", { numTrees: 1 })]).toEqual([8, 22]);
    const draw = subsetDrawer([2, 3, 5, 7, 11], 2, 0);
    const subsets = Array.from({ length: 20_000 }, (_, i) => draw(i % 100, Math.floor(i / 100)).join());
    expectClose(
      [...new Set(subsets)].map((subset) => subsets.filter((other) => other === subset).length / 20_000),
      Array(10).fill(0.1),
      0.01,
    );
  });
});

test("a deep forest is the same however its nodes are grouped into passes, and a pass walks only the paths that it needs", async () => {
  const random = seeded(2);
  const folder = folderWith({
    "data.csv": toCsv(people(1500).map((row) => ({ ...row, y: Number(row.x + 3 * bell(random) > 0) }))),
  });
  const { spec } = parseManifest(
    manifestOf({ ...PEOPLE, ...forest({ numTrees: 2, maxDepth: 30, maxBins: 200 }) }),
    "job.yaml",
  );
  const parameters = spec.model.randomForest;
  await withCluster({}, async (real) => {
    const requests = [];
    const cluster = {
      run: (pass, dataset, request, ...rest) => requests.push(request) && real.run(pass, dataset, request, ...rest),
    };
    const context = { ...withCheckpoint(cluster, undefined), progress() {}, warn() {} };
    const { pipeline, training } = await loadTraining(
      context,
      await openInput(context, spec.data, folder, "data"),
      spec,
    );
    const { binning } = await summarizeFeatures(
      cluster,
      { examples: training.examples, schema: pipeline, rows: 1500 },
      parameters,
    );
    const statistics = { classCount: 2, weighted: false, size: 2 };
    const counted = {
      examples: training.examples.through(binStage, binning),
      binning,
      bagging: baggingFor(parameters),
      statistics,
      parameters,
    };
    const grow = async (cellsPerPass) => {
      const criterion = new Impurity(statistics, "gini");
      const trees = Array.from({ length: parameters.numTrees }, (_, index) => new GrowingTree(index, criterion));
      const counter = new ForestCounter(context, counted, false, cellsPerPass);
      const growth = {
        criterion,
        binning,
        parameters,
        counter,
        order: byLevel(),
        drawFeatures: featureDrawer(binning, parameters),
      };
      const steps = [];
      for await (const step of growTrees(trees, growth)) steps.push(step);
      return { trees: trees.map((grown) => grown.store(binning)), depth: steps.at(-1).depth, passes: steps.length };
    };
    const roomy = await grow(undefined);
    requests.length = 0;
    const tight = await grow(1);
    expect(tight.trees).toEqual(roomy.trees);
    expect([roomy.depth > 15, roomy.passes <= roomy.depth + 1, tight.passes > 500]).toEqual([true, true, true]);
    expect(Math.max(...requests.map(({ program }) => program.nodes.length / 5))).toBeLessThanOrEqual(roomy.depth + 1);
  });
});

test("a tree that cannot split is one leaf, with a warning", async () => {
  const { model, report, files } = await train("x,y\n1,0\n1,1\n1,1\n", { features: { numeric: ["x"] }, ...tree() });
  expect(model.fitted.trees).toEqual([{ features: [-1], thresholds: [], levels: [], weights: [3], values: [2 / 3] }]);
  expect([report.warnings, readTable(files["importances.csv"])]).toEqual([
    [expect.stringContaining("No split gains")],
    [{ feature: "x", importance: "0" }],
  ]);
});

test("a tree whose sample is empty is left out, with a warning", async () => {
  const { model, report } = await train("x,y\n1,0\n2,1\n", {
    features: { numeric: ["x"] },
    ...forest({ numTrees: 40 }),
  });
  expect(model.fitted.trees.length).toBeLessThan(40);
  expect(report.warnings).toEqual([
    expect.stringContaining(`${40 - model.fitted.trees.length} trees drew no training rows`),
  ]);
});

test.each([
  [tree({ maxDepth: 31 }), "maxDepth must be at most 30"],
  [tree({ impurity: "variance" }), "impurity must be gini or entropy for classification"],
  [tree({ numTrees: 3 }), "unknown field spec.model.decisionTree.numTrees"],
  [forest({ numtrees: 3 }), "Did you mean numTrees?"],
  [forest({ featureSubsetStrategy: 1.5 }), "featureSubsetStrategy must be one of auto"],
  [forest({ bootstrap: false, outOfBagError: true }), "outOfBagError needs bootstrap"],
  [{ ...tree({ task: "regression" }), positiveLabel: 1 }, "positiveLabel is for classification"],
  [{ ...tree({ task: "regression" }), label: "city", features: { numeric: ["x"] } }, "is not a finite number"],
  [{ ...tree({ task: "regression" }), steps: [{ filter: { sql: "y = 1" } }] }, 'The label "y" has only one value'],
])("%j is refused", (spec, message) =>
  expect(train(toCsv(people(50)), { ...PEOPLE, ...spec })).rejects.toThrow(message),
);

test.each([
  (stored) => stored.features.pop(),
  (stored) => stored.features.fill(-1, 0, 1),
  (stored) => stored.features.fill(99, 0, 1),
  (stored) => stored.values.pop(),
  (stored) => stored.thresholds.push(1),
  (stored) => stored.levels[0].push(4),
])("a damaged tree is refused (%#)", async (damage) => {
  const { model } = await train(toCsv(people(300)), { ...PEOPLE, ...tree() });
  damage(model.fitted.trees[0]);
  expect(() => parseModel(JSON.stringify(model), "m")).toThrow("tree 0 is not whole");
});
