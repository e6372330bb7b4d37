import { basename } from "node:path";
import { fromFailure, KeelfitError, quote } from "../../engine/errors.ts";
import { writeOutputs } from "../../engine/outputs/folder.ts";
import type { Detail, Warned } from "../../engine/scoring/loaded-model.ts";
import type { Row } from "../../engine/scoring/rows.ts";
import type { Manifest } from "../../engine/spec/schema.ts";
import type { Prediction } from "../../engine/tasks/task.ts";
import type { JobServiceClient, PredictRequest, PredictResponse } from "../../proto/generated/keelfit/v1/jobs.ts";
import { type ClientOptions, Connection } from "./connection.ts";
import { type Job, type JobUpdate, jobFrom, type LogEntry } from "./job.ts";
import { plain, predictionFrom } from "./predictions.ts";

/**
 * A client of `keelfit coordinator`. Its calls wait out a restart of the coordinator, and fail with a KeelfitError.
 *
 *     const client = new KeelfitClient({ server: "127.0.0.1:7411" });
 *     const { name } = await client.submit(manifest);
 *     const { metrics } = await client.wait(name);
 */
export class KeelfitClient {
  readonly #connection: Connection;
  readonly #stub: JobServiceClient;

  constructor(options: ClientOptions = {}) {
    this.#connection = new Connection(options);
    this.#stub = this.#connection.stub;
  }

