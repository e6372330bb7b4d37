import { linearAnatomy } from "../anatomy.ts";
import { defineLearner, type Scorer } from "../learner.ts";
import {
  type CompiledMargin,
  compileMargins,
  computeMargins,
  mismatchOf,
  oneRowMargins,
  viewOf,
} from "../linear/margins.ts";
import { formatWithMeans } from "../linear/schema.ts";
import { SOFTMAX, softmaxScores } from "../softmax.ts";
import { fittedSchema, type LogisticModel, parametersSchema } from "./schema.ts";

const scorer: Scorer<LogisticModel, { threshold: number; margins: CompiledMargin[] }> = {
  compile: ({ margins, threshold }) => ({ threshold, margins: compileMargins(margins) }),
  raw: ({ margins }, schema, features) => computeMargins(margins, schema.features, features),
  forOneRow: ({ margins }, { features }) => oneRowMargins(margins, features),
  mismatch({ margins, means }, { features, label: { classes } }) {
    const suitsClasses = margins.length === classes.length || (margins.length === 1 && classes.length === 2);
    return suitsClasses ? mismatchOf(margins, features, means) : "its margins do not match its classes";
  },
  show: ({ margins }, { features, label }) =>
    viewOf(margins, features, margins.length > 1 ? label.classes.map(({ spelling }) => spelling) : undefined),
};

export const logisticRegression = defineLearner({
  parameters: parametersSchema,
  fitted: fittedSchema,
  scorer,
  tasks: { classification: { ...SOFTMAX, classify: (margins, { threshold }) => softmaxScores(margins, threshold) } },
  anatomy: ({ margins, means, threshold }) => linearAnatomy(margins, means, { kind: "softmax", threshold }),
  loadTrainer: async () => (await import("./trainer.ts")).trainer,
  takesSparse: true,
  formatOf: formatWithMeans(1),
});
