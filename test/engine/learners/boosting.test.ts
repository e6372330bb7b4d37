import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { predict, readTable, train } from "../../support/jobs.ts";
import { expectClose, probabilitiesOf, sum } from "../../support/naive.ts";
import { bell, below, seeded } from "../../support/random.ts";
import { PEOPLE, people, toCsv } from "../../support/tables.ts";

const boosted = (gradientBoostedTrees, more = {}) => ({ ...PEOPLE, model: { gradientBoostedTrees }, ...more });

/**
 * Second-order boosting by its definition, trying every threshold and every set of levels. It returns each row's
 * margins.
 */
function naiveBoosting(
  rows,
  classes,
  { maxIter, maxDepth, stepSize, regLambda, regAlpha, monotone, minInstancesPerNode },
) {
  const shareOf = (k) => sum(rows.map(({ y, w }) => w * Number(y === k)));
  const mean = sum(rows.map(({ y, w }) => w * y)) / sum(rows.map(({ w }) => w));
  const start =
    classes === 0
      ? [mean]
      : classes === 2
        ? [Math.log(shareOf(1) / shareOf(0))]
        : [0, 1, 2].map((k) => Math.log(shareOf(k)));
  const margins = rows.map(() => [...start]);
  const median = rows.map(({ w }) => w).sort((a, b) => a - b)[rows.length >> 1];
  const [ridge, lasso] = [regLambda * median, regAlpha * median];
  const way = { increasing: 1, decreasing: -1 }[monotone?.b] ?? 0;
  const tests = [
    ...[0, 1, 2, 3, 4].map((last) => (row) => row.b <= last),
    ...[0, 9].flatMap((ifNull) => [0, 1, 2, 3, 4, 5].map((last) => (row) => (row.a ?? ifNull) <= last)),
    ...[1, 2, 3, 4, 5, 6, 7].map((set) => (row) => (set >> Number(row.c[1])) & 1),
  ];
  for (let iteration = 0; iteration < maxIter; iteration++) {
    const before = margins.map((own) => (classes === 0 ? [...own] : probabilitiesOf(own)));
    for (const k of start.keys()) {
      const points = rows.map((row, i) => {
        if (classes === 0) return { row, i, g: row.w * (before[i][0] - row.y), h: row.w };
        const [own, factor] = classes === 2 ? [1, 1] : [k, 1.5];
        return {
          row,
          i,
          g: row.w * (before[i][own] - Number(row.y === own)),
          h: row.w * factor * before[i][own] * (1 - before[i][own]),
        };
      });
      const grow = (some, depth, low, high) => {
        const leafOf = (side) => {
          const [G, H] = [sum(side.map(({ g }) => g)), sum(side.map(({ h }) => h)) + ridge];
          const step = Math.min(high, Math.max(low, (-Math.sign(G) * Math.max(0, Math.abs(G) - lasso)) / H));
          return { side, step, loss: G * step + (H * step * step) / 2 + lasso * Math.abs(step) };
        };
        const [best] = tests
          .map((goesLeft, at) => ({
            direction: at < 5 ? way : 0,
            left: leafOf(some.filter(({ row }) => goesLeft(row))),
            right: leafOf(some.filter(({ row }) => !goesLeft(row))),
          }))
          .filter(({ left, right }) => Math.min(left.side.length, right.side.length) >= minInstancesPerNode)
          .filter(({ left, right, direction }) => depth < maxDepth && direction * (right.step - left.step) >= 0)
          .sort((a, b) => a.left.loss + a.right.loss - b.left.loss - b.right.loss);
        const whole = leafOf(some);
        if (!best || best.left.loss + best.right.loss > whole.loss - 1e-9) {
          for (const { i } of some) margins[i][k] += stepSize * whole.step;
          return;
        }
        const { left, right, direction } = best;
        const middle = (left.step + right.step) / 2;
        grow(left.side, depth + 1, direction < 0 ? middle : low, direction > 0 ? middle : high);
        grow(right.side, depth + 1, direction > 0 ? middle : low, direction < 0 ? middle : high);
      };
      grow(points, 0, -Infinity, Infinity);
    }
  }
  return margins;
}

