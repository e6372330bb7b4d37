/** The public API, which proto/keelfit/v1/jobs.proto describes. */
import { once } from "node:events";
import { KeelfitError, listOf, quote } from "../../engine/errors.ts";
import type { Logger } from "../../engine/log.ts";
import { parseManifest } from "../../engine/spec/manifest.ts";
import type {
  DownloadOutputsRequest,
  DownloadOutputsResponse,
  Job,
  JobServiceServer,
  ListJobsRequest,
  ListJobsResponse,
  LogEntry,
  SubmitJobRequest,
  SubmitJobResponse,
  WatchJobRequest,
  WatchJobResponse,
} from "../../proto/generated/keelfit/v1/jobs.ts";
import { hasEnded, WIRE_PHASES } from "../../proto/phases.ts";
import { readOutput } from "../jobs/deliver.ts";
import { assertNotEnded, type DesiredState, type ManagedJob } from "../jobs/managed-job.ts";
import type { JobControl, JobQueue } from "../jobs/queue.ts";
import type { JobRecord } from "../jobs/record.ts";
import type { StateFolder } from "../jobs/state-folder.ts";
import { callerOf } from "./authentication.ts";
import { type CallContext, streaming, unary } from "./handlers.ts";
import type { Predictor } from "./predictor.ts";

const DEFAULT_PAGE = 100;
const LARGEST_PAGE = 500;
const CHUNK_BYTES = 1 << 20;

export function jobService(
  queue: JobQueue,
  control: JobControl,
  state: StateFolder,
  predictor: Predictor,
  log: Logger,
): JobServiceServer {
  const withOutputs = (name: string): JobRecord => {
    const { record } = queue.get(name);
    if (record.outputs.length > 0) return record;
    const remedy = hasEnded(record.phase) ? `keelfit status ${name} says more.` : `keelfit watch ${name} waits for it.`;
    throw new KeelfitError("conflict", `The job ${name} has no outputs, as it is ${record.phase}. ${remedy}`);
  };
  const inFull = async (job: ManagedJob): Promise<Job> => {
    const summary = summarize(job);
    if (job.record.outputs.length === 0) return summary;
    // The job may be deleted meanwhile, and its state is worth having even if someone removed its outputs.
    const bytes = await readOutput(state, job.record, "metrics.json").catch(() => undefined);
    return { ...summary, metrics: bytes && JSON.parse(bytes.toString()) };
  };
  /** Refuses a change to another's job, and logs who asked. Returns the caller's name. */
  const authorize = (action: string, name: string, { metadata }: CallContext): string => {
    const [caller, record] = [callerOf(metadata), queue.find(name)?.record];
    // On Kubernetes a name may be that of a refused TrainingJob, which is in no queue and is nobody's.
    const isAllowed = caller.role === "admin" || (record ? record.owner === caller.name : action === "submit");
    log.info({ caller: caller.name, action, job: name.slice(0, 100) }, isAllowed ? "asked" : "refused");
    if (isAllowed) return caller.name;
    const { owner = "an admin" } = queue.get(name).record;
    throw new KeelfitError("forbidden", `The job ${name} belongs to ${owner}. Ask them, or use another name.`);
  };
  const update = async (
    action: string,
    name: string,
    context: CallContext,
    changes: Partial<DesiredState>,
  ): Promise<{ job: Job }> => {
    authorize(action, name, context);
    const job = queue.get(name);
    assertNotEnded(job);
    await control.update(job, changes);
    return { job: summarize(job) };
  };

  async function submit(request: SubmitJobRequest, context: CallContext): Promise<SubmitJobResponse> {
    const manifest = parseManifest(request.manifest, "The manifest");
    const { name } = manifest.metadata;
    const replaces = request.replace && queue.find(name) !== undefined;
    const owner = authorize(replaces ? "replace" : "submit", name, context);
    if (replaces) {
      queue.assertAdmissible(manifest.spec);
      await control.delete(name);
      authorize("submit", name, context);
    }
    const { job, created } = await control.submit(manifest, owner);
    return { job: await inFull(job), created, dataChanged: !created && (await queue.hasDataChanged(job)) };
  }

  async function* watch(
    { name, afterSequence }: WatchJobRequest,
    { signal }: CallContext,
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

  async function* download(
    { name, files }: DownloadOutputsRequest,
    { metadata }: CallContext,
  ): AsyncIterable<DownloadOutputsResponse> {
    const record = withOutputs(name);
    const { outputs } = record;
    log.info({ caller: callerOf(metadata).name, action: "download", job: name }, "asked");
    const unknown = files.find((file) => !outputs.includes(file));
    if (unknown !== undefined) {
      throw new KeelfitError("notFound", `The job ${name} has no output ${quote(unknown)}. It has ${listOf(outputs)}.`);
    }
    for (const file of outputs.filter((output) => files.length === 0 || files.includes(output))) {
      const bytes = await readOutput(state, record, file);
      for (let at = 0; at < bytes.length; at += CHUNK_BYTES) yield { file, data: bytes.subarray(at, at + CHUNK_BYTES) };
    }
  }

  return {
    submitJob: unary(submit),
    getJob: unary(async ({ name }) => ({ job: await inFull(queue.get(name)) })),
    listJobs: unary((request) => pageOf(queue.list(), request)),
    watchJob: streaming(watch),
    getJobLogs: unary(({ name }) => {
      const { record } = queue.get(name);
      return { log: onWire(record.log), workerLogs: state.workerLog(record) };
    }),
    cancelJob: unary(({ name }, context) => {
      authorize("cancel", name, context);
      const job = queue.get(name);
      job.cancel();
      return { job: summarize(job) };
    }),
    deleteJob: unary(({ name }, context) => {
      authorize("delete", name, context);
      return control.delete(name).then(() => ({}));
    }),
    resizeJob: unary(({ name, maxCores }, context) => {
      if (maxCores < 1) {
        throw new KeelfitError("usage", "max_cores must be at least 1. To free every core, suspend the job.");
      }
      return update("resize", name, context, { maxCores });
    }),
    suspendJob: unary(({ name }, context) => update("suspend", name, context, { suspend: true })),
    resumeJob: unary(({ name }, context) => update("resume", name, context, { suspend: false })),
    downloadOutputs: streaming(download),
    predict: unary((request, { metadata, signal }) => {
      const record = withOutputs(request.name);
      log.debug({ caller: callerOf(metadata).name, action: "predict", job: request.name }, "asked");
      const model = { folder: state.pathOf(record, "outputs"), digest: record.digests?.["model.json"] };
      return predictor.predict(model, request, signal);
    }),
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
  const { id, size, lostWorkers, failure, outputs, headline, owner = "" } = record;
  const dateOf = (time: number | undefined): Date | undefined => (time === undefined ? undefined : new Date(time));
  return {
    ...{ name, id, message, progress, lostWorkers, failure, outputs, headline, owner },
    phase: WIRE_PHASES[record.phase],
    createTime: dateOf(record.createdAt),
    startTime: dateOf(record.startedAt),
    endTime: dateOf(record.endedAt),
    size: size && { ...size, executorMemoryBytes: size.executorMemory },
    executors: registry?.executors() ?? [],
    metrics: undefined,
  };
}
