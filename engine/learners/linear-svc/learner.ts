import type { ClassScores } from "../../tasks/classification/scores.ts";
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
import { fittedSchema, parametersSchema, type SvcModel } from "./schema.ts";

type Rule = Pick<SvcModel, "threshold" | "calibration">;

const scorer: Scorer<SvcModel, Rule & { margins: CompiledMargin[] }> = {
  compile: ({ margin, threshold, calibration }) => ({ threshold, calibration, margins: compileMargins([margin]) }),
  raw: ({ margins }, schema, features) => computeMargins(margins, schema.features, features),
  forOneRow: ({ margin }, { features }) => oneRowMargins([margin], features),
  mismatch: ({ margin, means }, { features, label }) =>
    label.classes.length === 2 ? mismatchOf([margin], features, means) : "its label has not two classes",
  show: ({ margin }, { features }) => viewOf([margin], features),
};

export const linearSvc = defineLearner({
  parameters: parametersSchema,
  fitted: fittedSchema,
  scorer,
  tasks: { classification: { ...SOFTMAX, classify } },
  anatomy: ({ margin, means, threshold, calibration }) =>
    linearAnatomy([margin], means, { kind: "calibrated", threshold, ...calibration }),
  loadTrainer: async () => (await import("./trainer.ts")).trainer,
  takesSparse: true,
  formatOf: formatWithMeans(2),
});

/** As in Spark, the prediction goes by the margin, whatever the probability. */
function classify([margins]: Float64Array[], { threshold, calibration: { intercept, slope } }: Rule): ClassScores {
  const [predictions, logOdds] = [new Uint8Array(margins.length), new Float64Array(margins.length)];
  for (let row = 0; row < margins.length; row++) {
    predictions[row] = Number(margins[row] > threshold);
    logOdds[row] = intercept + slope * margins[row];
  }
  return { ...softmaxScores([logOdds]), predictions };
}
