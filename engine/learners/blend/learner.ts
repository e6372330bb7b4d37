import { IDENTITY } from "../../tasks/regression/scores.ts";
import { defineLearner } from "../learner.ts";
import { SOFTMAX } from "../softmax.ts";
import { fittedSchema, parametersSchema } from "./schema.ts";
import { scorer } from "./scorer.ts";

export const blend = defineLearner({
  parameters: parametersSchema,
  fitted: fittedSchema,
  scorer,
  tasks: { classification: SOFTMAX, regression: IDENTITY },
  loadTrainer: async () => (await import("./trainer.ts")).trainer,
  takesSparse: true,
  takesNulls: true,
});
