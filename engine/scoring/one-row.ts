/** A short cut from a frame of one row to its prediction, as an online service wants it. */
import { textsOf } from "../columns/column.ts";
import { columnOf, type Frame } from "../columns/frame.ts";
import { UNSEEN } from "../examples/examples.ts";
import { finderOf } from "../examples/levels.ts";
import { scorerOf } from "../learners/scorers.ts";
import type { Model } from "../model/model.ts";
import { type Prediction, predictionOf } from "./rows.ts";

/** It gives nothing for a row that needs a warning. */
export function oneRowScorer(model: Model): (frame: Frame) => Prediction | undefined {
  const { features, label, fitted } = model;
  const score = scorerOf(fitted).forOneRow(fitted, model);
  return (frame) => {
    if (frame.notices.size > 0) return undefined;
    const values = features.numeric.map((name) => {
      const column = columnOf(frame, name);
      return column.values[column.codes?.[0] ?? 0] as number;
    });
    for (const { column: name, levels } of features.categorical) {
      const column = columnOf(frame, name);
      const level = finderOf(levels).find(textsOf(column)[column.codes?.[0] ?? 0]);
      if (level === UNSEEN) return undefined;
      values.push(level);
    }
    const { predictions, probabilities } = score(values);
    const shares = probabilities.slice(probabilities.length === 2 ? 1 : 0).map((column) => column[0]);
    return predictionOf(label, predictions[0], shares);
  };
}
