/** The public API, which proto/keelfit/v1/jobs.proto describes. */
import { once } from "node:events";
import { createReadStream } from "node:fs";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { KeelfitError, listOf, quote } from "../../engine/errors.ts";
import { parseManifest } from "../../engine/spec/manifest.ts";
import type {
  DownloadOutputsRequest,
  DownloadOutputsResponse,
  Job,
  JobServiceServer,
  ListJobsRequest,
  ListJobsResponse,
  LogEntry,
  WatchJobRequest,
  WatchJobResponse,
} from "../../proto/generated/keelfit/v1/jobs.ts";
import { hasEnded, WIRE_PHASES } from "../../proto/phases.ts";
import { assertNotEnded, type DesiredState, type ManagedJob } from "../jobs/managed-job.ts";
import type { JobControl, JobQueue } from "../jobs/queue.ts";
import type { JobRecord } from "../jobs/record.ts";
import type { StateFolder } from "../jobs/state-folder.ts";
import { streaming, unary } from "./handlers.ts";
import type { Predictor } from "./predictor.ts";

const DEFAULT_PAGE = 100;
const LARGEST_PAGE = 500;
const CHUNK_BYTES = 1 << 20;

export function jobService(
  queue: JobQueue,
  control: JobControl,
  state: StateFolder,
  predictor: Predictor,
): JobServiceServer {
  const outputsOf = ({ name, record }: ManagedJob): string => {
    if (record.phase === "Succeeded") return state.pathOf(record, "outputs");
    const remedy = hasEnded(record.phase) ? `keelfit status ${name} says more.` : `keelfit watch ${name} waits for it.`;
    throw new KeelfitError("conflict", `The job ${name} has no outputs, as it is ${record.phase}. ${remedy}`);
  };
  const inFull = async (job: ManagedJob): Promise<Job> => {
    const summary = summarize(job);
    if (job.record.phase !== "Succeeded") return summary;
    // The job may be deleted meanwhile, and its state is worth having even if someone removed its outputs.
    const text = await readFile(join(outputsOf(job), "metrics.json"), "utf8").catch(() => undefined);
    return { ...summary, metrics: text && JSON.parse(text) };
  };
  const update = async (name: string, changes: Partial<DesiredState>): Promise<{ job: Job }> => {
    const job = queue.get(name);
    assertNotEnded(job);
    await control.update(job, changes);
    return { job: summarize(job) };
  };

  async function* watch(
    { name, afterSequence }: WatchJobRequest,
    signal: AbortSignal,
  ): AsyncIterable<WatchJobResponse> {
    const job = queue.get(name);
    for (let sent = afterSequence; ; ) {
      const { version, record } = job;
      // A job that expires as soon as it ends still tells its watchers how it ended.
      if (job.isDeleted && !hasEnded(record.phase)) throw new KeelfitError("notFound", `The job ${name} was deleted.`);
      const log = record.log.filter(({ sequence }) => sequence > sent);
      yield { job: await inFull(job), log: onWire(log) };
      if (hasEnded(record.phase)) return;
      sent = log.at(-1)?.sequence ?? sent;
      if (job.version === version) await once(job, "change", { signal });
    }
  }

  async function* download({ name, files }: DownloadOutputsRequest): AsyncIterable<DownloadOutputsResponse> {
    const job = queue.get(name);
    const folder = outputsOf(job);
    const { outputs } = job.record;
    const unknown = files.find((file) => !outputs.includes(file));
    if (unknown !== undefined) {
      throw new KeelfitError("notFound", `The job ${name} has no output ${quote(unknown)}. It has ${listOf(outputs)}.`);
    }
    for (const file of outputs.filter((output) => files.length === 0 || files.includes(output))) {
      for await (const data of createReadStream(join(folder, file), { highWaterMark: CHUNK_BYTES })) {
        yield { file, data };
      }
    }
  }

  return {
    submitJob: unary(async ({ manifest }) => {
      const { job, created } = await control.submit(parseManifest(manifest, "The manifest"));
      return { job: await inFull(job), created };
    }),
    getJob: unary(async ({ name }) => ({ job: await inFull(queue.get(name)) })),
    listJobs: unary((request) => pageOf(queue.list(), request)),
    watchJob: streaming(watch),
    getJobLogs: unary(({ name }) => {
      const { record } = queue.get(name);
      return { log: onWire(record.log), workerLogs: state.workerLog(record) };
    }),
    cancelJob: unary(({ name }) => {
      const job = queue.get(name);
      job.cancel();
      return { job: summarize(job) };
    }),
    deleteJob: unary(({ name }) => control.delete(name).then(() => ({}))),
    resizeJob: unary(({ name, maxCores }) => {
      if (maxCores < 1) {
        throw new KeelfitError("usage", "max_cores must be at least 1. To free every core, suspend the job.");
      }
      return update(name, { maxCores });
    }),
    suspendJob: unary(({ name }) => update(name, { suspend: true })),
    resumeJob: unary(({ name }) => update(name, { suspend: false })),
    downloadOutputs: streaming(download),
    predict: unary((request) => predictor.predict(outputsOf(queue.get(request.name)), request)),
  };
}

/** A page's token is the place of its last job, so jobs that come and go between pages shift nothing. */
function pageOf(jobs: readonly ManagedJob[], { pageSize, pageToken }: ListJobsRequest): ListJobsResponse {
  if (!/^\d{0,16}$/.test(pageToken)) {
    throw new KeelfitError("usage", `${quote(pageToken)} is no page_token. Give the last page's next_page_token.`);
  }
  const rest = jobs.filter(({ record }) => record.createdAt > Number(pageToken));
  const page = rest.slice(0, Math.min(pageSize || DEFAULT_PAGE, LARGEST_PAGE));
  const nextPageToken = page.length < rest.length ? String(page[page.length - 1].record.createdAt) : "";
  return { jobs: page.map(summarize), nextPageToken };
}

function onWire(log: JobRecord["log"]): LogEntry[] {
  return log.map(({ time, reason = "", ...entry }) => ({ ...entry, reason, time: new Date(time) }));
}

function summarize({ name, record, message, progress, registry }: ManagedJob): Job {
  const { id, size, lostWorkers, failure, outputs, headline } = record;
  const dateOf = (time: number | undefined): Date | undefined => (time === undefined ? undefined : new Date(time));
  return {
    ...{ name, id, message, progress, lostWorkers, failure, outputs, headline },
    phase: WIRE_PHASES[record.phase],
    createTime: dateOf(record.createdAt),
    startTime: dateOf(record.startedAt),
    endTime: dateOf(record.endedAt),
    size: size && { ...size, executorMemoryBytes: size.executorMemory },
    executors: registry?.executors() ?? [],
    metrics: undefined,
  };
}