  /**
   * Resolves once the job is on the coordinator's disk. Submitting it again changes nothing.
   * @param manifest An object, or its text in YAML or JSON. Its paths start from the coordinator's data root.
   * @param replace Deletes any job of that name first, with its outputs.
   * @returns `dataChanged` says that the job was there already, with a model of data that has since changed.
   */
  async submit(
    manifest: Manifest | string,
    { replace = false } = {},
  ): Promise<Job & { created: boolean; dataChanged: boolean }> {
    const text = typeof manifest === "string" ? manifest : JSON.stringify(manifest);
    const { job, created, dataChanged } = await this.#connection.call(this.#stub.submitJob, {
      manifest: text,
      replace,
    });
    if (replace && !created) {
      throw new KeelfitError(
        "conflict",
        "The job was not replaced, as the coordinator is too old for that. Delete it.",
      );
    }
    return { ...jobFrom({ job }), created, dataChanged };
  }

  async get(name: string): Promise<Job> {
    return jobFrom(await this.#connection.call(this.#stub.getJob, { name }));
  }

  /** Every job, oldest first, fetched a page at a time. */
  async list({ pageSize = 0 } = {}): Promise<Job[]> {
    const all: Job[] = [];
    let pageToken = "";
    do {
      const page = await this.#connection.call(this.#stub.listJobs, { pageSize, pageToken });
      all.push(...page.jobs.map((job) => jobFrom({ job })));
      pageToken = page.nextPageToken;
    } while (pageToken);
    return all;
  }

  /** The job now and whenever it changes, until it ends. Each entry of its log comes once. */
  async *watch(name: string, { signal }: { signal?: AbortSignal } = {}): AsyncIterable<JobUpdate> {
    let afterSequence = 0;
    const responses = this.#connection.stream(
      (metadata) => this.#stub.watchJob({ name, afterSequence }, metadata),
      signal,
    );
    for await (const response of responses) {
      afterSequence = response.log.at(-1)?.sequence ?? afterSequence;
      yield { job: jobFrom(response), log: response.log as LogEntry[] };
    }
  }

  /** Resolves when the job succeeds, and rejects with the cause if it fails or is cancelled. */
  async wait(name: string, options: { signal?: AbortSignal; onUpdate?(update: JobUpdate): void } = {}): Promise<Job> {
    let job: Job | undefined;
    for await (const update of this.watch(name, options)) {
      options.onUpdate?.(update);
      job = update.job;
    }
    if (job?.phase === "Succeeded") return job;
    throw fromFailure(job?.failure ?? { code: "failed", message: `The job ${name} was cancelled.` });
  }

  /** The job's log so far, and the last words of workers that have gone. */
  async logs(name: string): Promise<{ log: LogEntry[]; workerLogs: string }> {
    const { log, workerLogs } = await this.#connection.call(this.#stub.getJobLogs, { name });
    return { log: log as LogEntry[], workerLogs };
  }

  async cancel(name: string): Promise<Job> {
    return jobFrom(await this.#connection.call(this.#stub.cancelJob, { name }));
  }

  /** Ends the job, and removes its record and its outputs. */
  async delete(name: string): Promise<void> {
    await this.#connection.call(this.#stub.deleteJob, { name });
  }

  async resize(name: string, maxCores: number): Promise<Job> {
    if (!Number.isInteger(maxCores) || maxCores < 1 || maxCores >= 2 ** 32) {
      throw new KeelfitError("usage", `maxCores must be a whole number, at least 1, not ${maxCores}.`);
    }
    return jobFrom(await this.#connection.call(this.#stub.resizeJob, { name, maxCores }));
  }

  async suspend(name: string): Promise<Job> {
    return jobFrom(await this.#connection.call(this.#stub.suspendJob, { name }));
  }

  async resume(name: string): Promise<Job> {
    return jobFrom(await this.#connection.call(this.#stub.resumeJob, { name }));
  }

  /** The bytes of the job's output files, or of those named, by name. */
  async outputs(name: string, files: readonly string[] = []): Promise<Record<string, Buffer>> {
    const chunks = new Map<string, Buffer[]>();
    const responses = this.#connection.stream((metadata) => {
      chunks.clear();
      return this.#stub.downloadOutputs({ name, files: [...files] }, metadata);
    });
    for await (const { file, data } of responses) if (!chunks.get(file)?.push(data)) chunks.set(file, [data]);
    return Object.fromEntries([...chunks].map(([file, parts]) => [file, Buffer.concat(parts)]));
  }

  /** Writes the job's output files into a folder, each whole or not at all, and resolves with their names. */
  async download(name: string, folder: string): Promise<string[]> {
    const files = await this.outputs(name);
    const unsafe = Object.keys(files).find((file) => file !== basename(file) || /^(\.|$)/.test(file));
    if (unsafe !== undefined) {
      throw new KeelfitError("failed", `The coordinator sent a file named ${quote(unsafe)}. Nothing was written.`);
    }
    await writeOutputs(folder, files);
    return Object.keys(files);
  }

  /** Scores up to 10,000 raw rows with the job's model. */
  async predict(
    name: string,
    rows: readonly Row[],
    detail: Detail = {},
  ): Promise<{ predictions: Prediction[] } & Warned> {
    const onWire = rows.map((row) => Object.fromEntries(Object.entries(row).map(([key, cell]) => [key, plain(cell)])));
    const { predictions, warnings } = await this.#predict({ name, rows: onWire, arrow: Buffer.alloc(0) }, detail);
    return { predictions: predictions.map(predictionFrom), warnings };
  }

  /** From an Arrow IPC stream or file, to a stream with the columns that `keelfit predict` writes. */
  async predictArrow(name: string, bytes: Uint8Array, detail: Detail = {}): Promise<{ arrow: Uint8Array } & Warned> {
    if (bytes.length === 0) throw new KeelfitError("data", "The Arrow batch is empty: it has not even a schema.");
    const { arrow, warnings } = await this.#predict({ name, rows: [], arrow: Buffer.from(bytes) }, detail);
    return { arrow, warnings };
  }

  async #predict(
    request: Omit<PredictRequest, keyof Detail>,
    { margin = false, explain = false }: Detail,
  ): Promise<PredictResponse> {
    const response = await this.#connection.call(this.#stub.predict, { ...request, margin, explain });
    if (response.hasMargins || !(margin || explain)) return response;
    throw new KeelfitError(
      "conflict",
      "The coordinator is too old to give margins. Upgrade it, or download the model.",
    );
  }

  close(): void {
    this.#connection.close();
  }
}
