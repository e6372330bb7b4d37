import { IDENTITY } from "../../tasks/regression/scores.ts";
import { defineLearner } from "../learner.ts";
import { oneMarginScorer } from "../linear/one-margin.ts";
import { fittedSchema, parametersSchema } from "./schema.ts";

export const linearRegression = defineLearner({
  parameters: parametersSchema,
  fitted: fittedSchema,
  scorer: oneMarginScorer,
  tasks: { regression: IDENTITY },
  loadTrainer: async () => (await import("./trainer.ts")).trainer,
  takesSparse: true,
  formatOf: () => 2,
});
