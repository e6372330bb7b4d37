/** A regression's one column. */
import type { Features } from "../../examples/examples.ts";
import { type CompiledModel, predictorOf, rawPredictions } from "../../learners/compiled.ts";
import { type Prediction, type Predictions, spread } from "../task.ts";

export function valuesFrom(model: CompiledModel, features: Features): Float64Array {
  return predictorOf(model.learner, "regression").predict(rawPredictions(model, features), model.compiled);
}

export const predictions: Predictions = {
  columnNames: () => ["prediction"],
  columns: ({ learner, compiled }, raw, placement) => [
    spread(predictorOf(learner, "regression").predict(raw, compiled), placement),
  ],
  at: ([{ values }], row) => predictionOf(values[row] as number),
  fromRaw: (raw, { fitted }) => predictionOf(predictorOf(fitted.learner, "regression").predict(raw, fitted)[0]),
};

function predictionOf(value: number): Prediction {
  return { prediction: value, probability: null, probabilities: {} };
}
