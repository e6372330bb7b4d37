import { IDENTITY } from "../../tasks/regression/scores.ts";
import { defineLearner } from "../learner.ts";
import { decisionTreeFitted, decisionTreeParameters, randomForestFitted, randomForestParameters } from "./schema.ts";
import { BY_SHARES, scorer } from "./scorer.ts";

const tasks = { classification: BY_SHARES, regression: IDENTITY };

export const decisionTree = defineLearner({
  parameters: decisionTreeParameters,
  fitted: decisionTreeFitted,
  scorer,
  tasks,
  loadTrainer: async () => (await import("./trainer.ts")).decisionTree,
  takesSparse: true,
  takesNulls: true,
  formatOf: () => 1,
});

export const randomForest = defineLearner({
  parameters: randomForestParameters,
  fitted: randomForestFitted,
  scorer,
  tasks,
  loadTrainer: async () => (await import("./trainer.ts")).randomForest,
  takesSparse: true,
  takesNulls: true,
  formatOf: () => 1,
});
