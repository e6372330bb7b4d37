/** The half of a learner that fits. Only the driver and the workers of a job load it. */

import type { Moments } from "../columns/moments.ts";
import { KeelfitError, quote } from "../errors.ts";
import type { ExampleSchema, ExampleSets, FeatureSchema } from "../examples/examples.ts";
import type { Table } from "../outputs/csv.ts";
import type { Dataset, DriverContext } from "../passes/contract.ts";
import type { Catalog } from "../passes/task-runner.ts";
import type { FitSummary } from "./fit-summary.ts";

export interface TrainingSet {
  readonly examples: Dataset<ExampleSets>;
  readonly schema: ExampleSchema;
  readonly rows: number;
  readonly largestWeight: number;
  /** Whether the numeric features are sparse rows. */
  readonly isSparse?: boolean;
}

/** What the report needs to explain a linear model. Each array has a value for each coefficient, on its own scale. */
export interface LinearInsight {
  /** `of` says what a margin is, such as "log odds of late = true". */
  margins: { of: string; intercept: number; coefficients: readonly number[] }[];
  means: Float64Array;
  deviations: Float64Array;
  lows: Float64Array;
  highs: Float64Array;
}

export interface Trained<Fitted> {
  fitted: Fitted;
  fit: FitSummary;
  /** Output files, by name. */
  tables: Record<string, Table>;
  linear?: LinearInsight;
  /** On the validation rows, after each iteration. */
  heldOutLosses?: number[];
}

/** It lists every pass, stage and routine that `train` asks for. */
export interface Trainer<Parameters, Fitted> extends Catalog {
  train(context: DriverContext, data: TrainingSet, parameters: Parameters): Promise<Trained<Fitted>>;
  /** For tuning: a model for each regParam in turn, each fitted from where the one before ended. */
  walk?(
    context: DriverContext,
    data: TrainingSet,
    parameters: Parameters,
    regParams: readonly number[],
  ): AsyncIterable<Fitted>;
}

export function assertLabelVaries({ schema, rows, largestWeight }: TrainingSet, { min, max }: Moments): void {
  const name = quote(schema.label.column);
  if (min === max) {
    const problem = `The label ${name} has only one value in the training rows, ${min}`;
    throw new KeelfitError("data", `${problem}. Check the label, the filters and the split.`);
  }
  const bound = rows * largestWeight * (max - min);
  if (!Number.isFinite(bound * bound)) {
    throw new KeelfitError("data", `The label ${name} has values too large to square. Derive a smaller one.`);
  }
}

/** Each feature's share, by name. A linear model's are the shares of its terms' variances, as if those were independent. */
export function importancesIn({ tables, linear }: Trained<unknown>, features: FeatureSchema): Map<string, number> {
  if (!linear) return new Map(tables["importances.csv"]?.slice(1) as [string, number][] | undefined);
  const names = [
    ...features.numeric,
    ...features.categorical.flatMap(({ column, levels }) => levels.slice(1).map(() => column)),
  ];
  const variances = new Map<string, number>();
  let whole = 0;
  for (const { coefficients } of linear.margins) {
    for (const [at, name] of names.entries()) {
      const size = coefficients[at] * linear.deviations[at];
      variances.set(name, (variances.get(name) ?? 0) + size * size);
      whole += size * size;
    }
  }
  return new Map([...variances].map(([name, variance]) => [name, variance / whole || 0]));
}
