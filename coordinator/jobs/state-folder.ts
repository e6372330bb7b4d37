/**
 * What a coordinator keeps on disk:
 *
 *     lock                        held by the coordinator that uses the folder
 *     token                       if none was given
 *     worker-port                 where local workers that outlive a coordinator look for the next
 *     namespace                   the Kubernetes namespace whose TrainingJobs these are
 *     jobs/NAME.ID/job.json       the job exists if this does
 *     jobs/NAME.ID/workers.log    the last words of its workers
 *     jobs/NAME.ID/outputs/       once it has a model
 *     jobs/NAME.ID/checkpoint     until it ends
 *     jobs/NAME.ID/scratch/       until it ends
 *
 * Small files are replaced whole and flushed before anything depends on them.
 */
import {
  accessSync,
  closeSync,
  constants,
  existsSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { causeOf, isSystemError, KeelfitError } from "../../engine/errors.ts";
import type { Logger } from "../../engine/log.ts";
import { hasEnded } from "../../proto/phases.ts";
import { newToken } from "../tokens.ts";
import { type JobRecord, parseRecord } from "./record.ts";

const JOB_FOLDER = /\.[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;
const LONGEST_WORKER_LOG = 1 << 18;
const WHOLE = { recursive: true, force: true, maxRetries: 3 };

export class StateFolder {
  readonly path: string;
  readonly #jobs: string;

  constructor(path: string) {
    try {
      mkdirSync(join(path, "jobs"), { recursive: true, mode: 0o700 });
      accessSync(path, constants.W_OK);
      this.path = realpathSync.native(path);
    } catch (error) {
      throw unusable(path, "--state-dir", error);
    }
    this.#jobs = join(this.path, "jobs");
  }

  get tokenPath(): string {
    return join(this.path, "token");
  }

  /** Made the first time that it is asked for. */
  token(): string {
    if (!existsSync(this.tokenPath)) this.#replace(this.tokenPath, `${newToken()}\n`);
    return readFileSync(this.tokenPath, "utf8").trim();
  }

  get workerPort(): number | undefined {
    const path = join(this.path, "worker-port");
    return (existsSync(path) && Number(readFileSync(path, "utf8"))) || undefined;
  }

  set workerPort(port: number) {
    if (port !== this.workerPort) this.#replace(join(this.path, "worker-port"), `${port}\n`);
  }

  /** An operator deletes any job that has no TrainingJob, so it must not be given jobs from anywhere else. */
  bindTo(namespace: string): void {
    const path = join(this.path, "namespace");
    if (existsSync(path) && readFileSync(path, "utf8") === namespace) return;
    if (readdirSync(this.#jobs).some((entry) => JOB_FOLDER.test(entry))) {
      const problem = `${this.path} holds jobs that are not those of the namespace ${namespace}`;
      throw new KeelfitError("usage", `${problem}. Give this coordinator a state folder of its own.`);
    }
    this.#replace(path, namespace);
  }

  /** As far as there is room: no job should fail for this. */
  keepWorkerLog(record: JobRecord, worker: string, text: string): void {
    if (text.trim() === "") return;
    try {
      const log = `${this.workerLog(record)}==> ${worker} <==\n${text.trim()}\n`;
      writeFileSync(this.pathOf(record, "workers.log"), log.slice(-LONGEST_WORKER_LOG), { mode: 0o600 });
    } catch {}
  }

  workerLog(record: JobRecord): string {
    const path = this.pathOf(record, "workers.log");
    return existsSync(path) ? readFileSync(path, "utf8") : "";
  }

  pathOf(
    { manifest, id }: JobRecord,
    part: "" | "job.json" | "outputs" | "checkpoint" | "scratch" | "workers.log",
  ): string {
    return join(this.#jobs, `${manifest.metadata.name}.${id}`, part);
  }

  /** Oldest first. It finishes any removal that a crash cut short, and leaves a damaged record as it is. */
  load(log: Logger): JobRecord[] {
    const records: JobRecord[] = [];
    for (const name of readdirSync(this.#jobs).filter((entry) => JOB_FOLDER.test(entry))) {
      const path = join(this.#jobs, name, "job.json");
      try {
        if (existsSync(path)) records.push(parseRecord(readFileSync(path, "utf8"), path));
        else rmSync(dirname(path), WHOLE);
      } catch (error) {
        if (error instanceof KeelfitError && error.code === "usage") throw error;
        log.error(
          { path, cause: causeOf(error) },
          "left out a job whose record is damaged: mend it, or remove its folder",
        );
      }
    }
    for (const record of records) {
      if (hasEnded(record.phase)) for (const path of this.#leftoversOf(record)) rmSync(path, WHOLE);
    }
    return records.sort((a, b) => a.createdAt - b.createdAt);
  }

  create(record: JobRecord): void {
    const folder = this.pathOf(record, "");
    try {
      this.#writing(() => mkdirSync(folder, { mode: 0o700 }));
      this.save(record);
      flushFolder(this.#jobs);
    } catch (error) {
      rmSync(folder, WHOLE);
      throw error;
    }
  }

  save(record: JobRecord): void {
    this.#replace(this.pathOf(record, "job.json"), `${JSON.stringify(record)}\n`);
  }

  /** Removes what a job that has ended no longer needs. */
  async tidy(record: JobRecord): Promise<void> {
    for (const path of this.#leftoversOf(record)) await rm(path, WHOLE);
  }

  /** From now on the job does not exist, though its files do until `erase`. */
  forget(record: JobRecord): void {
    this.#writing(() => rmSync(this.pathOf(record, "job.json"), { force: true }));
    flushFolder(this.pathOf(record, ""));
  }

  erase(record: JobRecord): Promise<void> {
    return rm(this.pathOf(record, ""), WHOLE);
  }

  #leftoversOf(record: JobRecord): string[] {
    const paths = [this.pathOf(record, "checkpoint"), this.pathOf(record, "scratch")];
    return record.outputs.length > 0 ? paths : [...paths, this.pathOf(record, "outputs")];
  }

  #replace(path: string, text: string): void {
    const partial = `${path}.partial`;
    try {
      this.#writing(() => {
        writeFileSync(partial, text, { mode: 0o600, flush: true });
        renameSync(partial, path);
      });
    } catch (error) {
      rmSync(partial, { force: true });
      throw error;
    }
    flushFolder(dirname(path));
  }

  #writing(write: () => void): void {
    try {
      write();
    } catch (error) {
      const problem = `Cannot write to the coordinator's state folder ${this.path}: ${causeOf(error)}`;
      throw new KeelfitError("failed", `${problem}. Nothing was changed. Deleting old jobs makes room.`, {
        cause: error,
      });
    }
  }
}

export function unusable(folder: string, flag: string, error: unknown): KeelfitError {
  const remedy =
    isSystemError(error) && error.code === "EACCES"
      ? `Give the folder to user ${process.getuid?.()}. Or on Kubernetes, set the chart's podSecurityContext to its owner.`
      : "Choose another.";
  return new KeelfitError("usage", `Cannot use ${folder} as ${flag}: ${causeOf(error)}. ${remedy}`);
}

function flushFolder(path: string): void {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, "r");
    fsyncSync(descriptor);
  } catch {
    // Some network file systems cannot flush a folder.
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
