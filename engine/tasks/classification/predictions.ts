/** A classifier's columns: the class, then each one's probability, but of two classes only the positive one's. */
import { allocateCodes, type Codes, type Column } from "../../columns/column.ts";
import type { Features, LabelSchema } from "../../examples/examples.ts";
import { type CompiledModel, predictorOf, rawPredictions } from "../../learners/compiled.ts";
import { PLAIN, parseCell } from "../../sources/cells.ts";
import { type Placement, type Prediction, type Predictions, spread } from "../task.ts";
import type { ClassScores } from "./scores.ts";

export function classifyWith(model: CompiledModel, features: Features): ClassScores {
  return predictorOf(model.learner, "classification").classify(rawPredictions(model, features), model.compiled);
}

export const predictions: Predictions = {
  columnNames: ({ classes }) => [
    "prediction",
    ...(classes.length === 2 ? ["probability"] : classes.map(({ spelling }) => `probability_${spelling}`)),
  ],
  columns(model, raw, placement) {
    const scores = predictorOf(model.learner, "classification").classify(raw, model.compiled);
    const shares = sharesIn(scores).map((column) => spread(column, placement));
    return [labelColumn(model.schema.label, placement, scores.predictions), ...shares];
  },
  at: ([{ codes }, ...shares], row, label) =>
    predictionOf(
      label,
      (codes as Codes)[row],
      shares.map(({ values }) => values[row] as number),
    ),
  fromRaw(raw, { fitted, label }) {
    const scores = predictorOf(fitted.learner, "classification").classify(raw, fitted);
    return predictionOf(
      label,
      scores.predictions[0],
      sharesIn(scores).map((column) => column[0]),
    );
  },
};

function sharesIn({ probabilities }: ClassScores): readonly Float64Array[] {
  return probabilities.length === 2 ? [probabilities[1]] : probabilities;
}

function predictionOf({ type, classes }: LabelSchema, predicted: number, shares: number[]): Prediction {
  const probability = classes.length === 2 ? shares[0] : null;
  if (probability !== null) shares.unshift(1 - probability);
  const probabilities = Object.fromEntries(classes.map(({ spelling }, k) => [spelling, shares[k]]));
  const { level, spelling } = classes[predicted];
  if (type === "boolean") return { prediction: level === "true", probability, probabilities };
  return { prediction: type === "integer" || type === "double" ? Number(level) : spelling, probability, probabilities };
}

/**
 * The predicted classes, in the label's own type and spelling. One more entry, null, is for rows that were
 * not scored.
 */
function labelColumn({ type, classes }: LabelSchema, { rows, scored }: Placement, predicted: Uint8Array): Column {
  const codes = allocateCodes(rows, classes.length + 1).fill(classes.length);
  for (let i = 0; i < scored.length; i++) codes[scored[i]] = predicted[i];
  const spellings = [...classes.map(({ spelling }) => spelling), null];
  if (type === "string") return { type, codes, values: spellings };
  return {
    type,
    codes,
    spellings,
    values: Float64Array.of(...classes.map(({ level }) => parseCell(type, level, PLAIN)), Number.NaN),
  };
}