test("the trees are those of a naive second-order booster", async () => {
  const shapes = fc.record({
    seed: fc.nat(),
    classes: fc.constantFrom(0, 2, 3),
    maxIter: fc.integer({ min: 1, max: 3 }),
    maxDepth: fc.integer({ min: 0, max: 3 }),
    stepSize: fc.constantFrom(0.3, 1),
    way: fc.constantFrom(undefined, "increasing", "decreasing"),
    regAlpha: fc.constantFrom(0, 8),
    // With a penalty, a bound or a least size, the best set of levels need not be a prefix of them.
    ...{ hasLevels: fc.boolean(), weighted: fc.boolean(), hasNulls: fc.boolean() },
  });
  await fc.assert(
    fc.asyncProperty(shapes, async ({ seed, classes, hasLevels, weighted, hasNulls, way, regAlpha, ...given }) => {
      const random = seeded(seed);
      const rows = Array.from({ length: 1100 }, () => {
        const [a, b, c] = [below(random, 6), below(random, 6), hasLevels ? below(random, 4) : 0];
        const score = a / 3 - (b * (c + 1)) / 5 + (c % 2) + 2 * bell(random);
        const y = classes === 0 ? score : Math.max(0, Math.min(classes - 1, Math.floor(score / 2 + classes / 2)));
        const isNull = hasNulls && a === seed % 6;
        return { a: isNull ? null : a, b, c: `c${c}`, w: weighted ? 2 ** (8 * random() - 2) : 1, y };
      });
      const restrained = {
        regLambda: 2,
        regAlpha,
        minInstancesPerNode: 30,
        monotone: way && classes < 3 ? { b: way } : null,
      };
      const parameters = {
        ...given,
        ...(hasLevels ? { regLambda: 0, regAlpha: 0, minInstancesPerNode: 1 } : restrained),
      };
      const task = classes === 0 ? "regression" : "classification";
      const more = {
        features: { numeric: ["a", "b"], categorical: ["c"], nulls: hasNulls ? "keep" : "skip" },
        weight: weighted ? "w" : null,
        data: { partitionSize: "30k" },
      };
      const { model } = await train(toCsv(rows), boosted({ ...parameters, task }, more));
      const found = (await predict(model, toCsv(rows))).rows.flatMap((row) =>
        Object.values(row)
          .slice(classes === 0 ? 0 : 1)
          .map(Number),
      );
      const expected = naiveBoosting(rows, classes, parameters).flatMap((own) =>
        classes === 0 ? own : probabilitiesOf(own).slice(classes === 2 ? 1 : 0),
      );
      expectClose(found, expected, 1e-4);
    }),
    { numRuns: 30 },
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
    ...{ seed: fc.nat(), isRegression: fc.boolean(), way: fc.constantFrom("increasing", "decreasing") },
    given: fc.record({
      ...{ maxDepth: fc.integer({ min: 1, max: 7 }), subsamplingRate: fc.constantFrom(0.5, 1) },
      ...{ regLambda: fc.constantFrom(0, 3), regAlpha: fc.constantFrom(0, 0.5) },
    }),
  });
  await fc.assert(
    fc.asyncProperty(shapes, async ({ seed, isRegression, way, given }) => {
      const rows = people(400, seed).map((row) => {
        const wave = Math.sin(3 * row.x + row.n) + row.y / 2;
        return { ...row, x: row.id % 9 ? row.x : null, y: isRegression ? wave : Number(wave > 0) };
      });
      const task = isRegression ? "regression" : "classification";
      const parameters = { ...given, task, maxIter: 8, stepSize: 0.5, monotone: { X: way, n: "increasing" } };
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
    { numRuns: 15 },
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
