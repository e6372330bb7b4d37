import type { ExampleSchema } from "../../examples/examples.ts";
import { IDENTITY } from "../../tasks/regression/scores.ts";
import { type Anatomy, BY_VALUE } from "../anatomy.ts";
import { defineLearner } from "../learner.ts";
import {
  decisionTreeFitted,
  decisionTreeParameters,
  type Forest,
  randomForestFitted,
  randomForestParameters,
} from "./schema.ts";
import { BY_SHARES, scorer } from "./scorer.ts";
import { outputCount } from "./stored-tree.ts";

const tasks = { classification: BY_SHARES, regression: IDENTITY };

export const decisionTree = defineLearner({
  parameters: decisionTreeParameters,
  fitted: decisionTreeFitted,
  scorer,
  tasks,
  anatomy,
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
  anatomy,
  loadTrainer: async () => (await import("./trainer.ts")).randomForest,
  takesSparse: true,
  takesNulls: true,
  formatOf: () => 1,
});

function anatomy({ trees }: Forest, schema: ExampleSchema): Anatomy {
  const outputs = outputCount(schema);
  const forests = Array.from({ length: outputs }, (_, output) =>
    trees.map((tree) => ({ ...tree, values: tree.values.filter((_, at) => at % outputs === output) })),
  );
  return {
    intercepts: forests.map(() => 0),
    parts: [{ kind: "trees", weight: 1, forests, isMean: true }],
    response: schema.label.classes.length > 0 ? { kind: "shares" } : BY_VALUE,
  };
}
