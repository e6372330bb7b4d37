import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { stackOf } from "../../../engine/auto/stack.ts";
import { parseModel } from "../../../engine/model/read.ts";
import { folderWith, predict, train, trainIn } from "../../support/jobs.ts";
import { expectClose } from "../../support/naive.ts";
import { bell, seeded } from "../../support/random.ts";
import { PEOPLE, people, toCsv } from "../../support/tables.ts";

function table(count: number, labelOf: (a: number, b: number, noise: number) => number | string) {
  const random = seeded(2);
  return Array.from({ length: count }, (_, id) => {
    const [a, b, c, noise] = [0, 0, 0, 0].map(() => Number(bell(random).toFixed(3)));
    return { id, a, b, c: id % 5 === 0 ? null : c, y: labelOf(a, b, noise) };
  });
}

const features = { numeric: ["a", "b", "c"], nulls: "keep" };
const split = { train: 3, test: 1 };

describe("auto", () => {
  test("finds a line, and the manifest that it saves trains the same bytes", async () => {
    const folder = folderWith({ "data.csv": toCsv(table(600, (a, b, noise) => 3 * a - b + 0.1 * noise)) });
    const { report, files } = await trainIn(folder, { features, split, model: { auto: { task: "regression" } } });
    expect(report.test.rmse).toBeLessThan(0.12);
    const learners = report.leaderboard.map(({ learner }) => learner).filter((name) => name !== "blend");
    expect(learners).toHaveLength(9);
    expect(new Set(learners)).toEqual(new Set(["linearRegression", "randomForest", "gradientBoostedTrees"]));
    expect(learners.filter((name) => name === "linearRegression").length).toBeGreaterThan(3);
    const scores = report.leaderboard.map(({ score }) => score);
    expect(scores).toEqual(scores.toSorted((a, b) => a - b));
    const again = await trainIn(folderWith(), parse(files["best.yaml"], { version: "1.1" }).spec, { executors: 2 });
    expect([again.files["model.json"], again.report.leaderboard]).toEqual([files["model.json"], undefined]);
  });

  test("finds what no line can, by the metric that it is given", async () => {
    const csv = toCsv(table(800, (a, b, noise) => Number(a * b + 0.05 * noise > 0)));
    const { report } = await train(csv, { features, split, model: { auto: { metric: "accuracy", maxTrials: 3 } } });
    expect(report.test.areaUnderROC).toBeGreaterThan(0.97);
    expect(report.leaderboard.at(-1)).toMatchObject({ learner: "logisticRegression", metric: "accuracy" });
  });

  test("saves a lone winner among trees as that learner", async () => {
    const folder = folderWith({ "data.csv": toCsv(people(300)) });
    const { files, model } = await trainIn(folder, { ...PEOPLE, model: { auto: { maxTrials: 1 } } });
    expect(model.fitted.learner).toBe("gradientBoostedTrees");
    expect((await trainIn(folder, parse(files["best.yaml"], { version: "1.1" }).spec)).model).toEqual(model);
  });

  test.each([
    ["a class of one row", table(120, (a) => (a > 0 ? "up" : "down")).with(3, { id: 3, a: 0, b: 0, c: 0, y: "lone" })],
    ["eight rows", table(8, (a) => Number(a > 0))],
    ["a feature that is all null", table(100, (a) => Number(a > 0)).map((row) => ({ ...row, c: null }))],
  ])("gives a model that scores every row, for %s", async (_, rows) => {
    const { model } = await train(toCsv(rows), { features, model: { auto: { maxTrials: 5 } } });
    const scored = (await predict(model, toCsv(rows))).rows.flatMap(({ prediction, ...shares }) =>
      Object.values(shares),
    );
    expect(scored.filter((share) => !(share !== "" && Number(share) >= 0 && Number(share) <= 1))).toEqual([]);
  });

  test("on far more rows than its sample holds, tries deeper boosting on them all", async () => {
    const random = seeded(6);
    const lines = Array.from(
      { length: 420_000 },
      (_, at) => `${(at * 7) % 20_000},${((((at * 7) % 20_000) % 3) + bell(random)).toFixed(1)}\n`,
    );
    const spec = { features: { categorical: ["shop"] }, model: { auto: { task: "regression", maxTrials: 3 } } };
    const { report, model } = await train(`shop,y\n${lines.join("")}`, spec, { executors: 2 });
    expect(report.leaderboard[0]).toMatchObject({
      rows: expect.closeTo(336_000, -4),
      weight: 1,
      parameters: { maxDepth: 8 },
    });
    expect([model.fitted.learner, report.leaderboard.at(-1).rows < 100_000]).toEqual(["gradientBoostedTrees", true]);
  });

  test("takes sparse rows", async () => {
    const lines = table(300, (a, b) => Number(a + b > 0)).map(({ id, a, b, y }) => `${y} 1:${a} 2:${b} ${3 + id}:1\n`);
    const spec = {
      data: { paths: ["a.libsvm"] },
      label: "label",
      features: { numeric: ["f*"] },
      split,
      model: { auto: { maxTrials: 3 } },
    };
    expect((await train({ "a.libsvm": lines.join("") }, spec)).report.test.areaUnderROC).toBeGreaterThan(0.95);
  });

  test.each([
    [{ tuning: { grid: {} } }, "does its own tuning"],
    [{ model: { auto: { metric: "rmse" } } }, "spec.model.auto.metric rmse does not score a classifier"],
    [{ offset: "x" }, "which auto does not take"],
    [{ split: { group: "one" }, steps: [{ derive: { column: "one", sql: "1" } }] }, "cannot be cut into folds"],
  ])("refuses %j", (more, message) =>
    expect(train(toCsv(people(50)), { ...PEOPLE, model: { auto: null }, ...more })).rejects.toThrow(message),
  );
});

