/** Scored rows as JavaScript objects. */
import { isNull } from "../columns/column.ts";
import { taskOf } from "../examples/examples.ts";
import type { Margin, Prediction } from "../tasks/task.ts";
import { TASKS } from "../tasks/tasks.ts";
import type { Scored } from "./batch.ts";

export function predictionsIn({ plan, columns: named }: Scored): (row: number) => Prediction {
  const [{ label }, features] = [plan.model.schema, plan.explainer?.columns];
  const { predictions } = TASKS[taskOf(label)];
  const details = named.map(({ column }) => column);
  const columns = details.splice(0, predictions.columnNames(label).length);
  const marginAt = (k: number, row: number): Margin => {
    const numberAt = (at: number): number =>
      details[k * (features ? 2 + features.length : 1) + at].values[row] as number;
    if (!features) return { margin: numberAt(0) };
    const contributions = Object.fromEntries(features.map((name, at) => [name, numberAt(2 + at)]));
    return { margin: numberAt(0), baseline: numberAt(1), contributions };
  };
  const [{ codes, values }] = columns;
  return (row) => {
    if (isNull(values[codes ? codes[row] : row])) return { prediction: null, probability: null, probabilities: {} };
    const prediction = predictions.at(columns, row, label);
    if (!plan.hasMargins) return prediction;
    if (label.classes.length <= 2) return { ...prediction, ...marginAt(0, row) };
    return {
      ...prediction,
      byLabel: Object.fromEntries(label.classes.map(({ spelling }, k) => [spelling, marginAt(k, row)])),
    };
  };
}
