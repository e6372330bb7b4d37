/** What the pages under web/ are given to draw. It is plain JSON, and all text in it is only ever shown as text. */

import type { TrainReport } from "../jobs/job.ts";
import type { SPENT_ON, TimeSpent } from "../jobs/time-spent.ts";
import type { Diagnostics } from "../tasks/metrics.ts";

export interface ReportContent {
  name: string;
  learner: string;
  /** As a manifest would give them. */
  parameters: Record<string, unknown>;
  /** Sentences on how rows were split, weighed and offset. */
  setting: string[];
  label: string;
  metrics: TrainReport;
  /** The split that `diagnostics` are of. */
  split: "train" | "validation" | "test";
  diagnostics?: Diagnostics;
  /** The metrics for the heading. */
  headlines: string[];
  /** At each iteration, from the first. */
  objectives: number[];
  /** Likewise, on the validation rows or on each of auto's folds. */
  heldOutLosses: number[][];
  dependence: Dependence[];
  explanations?: Explanations;
  spentOn: typeof SPENT_ON;
  effects?: Effects[];
  importances?: { shown: { feature: string; importance: number }[]; count: number };
  tree?: { root: TreeOutline; trees: number };
  droppedRows: { why: string; rows: number }[];
  droppedColumns: readonly { name: string; why: string }[];
}

/** The mean prediction with a column set to each of some numbers or levels. */
export interface Dependence {
  column: string;
  values: (number | string)[];
  /** Of the value, of the positive label's probability, or beyond two labels of each one's. */
  means: number[][];
}

/** Why some rows got their margins. */
export interface Explanations {
  /** Those that contribute most, in that order. */
  columns: string[];
  /** How many others there are. */
  others: number;
  /** For each row, each column's value. */
  values: (number | string | null)[][];
  /** One, or beyond two labels one for each of the first few. */
  margins: {
    label?: string;
    /** For each row, as `contributions` are. */
    baselines: number[];
    /** Each column's, and then the sum of all the others'. */
    contributions: number[][];
  }[];
}

/** One margin of a linear model, by column. Lists are cut to those that matter most. */
export interface Effects {
  /** What the margin is, such as "log odds of late = true". */
  of: string;
  intercept: number;
  /** How many coefficients there are, and how many are zero. */
  count: number;
  zeros: number;
  numeric: { shown: NumericEffect[]; count: number };
  curves: { shown: EffectCurve[]; count: number };
  categorical: { shown: LevelEffects[]; count: number };
}

export interface NumericEffect {
  feature: string;
  coefficient: number;
  /** The coefficient times the feature's deviation. */
  size: number;
}

/** The sum of all the terms that are functions of one column, less its mean over the training rows. */
export interface EffectCurve {
  column: string;
  terms: string[];
  points: [x: number, effect: number][];
  period?: number;
}

export interface LevelEffects {
  column: string;
  reference: string;
  all: RankedLevels;
  /** Without the rare ones, where there are too many levels to show and some are rare. Those tend to the extremes. */
  common?: RankedLevels;
}

export interface RankedLevels {
  count: number;
  /** By falling coefficient: all of them, or the highest and then as many of the lowest. */
  shown: { level: string; coefficient: number; share: number; isRare: boolean }[];
}

export type TreeOutline =
  | { test: string; yes: TreeOutline; no: TreeOutline }
  /** A leaf, or all the leaves below the depth that is drawn. */
  | { prediction: string | number; share?: number; weight: number; leaves: number };

export interface ScaleContent {
  name: string;
  identical: boolean;
  runs: ({
    cores: number;
    executors: number;
    seconds: number;
    speedUp: number;
    efficiency: number;
  } & Partial<TimeSpent>)[];
  /** What limits the largest run. */
  advice?: string;
  spentOn: typeof SPENT_ON;
}
