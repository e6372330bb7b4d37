import { SPLITS, type Split } from "../columns/frame.ts";
import { type TaskName, taskOf } from "../examples/examples.ts";
import type { CountedExamples } from "../examples/split-sizes.ts";
import type { CompiledModel } from "../learners/compiled.ts";
import type { Cluster } from "../passes/contract.ts";
import { gridShift } from "../passes/sums.ts";
import { classification } from "./classification/task.ts";
import type { MetricName } from "./metrics.ts";
import { regression } from "./regression/task.ts";
import type { Evaluated, Task } from "./task.ts";

export const TASKS: Readonly<Record<TaskName, Task>> = { classification, regression };

/** Nothing, for a split with no rows of any weight. */
export async function evaluateSplit(
  cluster: Cluster,
  { examples, sizes }: CountedExamples,
  name: Split,
  model: CompiledModel,
  trialMetric?: MetricName,
): Promise<Evaluated | undefined> {
  const split = SPLITS.indexOf(name);
  const rows = sizes.rows[split];
  if (rows === 0 || sizes.largestWeight === 0) return undefined;
  const scoring = { ...model, split, shift: gridShift(rows * sizes.largestWeight) };
  return TASKS[taskOf(model.schema.label)].evaluate(cluster, examples, scoring, { rows, trialMetric });
}
