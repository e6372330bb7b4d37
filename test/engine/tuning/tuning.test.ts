import { describe, expect, test } from "vitest";
import { CATALOG } from "../../../engine/catalog.ts";
import { bitsFor, toFraction } from "../../../engine/random.ts";
import { parseManifest } from "../../../engine/spec/manifest.ts";
import { manifestOf, train } from "../../support/jobs.ts";
import { expectClose, sum } from "../../support/naive.ts";
import { bell, seeded } from "../../support/random.ts";
import { PEOPLE, people, toCsv } from "../../support/tables.ts";

/** With so much noise that some penalty helps. */
function noisy(count: number, width: number) {
  const random = seeded(8);
  const names = Array.from({ length: width }, (_, at) => `noise${at}`);
  const rows = people(count).map((row) => ({
    ...row,
    // The same level is the rarest in every fold, and so is the reference of separate runs too.
    city: row.id % 9 === 0 ? "rare" : row.city,
    ...Object.fromEntries(names.map((name) => [name, Number(bell(random).toFixed(2))])),
  }));
  return { rows, features: { categorical: ["city"], numeric: ["x", "n", ...names] } };
}

const foldOf = (place: number, folds: number) => Math.floor(toFraction(bitsFor(0, "folds")(place)) * folds);

describe("each trial scores as separate runs on its folds do, and the best is then fitted as it would be alone", () => {
  test.each([
    ["logisticRegression", { elasticNetParam: 1 }, { regParam: [0, 0.003, 0.03, 0.3] }, "logLoss", 500, 1e-6],
    ["logisticRegression", { elasticNetParam: 1 }, { regParam: [0.02, 0.002, 0.0001] }, "areaUnderROC", 200_000, 2e-5],
    ["logisticRegression", { solver: "l-bfgs" }, { regParam: [0.001, 0.1, 1] }, "logLoss", 500, 1e-4],
    ["linearRegression", {}, { regParam: [0.001, 0.03, 0.2], elasticNetParam: [0, 1] }, "rmse", 500, 1e-6],
    ["linearSvc", {}, { regParam: [0.001, 1] }, "areaUnderPR", 500, 1e-3],
    ["decisionTree", { maxBins: 1000 }, { maxDepth: [1, 2, 6] }, "accuracy", 500, 0.02],
  ])("%s with %j over %j", async (learner, given, grid, metric, count, tolerance) => {
    const { rows, features } = noisy(count, count > 1000 ? 2 : 25);
    const specOf = (setting) => ({ features, model: { [learner]: { ...given, ...setting } } });
    const { report, files } = await train(
      toCsv(rows),
      { ...specOf({}), tuning: { grid, metric, folds: 3 } },
      { executors: 2 },
    );
    const halves = [0, 1, 2].map((fold) =>
      [false, true].map((isIn) => toCsv(rows.filter((_, at) => (foldOf(at, 3) === fold) === isIn))),
    );
    const separate = [];
    for (const { parameters, scores, score } of report.tuning.trials) {
      const own = [];
      for (const [data, held] of halves) {
        own.push(
          (
            await train(
              { "data.csv": data, "test.csv": held },
              { ...specOf(parameters), testData: { paths: ["test.csv"] } },
            )
          ).report.test[metric],
        );
      }
      expectClose([...scores, score], [...own, sum(own) / 3], tolerance);
      separate.push({ parameters, score: (/logLoss|rmse/.test(metric) ? -1 : 1) * sum(own) });
    }
    expect(separate).toHaveLength(Object.values(grid).reduce((size, { length }) => size * length, 1));
    expect(report.tuning.best).toEqual(separate.toSorted((a, b) => b.score - a.score)[0].parameters);
    expect(files["model.json"]).toBe((await train(toCsv(rows), specOf(report.tuning.best))).files["model.json"]);
  });
});

test("with a validation split and no folds, that split scores", async () => {
  const spec = { ...PEOPLE, split: { train: 2, validation: 1 }, model: { multilayerPerceptron: { maxIter: 10 } } };
  const { report } = await train(toCsv(people(400, 1, 3)), {
    ...spec,
    tuning: { grid: { hiddenLayers: [[1], [3, 3]] } },
  });
  expect(report.tuning).toMatchObject({ metric: "f1", folds: null });
  expect(Math.max(...report.tuning.trials.map(({ score }) => score))).toBe(report.validation.f1);
});

test.each([
  [{ logisticRegression: {} }, { regParam: [0.1, 0.01], fitIntercept: [true, false] }, true],
  [{ randomForest: { numTrees: 2 } }, { maxBins: [4, 8] }, false],
  [{ gradientBoostedTrees: { maxIter: 2 } }, { stepSize: [0.1, 0.5] }, false],
])("the files are read once under %j, and linear fits share their passes", async (model, grid, shares) => {
  const [sizes, reads] = [[], []];
  const catalog = {
    stages: CATALOG.stages.map((stage) =>
      stage.name === "read" ? { ...stage, apply: (...all) => reads.push(all[2].index) && stage.apply(...all) } : stage,
    ),
    passes: CATALOG.passes.map((pass) =>
      pass.name === "tuning-shared"
        ? { ...pass, run: (rows, parts) => sizes.push(parts.length) && pass.run(rows, parts) }
        : pass,
    ),
  };
  await train(
    toCsv(people(600)),
    { ...PEOPLE, model, data: { partitionSize: "8k" }, tuning: { grid, folds: 4 } },
    { catalog },
  );
  expect(reads).toEqual([0, 1, 2]);
  expect(sizes[0]).toBe(shares ? 4 : undefined);
});

test.each([
  [{ grid: { regParm: [1] } }, "Did you mean regParam?"],
  [
    { grid: { regParam: [1, -1] } },
    'spec.tuning.grid gives logisticRegression {"regParam":-1}: regParam must be at least 0',
  ],
  [{ grid: { regParam: [] } }, "must not be empty"],
  [{ grid: { regParam: [1] }, metric: "rmse" }, "does not score a classifier"],
  [{ grid: { regParam: Array(40).fill(1), tol: Array(40).fill(1) } }, "1,600 combinations"],
])("%j is refused before any data is read", (tuning, message) => {
  expect(() => parseManifest(manifestOf({ ...PEOPLE, tuning }), "job.yaml")).toThrow(message);
});

test("too many folds for the rows are refused", () =>
  expect(train(toCsv(people(30)), { ...PEOPLE, tuning: { grid: { regParam: [1] }, folds: 20 } })).rejects.toThrow(
    "Lower tuning.folds",
  ));
