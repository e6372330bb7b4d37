import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { CATALOG } from "../../support/in-process.ts";
import { predict, readTable, train } from "../../support/jobs.ts";
import { expectClose, sum } from "../../support/naive.ts";
import { naiveBoosting } from "../../support/naive-boosting.ts";
import { bell, below, seeded } from "../../support/random.ts";
import { PEOPLE, people, toCsv } from "../../support/tables.ts";

const boosted = (gradientBoostedTrees, more = {}) => ({ ...PEOPLE, model: { gradientBoostedTrees }, ...more });

const countOf = (score: number): number => Math.floor(Math.exp(score / 3));

test.each([
  ["two classes", 2, (score) => Number(score > 0), {}],
  ["three classes", 3, (score) => Number(score > -1) + Number(score > 1), {}],
  ["squared loss", 0, Number, {}],
  ["absolute loss", 0, Number, { lossType: "absolute" }],
  ["a quantile", 0, Number, { lossType: "quantile", quantile: 0.83 }],
  ["Huber's loss", 0, (score) => score ** 3 / 20, { lossType: "huber" }],
  ["a given huberDelta", 0, Number, { lossType: "huber", huberDelta: 0.5 }],
  ["Poisson's loss", 0, countOf, { lossType: "poisson" }],
  ["gamma loss", 0, (score) => Math.exp(score / 3), { lossType: "gamma" }],
  ["Tweedie's loss", 0, countOf, { lossType: "tweedie", variancePower: 1.3 }],
])("for %s, the trees are those of a naive booster", async (_, classes, labelOf, loss) => {
  const shapes = fc.record({
    seed: fc.nat(),
    maxIter: fc.integer({ min: 1, max: 3 }),
    size: fc.oneof(
      fc.record({ maxDepth: fc.integer({ min: 0, max: 3 }) }),
      fc.record({ maxLeaves: fc.integer({ min: 2, max: 9 }), maxDepth: fc.constantFrom(undefined, 3) }),
    ),
    stepSize: fc.constantFrom(0.3, 1),
    way: fc.constantFrom(undefined, "increasing", "decreasing"),
    regAlpha: fc.constantFrom(0, 8),
    // With a penalty, a bound or a least size, the best set of levels need not be a prefix of them.
    ...{ hasLevels: fc.boolean(), weighted: fc.boolean(), hasNulls: fc.boolean() },
  });
  // Its slopes have two values, so without weights splits may tie. Its leaves keep their order by another rule.
  const isPinball = ["absolute", "quantile"].includes(loss.lossType);
  await fc.assert(
    fc.asyncProperty(shapes, async ({ seed, hasLevels, weighted, hasNulls, way, regAlpha, size, ...given }) => {
      const random = seeded(seed);
      const rows = Array.from({ length: 1100 }, () => {
        const [a, b, c] = [below(random, 6), below(random, 6), hasLevels ? below(random, 4) : 0];
        const y = labelOf(a / 3 - (b * (c + 1)) / 5 + (c % 2) + 2 * bell(random));
        const w = weighted || isPinball ? 2 ** (8 * random() - 2) : 1;
        return { a: hasNulls && a === seed % 6 ? null : a, b, c: `c${c}`, w, y };
      });
      const monotone = way && classes < 3 && !isPinball ? { b: way } : null;
      const parameters = {
        ...{ ...given, ...size, ...loss, task: classes === 0 ? "regression" : "classification" },
        ...(hasLevels
          ? { regLambda: 0, regAlpha: 0, minInstancesPerNode: 1 }
          : { regLambda: 2, regAlpha, minInstancesPerNode: 30, monotone }),
      };
      const more = {
        features: { numeric: ["a", "b"], categorical: ["c"], nulls: hasNulls ? "keep" : "skip" },
        weight: weighted || isPinball ? "w" : null,
        data: { partitionSize: "30k" },
      };
      const { model, report } = await train(toCsv(rows), boosted(parameters, more));
      const found = (await predict(model, toCsv(rows))).rows.flatMap((row) =>
        Object.values(row)
          .slice(classes === 0 ? 0 : 1)
          .map(Number),
      );
      const { scores, meanLoss } = naiveBoosting(rows, classes, parameters);
      expectClose([report.fit.objective, ...found], [meanLoss, ...scores], 1e-4);
    }),
    { numRuns: 8 },
  );
});

