import { defineLearner, type Scorer } from "../learner.ts";
import { meansAt } from "../linear/distribution.ts";
import {
  type CompiledMargin,
  compileMargins,
  computeMargins,
  mismatchOf,
  oneRowMargins,
  viewOf,
} from "../linear/margins.ts";
import { fittedSchema, type GeneralizedModel, parametersSchema } from "./schema.ts";

const scorer: Scorer<GeneralizedModel, Pick<GeneralizedModel, "variance" | "link"> & { margins: CompiledMargin[] }> = {
  compile: ({ margin, variance, link }) => ({ variance, link, margins: compileMargins([margin]) }),
  raw: ({ margins }, schema, features) => computeMargins(margins, schema.features, features),
  forOneRow: ({ margin }, { features }) => oneRowMargins([margin], features),
  mismatch: ({ margin }, { features }) => mismatchOf([margin], features),
  show: ({ margin }, { features }) => viewOf([margin], features),
};

export const generalizedLinearRegression = defineLearner({
  parameters: parametersSchema,
  fitted: fittedSchema,
  scorer,
  tasks: {
    regression: { predict: ([margins], { link }) => meansAt(margins, link), varianceOf: ({ variance }) => variance },
  },
  loadTrainer: async () => (await import("./trainer.ts")).trainer,
  takesSparse: true,
  takesOffset: true,
});
