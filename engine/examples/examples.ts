/** Rows as learners see them: usable, compact, and with levels and classes numbered for the whole job. */
import type { Codes, ColumnType, Numbers } from "../columns/column.ts";
import type { Notices } from "../columns/notices.ts";
import type { SparseRows } from "../columns/sparse.ts";
import type { Places } from "./places.ts";

/** A level that no training row had. */
export const UNSEEN = -1;

/** The level of a null that is kept. */
export const MISSING = "(missing)";

/** Classes are stored in one byte. */
export const MAX_CLASSES = 256;

/** Row i has the level numbered `levels[codes[i]]`, or UNSEEN. */
export interface Levels {
  readonly codes: Codes;
  readonly levels: Int32Array;
}

export interface Features {
  readonly rows: number;
  /** Empty where `sparse` has them all. */
  readonly numeric: readonly Numbers[];
  readonly sparse?: SparseRows;
  readonly categorical: readonly Levels[];
  /** Added to the margin. */
  readonly offsets?: Float64Array;
}

export interface Examples extends Features {
  /** Empty in regression. */
  readonly classes: Uint8Array;
  /** The label, in regression only. */
  readonly targets: Float64Array | null;
  readonly places: Places;
  /** Absent where every row weighs 1. */
  readonly weights: Float64Array | null;
  /** Under a split by group or time, what folds keep together. */
  readonly blocks?: Uint16Array;
}

/** One partition's examples, in the order of SPLITS. */
export interface ExampleSets {
  readonly splits: readonly Examples[];
  readonly notices: Notices;
}

export interface FeatureSchema {
  numeric: string[];
  /** Levels by falling frequency in the training rows, ties by text. */
  categorical: { column: string; levels: string[] }[];
  /** Set if numeric features reach the learner with their nulls, as NaN. */
  nulls?: "keep";
  /** The column that is added to the margin. */
  offset?: string;
}

/** In the order in which features are numbered. */
export function featureNames({ numeric, categorical }: FeatureSchema): string[] {
  return [...numeric, ...categorical.map(({ column }) => column)];
}

export interface LabelSchema {
  column: string;
  type: ColumnType;
  /**
   * None in regression, and of two the positive one is last. `level` is the value's one text, and
   * `spelling` is how the data wrote it.
   */
  classes: { level: string; spelling: string }[];
}

export type TaskName = "classification" | "regression";

/** A model's label is all that records its task. */
export function taskOf({ classes }: LabelSchema): TaskName {
  return classes.length === 0 ? "regression" : "classification";
}

/** What learners need to know about the columns. */
export interface ExampleSchema {
  features: FeatureSchema;
  label: LabelSchema;
  weight: string | null;
}
