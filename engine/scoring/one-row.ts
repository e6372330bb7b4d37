/** A short cut from a frame of one row to its prediction, as an online service wants it. */

import { textsOf } from "../columns/column.ts";
import { columnOf, type Frame } from "../columns/frame.ts";
import { taskOf, UNSEEN } from "../examples/examples.ts";
import { finderOf } from "../examples/levels.ts";
import { learnerNamed } from "../learners/learners.ts";
import type { Model } from "../model/model.ts";
import type { Prediction } from "../tasks/task.ts";
import { TASKS } from "../tasks/tasks.ts";

/** It gives nothing for a row that needs a warning. */
export function oneRowScorer(model: Model): (frame: Frame) => Prediction | undefined {
  const { features, label, fitted } = model;
  const rawOf = learnerNamed(fitted.learner).scorer.forOneRow(fitted, model);
  const { predictions } = TASKS[taskOf(label)];
  return (frame) => {
    if (frame.notices.size > 0) return undefined;
    const numberIn = (name: string): number => {
      const column = columnOf(frame, name);
      return column.values[column.codes?.[0] ?? 0] as number;
    };
    const values = features.numeric.map(numberIn);
    for (const { column: name, levels } of features.categorical) {
      const column = columnOf(frame, name);
      const level = finderOf(levels).find(textsOf(column)[column.codes?.[0] ?? 0]);
      if (level === UNSEEN) return undefined;
      values.push(level);
    }
    const raw = rawOf(values);
    if (features.offset !== undefined) raw[0][0] += numberIn(features.offset);
    return predictions.fromRaw(raw, model);
  };
}
