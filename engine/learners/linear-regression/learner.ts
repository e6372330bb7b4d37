import { IDENTITY } from "../../tasks/regression/scores.ts";
import { defineLearner, type Scorer } from "../learner.ts";
import {
  type CompiledMargin,
  compileMargins,
  computeMargins,
  mismatchOf,
  oneRowMargins,
  viewOf,
} from "../linear/margins.ts";
import { fittedSchema, parametersSchema, type RegressionModel } from "./schema.ts";

const scorer: Scorer<RegressionModel, CompiledMargin[]> = {
  compile: ({ margin }) => compileMargins([margin]),
  raw: (margins, schema, features) => computeMargins(margins, schema.features, features),
  forOneRow: ({ margin }, { features }) => oneRowMargins([margin], features),
  mismatch: ({ margin }, { features }) => mismatchOf([margin], features),
  show: ({ margin }, { features }) => viewOf([margin], features),
};

export const linearRegression = defineLearner({
  parameters: parametersSchema,
  fitted: fittedSchema,
  scorer,
  tasks: { regression: IDENTITY },
  loadTrainer: async () => (await import("./trainer.ts")).trainer,
  takesSparse: true,
  formatOf: () => 2,
});
