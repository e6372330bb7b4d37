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
function naiveBoosting(rows, classes, { maxIter, maxDepth, stepSize, regLambda, minInstancesPerNode }) {
  const shareOf = (k) => sum(rows.map(({ y, w }) => w * Number(y === k)));
  const mean = sum(rows.map(({ y, w }) => w * y)) / sum(rows.map(({ w }) => w));
  const start =
    classes === 0
      ? [mean]
      : classes === 2
        ? [Math.log(shareOf(1) / shareOf(0))]
        : [0, 1, 2].map((k) => Math.log(shareOf(k)));
  const margins = rows.map(() => [...start]);
  const ridge = regLambda * rows.map(({ w }) => w).sort((a, b) => a - b)[rows.length >> 1];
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
      const stepOf = (some) => -sum(some.map(({ g }) => g)) / (sum(some.map(({ h }) => h)) + ridge);
      const worthOf = (some) => -stepOf(some) * sum(some.map(({ g }) => g));
      const grow = (some, depth) => {
        const sides = tests.map((goesLeft) => [
          some.filter(({ row }) => goesLeft(row)),
          some.filter(({ row }) => !goesLeft(row)),
        ]);
        const [best] = sides
          .filter((both) => depth < maxDepth && both.every(({ length }) => length >= minInstancesPerNode))
          .map((both) => ({ both, gain: sum(both.map(worthOf)) - worthOf(some) }))
          .sort((a, b) => b.gain - a.gain);
        if (best?.gain > 0) for (const side of best.both) grow(side, depth + 1);
        else for (const { i } of some) margins[i][k] += stepSize * stepOf(some);
      };
      grow(points, 0);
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
    // With a ridge, or a least size, the best set of levels need not be a prefix of them.
    ...{ hasLevels: fc.boolean(), weighted: fc.boolean(), hasNulls: fc.boolean() },
  });
  await fc.assert(
    fc.asyncProperty(shapes, async ({ seed, classes, hasLevels, weighted, hasNulls, ...given }) => {
      const random = seeded(seed);
      const rows = Array.from({ length: 1100 }, () => {
        const [a, b, c] = [below(random, 6), below(random, 6), hasLevels ? below(random, 4) : 0];
        const score = a / 3 - (b * (c + 1)) / 5 + (c % 2) + 2 * bell(random);
        const y = classes === 0 ? score : Math.max(0, Math.min(classes - 1, Math.floor(score / 2 + classes / 2)));
        const isNull = hasNulls && a === seed % 6;
        return { a: isNull ? null : a, b, c: `c${c}`, w: weighted ? 2 ** (8 * random() - 2) : 1, y };
      });
      const parameters = { ...given, regLambda: hasLevels ? 0 : 2, minInstancesPerNode: hasLevels ? 1 : 30 };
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

  test.each([100, 1500])("costs nothing if its %i levels mean nothing", async (levels) => {
    const { cautious, incautious } = await errorsWith(Array(levels).fill(0));
    expect([cautious < 1.002, incautious > 1.01]).toEqual([true, true]);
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
  [{ lossType: "absolute", task: "regression" }, "must be one of logistic, squared"],
  [{ maxDepth: 16 }, "must be at most 15"],
])("%j is refused", (parameters, message) =>
  expect(train(toCsv(people(50)), boosted(parameters))).rejects.toThrow(message),
);
