/** What a task owns, whichever learner does it: its metrics, its part of the report, and its predictions. */
import type { Column } from "../columns/column.ts";
import type { ExampleSets, LabelSchema } from "../examples/examples.ts";
import type { CompiledModel, FittedModel } from "../learners/compiled.ts";
import type { Table } from "../outputs/csv.ts";
import type { Cluster, Dataset } from "../passes/contract.ts";
import type { Catalog } from "../passes/task-runner.ts";
import type { Intervals } from "./intervals.ts";
import type { Diagnostics, Metric, MetricName, Metrics } from "./metrics.ts";

/** In a curve's file, or in a plot. */
export const MOST_POINTS = 1000;

export interface Scoring extends CompiledModel {
  /** The position in SPLITS of the rows to score. */
  readonly split: number;
  readonly shift: number;
}

export interface Extent {
  /** Of the split. */
  readonly rows: number;
  /** For a trial in tuning, the only metric that will be read. */
  readonly trialMetric?: MetricName;
}

export interface Evaluated {
  metrics: Metrics;
  /** The best one prediction for all these rows: each class's share, or the mean. */
  guess: readonly number[];
  /** What such a guess, made on other rows, scores on these. */
  ofGuess(guess: readonly number[]): Promise<Metrics>;
  intervals(): Intervals;
  /** Worked out only on request. */
  diagnose(): Diagnostics;
  /** Output files, by name. */
  tables: Record<string, Table>;
}

/** What was asked for of a margin: `margin` gives the first of these, and `explain` all three. */
export interface Margin {
  margin?: number;
  baseline?: number;
  /** By feature column. With `baseline`, they add up to `margin`. */
  contributions?: Record<string, number>;
}

/** A row that could not be scored has no margin. */
export interface Prediction extends Margin {
  /**
   * A label, or in regression a number. Labels that were numbers or booleans in the training data are so here.
   * Null for a row that could not be scored.
   */
  prediction: string | number | boolean | null;
  /** With two labels, the positive one's. */
  probability: number | null;
  /** By label, as the training data spelled it. */
  probabilities: Record<string, number>;
  /** Beyond two labels, each has a margin of its own. */
  byLabel?: Record<string, Margin>;
}

/** Where the rows that could be scored lie among all. */
export interface Placement {
  readonly rows: number;
  readonly scored: Uint32Array;
}

/** With nulls for the other rows. */
export function spread(scores: Float64Array, { rows, scored }: Placement): Column {
  if (scored.length === rows) return { type: "double", codes: null, values: scores };
  const values = new Float64Array(rows).fill(Number.NaN);
  for (let i = 0; i < scored.length; i++) values[scored[i]] = scores[i];
  return { type: "double", codes: null, values };
}

export interface Predictions {
  /** Of the columns that `keelfit predict` writes. The first is `prediction`. */
  columnNames(label: LabelSchema): string[];
  columns(model: CompiledModel, raw: Float64Array[], placement: Placement): Column[];
  /** Of a row that was scored. */
  at(columns: readonly Column[], row: number, label: LabelSchema): Prediction;
  /** The same, from one row's raw predictions. */
  fromRaw(raw: Float64Array[], model: FittedModel): Prediction;
}

export interface Task {
  readonly metrics: Readonly<Partial<Record<MetricName, Metric>>>;
  /** What follows another task's metric, in the message that refuses it. */
  readonly refusal: string;
  /** A job's status shows the first of these that it has. */
  readonly statusMetrics: readonly MetricName[];
  /** The one given, if it suits the label, or else that of Spark's evaluator. */
  tuningMetric(label: LabelSchema, given: MetricName | undefined): MetricName;
  /** Those that `evaluate` asks for. */
  readonly passes: Catalog["passes"];
  /** Nothing, if no row has any weight. */
  evaluate(
    cluster: Cluster,
    examples: Dataset<ExampleSets>,
    scoring: Scoring,
    extent: Extent,
  ): Promise<Evaluated | undefined>;
  readonly predictions: Predictions;
}
