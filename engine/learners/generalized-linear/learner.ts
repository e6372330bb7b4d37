import { linearAnatomy } from "../anatomy.ts";
import { defineLearner, type Scorer } from "../learner.ts";
import { meansAt } from "../linear/distribution.ts";
import { type CompiledMargin, compileMargins } from "../linear/margins.ts";
import { oneMarginScorer } from "../linear/one-margin.ts";
import { formatWithMeans } from "../linear/schema.ts";
import { fittedSchema, type GeneralizedModel, parametersSchema } from "./schema.ts";

const scorer: Scorer<GeneralizedModel, Pick<GeneralizedModel, "variance" | "link"> & { margins: CompiledMargin[] }> = {
  ...oneMarginScorer,
  compile: ({ margin, variance, link }) => ({ variance, link, margins: compileMargins([margin]) }),
  raw: ({ margins }, schema, features) => oneMarginScorer.raw(margins, schema, features),
};

export const generalizedLinearRegression = defineLearner({
  parameters: parametersSchema,
  fitted: fittedSchema,
  scorer,
  tasks: {
    regression: { predict: ([margins], { link }) => meansAt(margins, link), varianceOf: ({ variance }) => variance },
  },
  anatomy: ({ margin, means, link }) => linearAnatomy([margin], means, { kind: "link", link }),
  loadTrainer: async () => (await import("./trainer.ts")).trainer,
  takesSparse: true,
  takesOffset: true,
  formatOf: formatWithMeans(3),
});