test.each([1, 0.6])(
  "a pass may come again after later ones, as from a driver that resumes, at a rate of %d",
  async (rate) => {
    const { passes } = CATALOG;
    const level = passes.find(({ name }) => name === "boosting-level");
    const earlier = [];
    let repeats = 0;
    async function run(partitions, request) {
      const held = [];
      for await (const partition of partitions) held.push(partition);
      if (request.wantsLosses) earlier.length = 0;
      const sum = await level.run(held, request);
      for (const [before, found] of earlier) expect(await level.run(held, before)).toEqual(found);
      repeats += earlier.length;
      earlier.push([request, sum]);
      return sum;
    }
    const catalog = { ...CATALOG, passes: passes.map((pass) => (pass === level ? { ...level, run } : pass)) };
    const spec = boosted({ maxIter: 2, maxDepth: 4, subsamplingRate: rate });
    const [again, once] = [await train(toCsv(people(900)), spec, { catalog }), await train(toCsv(people(900)), spec)];
    expect([repeats, again.model]).toEqual([12, once.model]);
  },
);

test("two classes with no weights, whose gradients are 32-bit floats, are boosted as with weights of 1", async () => {
  const rows = people(70_001).map((row) => ({ ...row, w: 1 }));
  const fit = (weight) => train(toCsv(rows), boosted({ maxIter: 12, stepSize: 1, maxDepth: 2 }, { weight }));
  const [quick, plain] = [(await fit(null)).model.fitted.trees, (await fit("w")).model.fitted.trees];
  expectClose(
    quick.flatMap(({ values }) => values),
    plain.flatMap(({ values }) => values),
    1e-5,
  );
});

describe("best-first growth", () => {
  const regression = (given, more = {}) => boosted({ task: "regression", ...given }, more);

  test("takes far fewer passes than its trees have leaves", async () => {
    const { report, model } = await train(toCsv(people(5000)), regression({ maxIter: 4, maxLeaves: 200 }));
    expect(model.fitted.trees.map(({ values }) => values.length)).toEqual([200, 200, 200, 200]);
    expect(report.fit.passes).toBeLessThan(4 * 50);
  });

  test("has no limit of depth unless it is given one, and a deep tree takes the format that allows it", async () => {
    // Each row in turn is far from all that are left, and is split off alone.
    const rows = Array.from({ length: 40 }, (_, x) => ({ x, y: (-1) ** x * (1 + x / 50) }));
    const given = { maxIter: 1, stepSize: 1, regLambda: 0, maxBins: 64, maxLeaves: 40 };
    const fit = (more = {}) => train(toCsv(rows), regression({ ...given, ...more }, { features: { numeric: ["x"] } }));
    const [deep, limited] = [await fit(), await fit({ maxDepth: 30 })];
    expect([deep, limited].map(({ report, model }) => [report.fit.depth, model.formatVersion])).toEqual([
      [39, 5],
      [30, 2],
    ]);
    expectClose(
      (await predict(deep.model, toCsv(rows))).rows.map(({ prediction }) => +prediction),
      rows.map(({ y }) => y),
      1e-6,
    );
  });
});

test.each([
  ["poisson", (mean, random) => Math.round(mean * (0.5 + random()))],
  ["gamma", (mean, random) => mean * (0.5 + random())],
  ["tweedie", (mean, random) => (random() < 0.5 ? 0 : 2 * mean)],
])("%s finds means that are a million times apart", async (lossType, draw) => {
  const random = seeded(2);
  const rows = Array.from({ length: 4000 }, (_, id) => ({ x: id % 4, y: draw(3 * 100 ** (id % 4), random) }));
  const parameters = { task: "regression", lossType, maxIter: 60, stepSize: 0.5, maxDepth: 2 };
  const { model } = await train(toCsv(rows), boosted(parameters, { features: { numeric: ["x"] } }));
  const found = (await predict(model, toCsv(rows.slice(0, 4)))).rows;
  const meanAt = (at: number): number => sum(rows.map(({ x, y }) => (x === at ? y : 0))) / 1000;
  expectClose(
    found.map(({ prediction }, at) => prediction / meanAt(at)),
    [1, 1, 1, 1],
    0.01,
  );
});

