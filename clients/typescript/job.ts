/** A job as programs see it. `keelfit status --json` prints the same. */

import { KeelfitError } from "../../engine/errors.ts";
import type { TrainReport } from "../../engine/jobs/job.ts";
import type { BoostingFit, OutOfBagFit } from "../../engine/learners/fit-summary.ts";
import type { Progress } from "../../engine/passes/contract.ts";
import type * as wire from "../../proto/generated/keelfit/v1/jobs.ts";
import { PHASES, type Phase, WIRE_PHASES } from "../../proto/phases.ts";

/** What metrics.json holds. These fields of `fit` can be read without first asking which kind of fit it is. */
export interface Metrics extends TrainReport {
  fit: TrainReport["fit"] & Partial<Pick<BoostingFit, "iterations" | "objective"> & Pick<OutOfBagFit, "outOfBagError">>;
}

export interface Job extends Omit<wire.Job, "phase" | "progress" | "metrics"> {
  phase: Phase;
  progress?: Progress;
  /** What metrics.json holds, once the job has succeeded. A list of jobs leaves it out. */
  metrics?: Metrics;
}

export interface LogEntry extends Omit<wire.LogEntry, "level"> {
  level: "info" | "notice" | "warning" | "error";
}

export interface JobUpdate {
  job: Job;
  /** The entries since the last update. */
  log: LogEntry[];
}

export function jobFrom({ job }: { job?: wire.Job }): Job {
  const phase = PHASES.find((known) => WIRE_PHASES[known] === job?.phase);
  if (!job || !phase) {
    throw new KeelfitError("usage", "The coordinator sent a job that this client cannot read. Upgrade it.");
  }
  return {
    ...job,
    phase,
    progress: job.progress as Progress | undefined,
    metrics: job.metrics as Metrics | undefined,
  };
}
