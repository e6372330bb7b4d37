import { type Checkpoint, withCheckpoint } from "../passes/checkpoints.ts";
import type { DriverContext, Need, Progress, TimedCluster } from "../passes/contract.ts";
import { describe } from "./describe.ts";
import { evaluate } from "./evaluate.ts";
import type { Job, ResultOf } from "./job.ts";
import { JobLog } from "./job-log.ts";
import { predict } from "./predict.ts";
import { runSql } from "./sql.ts";
import { train } from "./train.ts";

type Driver<Kind extends Job["kind"]> = (
  context: DriverContext,
  jobLog: JobLog,
  job: Job & { kind: Kind },
) => Promise<ResultOf<Kind>>;

const DRIVERS: { [Kind in Job["kind"]]: Driver<Kind> } = { train, evaluate, predict, describe, sql: runSql };

export interface Observer {
  progress(progress: Progress): void;
  warn(message: string): void;
  reserve?(need: Need): void;
}

/** Drives a job to its end on any cluster. */
export async function runJob<Kind extends Job["kind"]>(
  job: Job & { kind: Kind },
  cluster: TimedCluster,
  observer: Observer,
  checkpoint?: Checkpoint,
): Promise<ResultOf<Kind>> {
  const jobLog = new JobLog(cluster);
  const context: DriverContext = {
    ...withCheckpoint(cluster, checkpoint),
    reserve: (need) => observer.reserve?.(need),
    progress: (progress) => observer.progress(progress),
    warn(message) {
      jobLog.warnings.push(message);
      observer.warn(message);
    },
  };
  const drive = DRIVERS[job.kind] as Driver<Kind>;
  return drive(context, jobLog, job);
}
