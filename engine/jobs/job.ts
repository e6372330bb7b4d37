/** What a driver can be asked to do, and what it gives back. Both are plain data, as they cross threads. */

import type { Standing } from "../auto/schema.ts";
import type { Split } from "../columns/frame.ts";
import type { Answer } from "../explore/query.ts";
import type { ColumnSummary } from "../explore/summary.ts";
import type { FitSummary } from "../learners/fit-summary.ts";
import type { Model } from "../model/model.ts";
import type { Detail } from "../outputs/predictions/columns.ts";
import type { Destination } from "../outputs/predictions/destination.ts";
import type { Fence } from "../sources/fence.ts";
import type { PinnedTable } from "../sources/tables/open.ts";
import type { DataSpec, JobSpec, StepSpec } from "../spec/schema.ts";
import type { Intervals } from "../tasks/intervals.ts";
import type { Metrics } from "../tasks/metrics.ts";
import type { TuningReport } from "../tuning/schema.ts";
import type { TimeSpent } from "./time-spent.ts";

export interface TrainJob {
  readonly kind: "train";
  readonly spec: JobSpec;
  /** For the report: the job's name, and columns that were left out before it had a manifest. */
  readonly name?: string;
  readonly leftOut?: readonly { name: string; why: string }[];
  /** Set if Keelfit chose the features: what it saw that may mislead. The job then looks for more such things. */
  readonly cautions?: readonly string[];
  readonly dataRoot: string;
  /** Where its outputs will go, beside any `output.path`. */
  readonly out?: string;
  /** For a job that may read nothing outside its data root. */
  readonly fence?: Fence;
}

export interface EvaluateJob {
  readonly kind: "evaluate";
  readonly model: Model;
  readonly data: DataSpec;
  readonly dataRoot: string;
}

export interface PredictJob extends Omit<EvaluateJob, "kind"> {
  readonly kind: "predict";
  readonly keep: readonly string[];
  readonly detail?: Detail;
  readonly destination: Destination;
}

export interface DescribeJob {
  readonly kind: "describe";
  readonly data: DataSpec;
  readonly dataRoot: string;
  /** All of them, if not given. */
  readonly columns?: readonly string[];
  readonly by?: string;
  readonly where?: string;
  /** They run first, on all the rows, and their columns are described too. */
  readonly steps?: readonly StepSpec[];
  /** Gives the parts of nested columns in their place, and leaves out features that a job would hold as sparse rows. */
  readonly isForProposal?: boolean;
}

export interface SqlJob {
  readonly kind: "sql";
  readonly sql: string;
  readonly tables: readonly { name: string; data: DataSpec }[];
  readonly dataRoot: string;
  readonly limit: number;
}

export type Job = TrainJob | EvaluateJob | PredictJob | DescribeJob | SqlJob;

export interface Judgement {
  split: Split;
  /** Whether rows counted by their weights. */
  weighted: boolean;
  /** The metrics of always predicting the training rows' mean, or their shares of the classes. */
  baseline: Metrics;
  intervals: Intervals;
}

/** metrics.json. A split with no rows is null. */
export interface TrainReport {
  /** Its name. Earlier releases left it out. */
  job?: string;
  /** The learner that was fitted, with all its parameters, as a manifest would give them. Earlier releases left it out. */
  model?: Record<string, object>;
  rows: { read: number; train: number; validation: number; test: number };
  labels: string[];
  fit: FitSummary;
  train: Metrics | null;
  validation: Metrics | null;
  test: Metrics | null;
  /** Of the test rows, or else the validation or training rows. Earlier releases left it out. */
  judged?: Judgement;
  tuning?: TuningReport;
  leaderboard?: Standing[];
  /** The Delta and Iceberg tables that were read, if any. */
  tables?: PinnedTable[];
  warnings: string[];
  /**
   * `fit` is that of the one model, and `tune` of all the trials before it. The total is also split by where it was
   * spent, except in jobs that an earlier release ran.
   */
  seconds: { load: number; tune?: number; fit: number; evaluate: number; total: number } & Partial<TimeSpent>;
}

export interface EvaluateReport {
  rows: { read: number; test: number };
  labels: string[];
  test: Metrics;
  tables?: PinnedTable[];
  warnings: string[];
  seconds: { load: number; evaluate: number; total: number };
}

export interface PredictReport {
  rows: { read: number; scored: number };
  warnings: string[];
  seconds: { total: number };
}

export interface DescribeReport {
  rows: { read: number };
  by: string | null;
  /** With no `by`, one. */
  groups: { value: string | null; rows: number; columns: ColumnSummary[] }[];
  /** For a proposal, the pattern or the vectors that stand for what was left out as sparse. */
  leftSparse?: string[];
  warnings: string[];
}

export interface SqlReport extends Omit<Answer, "notices"> {
  truncated: boolean;
  warnings: string[];
}

export interface Reports {
  describe: DescribeReport;
  sql: SqlReport;
  train: TrainReport;
  evaluate: EvaluateReport;
  predict: PredictReport;
}

export interface JobResult<Report> {
  report: Report;
  /** The text of each output file but metrics.json, by name. */
  files: Record<string, string>;
  /** Of a training job, the stamp of each list of files that it read. */
  stamps?: string[];
}

export type ResultOf<Kind extends Job["kind"]> = JobResult<Reports[Kind]>;

/** The text of every output file, by name. */
export function outputsOf({ files, report }: JobResult<unknown>): Record<string, string> {
  return { ...files, "metrics.json": `${JSON.stringify(report, null, 2)}\n` };
}