describe("with a validation split", () => {
  const csv = toCsv(people(600));
  const split = { train: 1, validation: 1 };

  test("it stops once the loss there stalls, and keeps the trees up to its lowest", async () => {
    const { report, model } = await train(csv, boosted({ maxIter: 500, stepSize: 0.3, validationTol: 0 }, { split }));
    const { iterations } = report.fit;
    expect([iterations < 50, model.fitted.trees.length]).toEqual([true, iterations]);
    expect(report.warnings).toContainEqual(expect.stringContaining(`Boosting kept ${iterations} of 500 iterations`));
    const withoutValidation = (maxIter) =>
      train(csv, boosted({ maxIter, stepSize: 0.3 }, { split: { train: 1, test: 1 } }));
    expect((await withoutValidation(iterations)).model.fitted).toEqual(model.fitted);
    for (const other of [iterations - 1, iterations + 1, iterations + 10]) {
      expect((await withoutValidation(other)).report.test.logLoss).toBeGreaterThan(report.validation.logLoss);
    }
  });
});

test("its objective is the training loss, its leaves count rows, and its importances sum to 1", async () => {
  const { report, model, files } = await train(toCsv(people(900)), boosted({ subsamplingRate: 0.5 }));
  expectClose(
    [report.fit.objective, sum(readTable(files["importances.csv"]).map(({ importance }) => +importance))],
    [report.train.logLoss, 1],
    1e-12,
  );
  const sizes = model.fitted.trees.map(({ weights }) => sum(weights));
  expect(new Set(sizes).size).toBeGreaterThan(10);
  expectClose([sum(sizes) / sizes.length], [450], 15);
});

test("a monotone model never goes the wrong way, whatever its rows say", async () => {
  const shapes = fc.record({
    ...{ seed: fc.nat(), way: fc.constantFrom("increasing", "decreasing") },
    lossType: fc.constantFrom("logistic", "squared", "absolute", "huber", "poisson"),
    given: fc.record({
      ...{ maxDepth: fc.integer({ min: 1, max: 7 }), subsamplingRate: fc.constantFrom(0.5, 1) },
      ...{ regLambda: fc.constantFrom(0, 3), regAlpha: fc.constantFrom(0, 0.5) },
      maxLeaves: fc.constantFrom(undefined, 12),
    }),
  });
  await fc.assert(
    fc.asyncProperty(shapes, async ({ seed, lossType, way, given }) => {
      const isRegression = lossType !== "logistic";
      const rows = people(400, seed).map((row) => {
        const wave = Math.sin(3 * row.x + row.n) + row.y / 2;
        return { ...row, x: row.id % 9 ? row.x : null, y: isRegression ? 1 + wave : Number(wave > 0) };
      });
      const task = isRegression ? "regression" : "classification";
      const parameters = { ...given, task, lossType, maxIter: 8, stepSize: 0.5, monotone: { X: way, n: "increasing" } };
      const { model } = await train(
        toCsv(rows),
        boosted(parameters, { features: { ...PEOPLE.features, nulls: "keep" } }),
      );
      const sweeps = rows
        .slice(0, 30)
        .flatMap((row) => Array.from({ length: 60 }, (_, at) => ({ ...row, x: at / 10 - 3 })));
      const scores = (await predict(model, toCsv(sweeps))).rows.map((row) => Number(row.probability ?? row.prediction));
      const signs = new Set(scores.map((score, at) => (at % 60 ? Math.sign(score - scores[at - 1]) : 0)));
      expect(signs).not.toContain(way === "increasing" ? -1 : 1);
    }),
    { numRuns: 25 },
  );
});

