import { IDENTITY } from "../../tasks/regression/scores.ts";
import { BY_VALUE, linearAnatomy } from "../anatomy.ts";
import { defineLearner } from "../learner.ts";
import { oneMarginScorer } from "../linear/one-margin.ts";
import { formatWithMeans } from "../linear/schema.ts";
import { fittedSchema, parametersSchema } from "./schema.ts";

export const linearRegression = defineLearner({
  parameters: parametersSchema,
  fitted: fittedSchema,
  scorer: oneMarginScorer,
  tasks: { regression: IDENTITY },
  anatomy: ({ margin, means }) => linearAnatomy([margin], means, BY_VALUE),
  loadTrainer: async () => (await import("./trainer.ts")).trainer,
  takesSparse: true,
  formatOf: formatWithMeans(2),
});
