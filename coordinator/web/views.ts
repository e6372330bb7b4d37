/** Jobs as the page under web/jobs/ gets them. This is no public API: programs use gRPC. */
import type { Progress } from "../../engine/passes/contract.ts";
import type { Executor } from "../../proto/generated/keelfit/v1/jobs.ts";
import type { ManagedJob } from "../jobs/managed-job.ts";
import type { JobRecord } from "../jobs/record.ts";

export interface JobRow extends Pick<JobRecord, "phase" | "createdAt" | "headline" | "size"> {
  name: string;
  learner: string;
  message: string;
  progress?: Progress;
  attached: number;
  /** By the coordinator's clock. */
  seconds?: number;
}

export interface JobDetail extends JobRow, Pick<JobRecord, "log" | "lostWorkers"> {
  executors: Executor[];
  objectives: readonly number[];
  hasReport: boolean;
}

export function rowOf({ name, record, message, progress, registry }: ManagedJob): JobRow {
  const { phase, createdAt, headline, size, startedAt, endedAt = Date.now() } = record;
  const [learner] = Object.keys(record.manifest.spec.model);
  const seconds = startedAt && (endedAt - startedAt) / 1000;
  return { name, learner, phase, createdAt, headline, size, message, progress, attached: registry?.size ?? 0, seconds };
}

export function detailOf(job: ManagedJob): JobDetail {
  const { log, lostWorkers, outputs } = job.record;
  const [executors, hasReport] = [job.registry?.executors() ?? [], outputs.includes("report.html")];
  return { ...rowOf(job), log, lostWorkers, executors, objectives: job.objectives, hasReport };
}