describe("a blend", () => {
  const rows = table(500, (a, b, noise) => Math.abs(a) + b + 0.1 * noise);
  const forest = { randomForest: { task: "regression", numTrees: 3 } };
  const boosted = { gradientBoostedTrees: { task: "regression", maxIter: 5 } };
  const blendOf = (members, more = {}) => ({ blend: { task: "regression", members, ...more } });
  const valuesOf = async (model, some = rows) =>
    (await predict((await train(toCsv(rows), { features, model })).model, toCsv(some))).rows.map(({ prediction }) =>
      Number(prediction),
    );

  test("is its intercept plus its members, each as it is alone, times its weight", async () => {
    const [first, second] = [await valuesOf(forest), await valuesOf(boosted)];
    const both = await valuesOf(
      blendOf(
        [
          { weight: 0.3, model: forest },
          { weight: 0.5, model: boosted },
        ],
        { intercepts: [2] },
      ),
    );
    expectClose(
      both,
      first.map((value, at) => 2 + 0.3 * value + 0.5 * second[at]),
      1e-12,
    );
  });

  test("has linear members that bend at their knots, and do not run away beyond them", async () => {
    const probes = [-2, 2, 1e9].map((a) => ({ a, b: 1, c: null }));
    const [left, right, far] = await valuesOf(
      blendOf([{ knots: 3, model: { linearRegression: { regParam: 1e-6 } } }]),
      probes,
    );
    expectClose([left, right], [3, 3], 0.05);
    expect(far).toBeLessThan(4.2);
  });

  test("of more rows than a thread takes is fitted across the cluster, to the same bytes in any shape", async () => {
    const names = Array.from({ length: 1500 }, (_, at) => `n${at}`);
    const wide = table(2300, (a, b) => Number(a + b > 2.5)).map((row) => ({
      ...row,
      ...Object.fromEntries(names.map((name) => [name, 0])),
    }));
    const members = [
      { model: { logisticRegression: { regParam: 0.01, solver: "l-bfgs" } } },
      { model: { gradientBoostedTrees: { maxIter: 2 } } },
    ];
    const spec = {
      data: { partitionSize: "2m" },
      features: { numeric: ["a", "b", "n*"] },
      model: { blend: { members } },
    };
    const folder = folderWith({ "data.csv": toCsv(wide) });
    const { model, report } = await trainIn(folder, spec);
    expect(model.fitted.members[1].fitted.trees[0].weights.reduce((a, b) => a + b)).toBe(2300);
    expect(report.train.areaUnderROC).toBeGreaterThan(0.99);
    expect((await trainIn(folder, spec, { executors: 2, threads: 2 })).model).toEqual(model);
  });

  test("is refused, in a manifest or a model, with a member that does not add up", async () => {
    const poisson = { gradientBoostedTrees: { task: "regression", lossType: "poisson" } };
    await expect(valuesOf(blendOf([{ model: { randomForest: {} } }]))).rejects.toThrow("is for classification");
    await expect(valuesOf(blendOf([{ model: poisson }]))).rejects.toThrow("may not have a log link");
    await expect(valuesOf(blendOf([{ model: forest }], { intercepts: [1, 2] }))).rejects.toThrow("this label needs 1");
    const { model } = await train(toCsv(rows), { features, model: blendOf([{ model: { linearRegression: {} } }]) });
    model.fitted.members[0].shapes.pop();
    expect(() => parseModel(JSON.stringify(model), "m")).toThrow("is damaged");
  });
});

test.each([true, false])(
  "stacking finds the weights that made the outcomes, and none for noise; regression: %s",
  (isRegression) => {
    const random = seeded(4);
    const [a, b, noise] = [0, 0, 0].map(() => Float64Array.from({ length: 20_000 }, () => 1 + 2 * bell(random)));
    const outcome = a.map((_, at) => {
      const margin = 0.7 * a[at] + 0.3 * b[at] - 2;
      return isRegression ? margin + bell(random) : Number(random() < 1 / (1 + Math.exp(-margin)));
    });
    const { weights, intercepts } = stackOf([[a], [noise], [b]], [false, false, false], {
      outcomes: [outcome],
      weights: a.map(() => 1),
      isRegression,
    });
    expectClose([...weights, ...intercepts], [0.7, 0, 0.3, -2], 0.04);
    expect(weights[1]).toBe(0);
  },
);