describe("a column of many levels", () => {
  /** @param effects What each level adds to the label. A row draws its level by `levelOf`. */
  async function errorsWith(effects: number[], levelOf = (random) => below(random, effects.length)) {
    const random = seeded(3);
    const csv = toCsv(
      Array.from({ length: 8000 }, () => {
        const [x, shop] = [bell(random), levelOf(random)];
        return { x, shop: `s${shop}`, y: x + effects[shop] + bell(random) };
      }),
    );
    const errorOf = async (categorical: string[], more = {}) => {
      const spec = { features: { numeric: ["x"], categorical }, split: { train: 3, test: 1 } };
      return (await train(csv, boosted({ task: "regression", maxIter: 40, maxDepth: 3, ...more }, spec))).report.test
        .rmse;
    };
    const without = await errorOf([]);
    const incautious = await errorOf(["shop"], { levelSmoothing: 0, levelPenalty: 0 });
    return { cautious: (await errorOf(["shop"])) / without, incautious: incautious / without };
  }

  test.each([100, 1500])("costs little if its %i levels mean nothing", async (levels) => {
    const { cautious, incautious } = await errorsWith(Array(levels).fill(0));
    expect(cautious).toBeLessThan(1.01);
    expect(incautious).toBeGreaterThan(1.01);
  });

  test("is still used if a few common levels among many rare ones mean something", async () => {
    const effects = Array.from({ length: 3000 }, (_, level) => (level < 12 ? (level % 2) - 0.5 : 0));
    const { cautious, incautious } = await errorsWith(effects, (random) => below(random, random() < 0.6 ? 12 : 3000));
    expect(cautious).toBeLessThan(Math.min(0.96, incautious));
  });
});

test("a feature may have more bins than two bytes can number", async () => {
  const rows = Array.from({ length: 140_000 }, (_, id) => ({
    code: `c${id % 70_000}`,
    y: Number((id % 70_000) % 3 === 0),
  }));
  const { report } = await train(
    toCsv(rows),
    boosted({ maxIter: 1, stepSize: 1, maxDepth: 2 }, { features: { categorical: ["code"] } }),
  );
  expect(report.train.accuracy).toBe(1);
});

test.each([
  [{ lossType: "squared" }, "lossType must be logistic for classification"],
  [{ lossType: "absolute" }, "any of the others needs task: regression"],
  [{ lossType: "huber", task: "regression", quantile: 0.9 }, "quantile needs lossType: quantile"],
  [{ lossType: "gamma", task: "regression" }, 'lossType gamma needs labels above 0, and "y" is 0 in a training row'],
  [{ maxLeaves: 1 }, "must be at least 2"],
  [{ monotone: { city: "increasing" } }, '"city" in spec.model.gradientBoostedTrees.monotone is not among'],
  [{ monotone: { x: "increasing", X: "decreasing" } }, 'names "x" twice'],
  [{ monotone: { x: "increasing" } }, '"y" has 3 labels', 3],
])("%j is refused", (parameters, message, classes = 2) =>
  expect(train(toCsv(people(50, 1, classes)), boosted(parameters))).rejects.toThrow(message),
);

test("thresholdsPerNode draws other thresholds for each tree, and with as many as there are changes nothing", async () => {
  const csv = toCsv(Array.from({ length: 30 }, (_, x) => ({ x, y: Number(x >= 15) })));
  const treesUnder = async (more) => {
    const model = { gradientBoostedTrees: { maxIter: 12, maxDepth: 1, ...more } };
    return (await train(csv, { features: { numeric: ["x"] }, model })).model.fitted.trees;
  };
  const thresholds = (await treesUnder({ thresholdsPerNode: 3 })).flatMap((tree) => tree.thresholds);
  expect(new Set(thresholds).size).toBeGreaterThan(3);
  expect(thresholds.filter((threshold) => Math.abs(threshold - 14.5) > 10)).toEqual([]);
  expect(await treesUnder({ thresholdsPerNode: 29 })).toEqual(await treesUnder({}));
});
