import { describe, expect, test } from "vitest";
import { parseManifest } from "../../../engine/spec/manifest.ts";
import { CATALOG } from "../../support/in-process.ts";
import { manifestOf, train } from "../../support/jobs.ts";
import { PEOPLE, people, toCsv } from "../../support/tables.ts";
import { expectTrialsAsSeparateRuns } from "../../support/trials.ts";

describe("each trial scores as separate runs on its folds do, and the best is then fitted as it would be alone", () => {
  test.each([
    ["logisticRegression", { elasticNetParam: 1 }, { regParam: [0, 0.003, 0.03, 0.3] }, "logLoss", 500, 1e-6],
    ["logisticRegression", { solver: "l-bfgs" }, { regParam: [0.001, 0.1, 1] }, "logLoss", 500, 1e-4],
    ["linearRegression", {}, { regParam: [0.001, 0.03, 0.2], elasticNetParam: [0, 1] }, "rmse", 500, 1e-6],
    ["linearSvc", {}, { regParam: [0.001, 1] }, "areaUnderPR", 500, 1e-3],
    ["decisionTree", { maxBins: 1000 }, { maxDepth: [1, 2, 6] }, "accuracy", 500, 0.02],
  ])("%s with %j over %j", expectTrialsAsSeparateRuns);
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
    ...CATALOG,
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
