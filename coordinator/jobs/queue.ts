/** All of a coordinator's jobs: takes them in, finds them, and gives them cores in order. */
import { randomUUID } from "node:crypto";
import { EventEmitter } from "node:events";
import { isDeepStrictEqual } from "node:util";
import { causeOf, counted, KeelfitError, nearest, quote } from "../../engine/errors.ts";
import { assertWritable } from "../../engine/outputs/folder.ts";
import { assertPatternInside, outputFolder } from "../../engine/sources/fence.ts";
import { stampsNow } from "../../engine/sources/stamp.ts";
import type { ClusterSpec, JobSpec, TrainingJob } from "../../engine/spec/schema.ts";
import { hasEnded } from "../../proto/phases.ts";
import { isSameToken, newToken } from "../tokens.ts";
import type { WorkerRegistry } from "../worker-registry.ts";
import { admit, fullSize } from "./admission.ts";
import { type DesiredState, type JobContext, ManagedJob } from "./managed-job.ts";
import { type JobRecord, STATE_VERSION } from "./record.ts";

/**
 * How long workers and machines that outlived the last coordinator get to come back, before cores are shared out anew.
 */
const RECOVERY_MILLISECONDS = 3000;
const SWEEP_MILLISECONDS = 1000;

/** Where changes to the set of jobs go: the queue itself, or whatever it must agree with. */
export interface JobControl {
  /** @param owner The name of the caller's token. */
  submit(manifest: TrainingJob, owner: string): Submitted | Promise<Submitted>;
  update(job: ManagedJob, changes: Partial<DesiredState>): void | Promise<void>;
  delete(name: string): Promise<void>;
}

export interface Submitted {
  job: ManagedJob;
  created: boolean;
}

export class JobQueue extends EventEmitter<{ change: [ManagedJob] }> implements JobControl {
  /** By name, oldest first. */
  readonly #jobs = new Map<string, ManagedJob>();
  /** By id, which a worker's token starts with. */
  readonly #byId = new Map<string, ManagedJob>();
  readonly #timers: NodeJS.Timeout[] = [];
  #lastCreatedAt = 0;
  readonly #expiring = new Set<ManagedJob>();
  #isOpen = false;
  #isScheduled = false;

  /** Takes up the jobs in the state folder. It starts no worker until `open`. */
  constructor(
    private readonly context: JobContext,
    private readonly maxQueued: number,
  ) {
    super();
    for (const record of context.state.load(context.log)) this.#add(record);
    const active = this.list().filter((job) => job.isActive);
    const most = Math.max(1, ...active.map(({ record }) => record.driverBytes ?? 0));
    for (const job of active) job.recover(job.record.driverBytes === most);
    context.launcher.onCapacityChange = () => this.#scheduleSoon();
  }

  /** @param control What deletes a job whose time to live has ended. */
  open(control: JobControl): void {
    const begin = (): void => {
      this.#isOpen = true;
      this.#schedule();
    };
    if (this.list().some((job) => job.isActive)) this.#timers.push(setTimeout(begin, RECOVERY_MILLISECONDS));
    else begin();
    this.#timers.push(setInterval(() => this.#sweep(control), SWEEP_MILLISECONDS));
  }

  async close(keepWorkers: boolean): Promise<void> {
    this.#isOpen = false;
    for (const timer of this.#timers) clearTimeout(timer);
    await Promise.all(this.list().map((job) => job.shutDown(keepWorkers)));
  }

  list(): ManagedJob[] {
    return [...this.#jobs.values()];
  }

  find(name: string): ManagedJob | undefined {
    return this.#jobs.get(name);
  }

  get(name: string): ManagedJob {
    const job = this.find(name);
    if (job) return job;
    const similar = nearest(name.slice(0, 100), [...this.#jobs.keys()]);
    const remedy = similar ? `Did you mean ${similar}?` : "keelfit list shows them all.";
    throw new KeelfitError("notFound", `There is no job named ${quote(name)}. ${remedy}`);
  }

  registryFor(token: string): WorkerRegistry | undefined {
    const job = this.#byId.get(token.split(".")[0]);
    return job && isSameToken(token, job.record.workerToken) ? job.registry : undefined;
  }

  submit(manifest: TrainingJob, owner: string | undefined, id: string = randomUUID()): Submitted {
    const { metadata, spec } = manifest;
    const known = this.find(metadata.name);
    if (known) {
      const changes = this.changesFrom(known, manifest);
      if (changes) this.update(known, changes);
      return { job: known, created: false };
    }
    this.assertAdmissible(spec);
    const createdAt = Math.max(Date.now(), this.#lastCreatedAt + 1);
    const record: JobRecord = {
      formatVersion: STATE_VERSION,
      id,
      manifest,
      owner,
      maxCores: spec.cluster.maxCores,
      phase: spec.suspend ? "Suspended" : "Queued",
      workerToken: `${id}.${newToken()}`,
      createdAt,
      attempts: 0,
      lostWorkers: 0,
      outputs: [],
      log: [{ sequence: 1, time: createdAt, level: "info", message: "Submitted." }],
    };
    this.context.state.create(record);
    const job = this.#add(record);
    this.context.log.info({ job: job.name, id }, "Submitted.");
    this.#schedule();
    this.emit("change", job);
    return { job, created: true };
  }

  update(job: ManagedJob, changes: Partial<DesiredState>): void {
    job.update(this.wishesAfter(job, changes));
    this.#schedule();
  }

  async delete(name: string): Promise<void> {
    await this.remove(this.get(name));
  }

  /** The job is gone when this returns, and its files are when it resolves. */
  remove(job: ManagedJob): Promise<unknown> {
    const erased = job.delete();
    this.#jobs.delete(job.name);
    this.#byId.delete(job.record.id);
    this.context.log.info({ job: job.name }, "Deleted.");
    return erased;
  }

  assertAdmissible(spec: JobSpec): void {
    const waiting = this.list().filter((job) => !job.isActive && !hasEnded(job.record.phase)).length;
    if (waiting >= this.maxQueued) {
      const full = `The queue is full, with ${counted(waiting, "job")} waiting`;
      throw new KeelfitError("busy", `${full}. Try again later, or raise the coordinator's --max-queued.`);
    }
    this.#assertInsideRoot(spec);
    this.#assertFits(spec.cluster);
  }

  /** Whether a job that has a model would read other files, or other versions of them, if it ran now. */
  async hasDataChanged({ record: { stamps, manifest } }: ManagedJob): Promise<boolean> {
    return stamps !== undefined && !isDeepStrictEqual(stamps, await stampsNow(manifest.spec, this.context.fence));
  }

  /** Throws if the job could not run so. */
  wishesAfter(job: ManagedJob, changes: Partial<DesiredState>): DesiredState {
    const desired = { ...job.desired, ...changes };
    if (desired.maxCores !== job.desired.maxCores) this.#assertFits({ ...job.cluster, maxCores: desired.maxCores });
    return desired;
  }

  /** What a manifest under the job's name asks for, if anything. Throws if it is another job's. */
  changesFrom(job: ManagedJob, manifest: TrainingJob): DesiredState | undefined {
    // Through JSON, as the stored one has been if the coordinator restarted.
    const differs = (view: (spec: JobSpec) => unknown): boolean => {
      const [given, known] = [manifest, job.record.manifest].map(({ spec }) => JSON.parse(JSON.stringify(view(spec))));
      return !isDeepStrictEqual(given, known);
    };
    if (differs((spec) => ({ ...spec, suspend: false, cluster: { ...spec.cluster, maxCores: undefined } }))) {
      const problem = `A job named ${job.name} exists, and only its cluster.maxCores and suspend can change`;
      throw new KeelfitError(
        "exists",
        `${problem}. Submit it with --replace, delete it first, or choose another metadata.name.`,
      );
    }
    const { cluster, suspend } = manifest.spec;
    const isNews = differs((spec) => spec) && !hasEnded(job.record.phase);
    return isNews ? { maxCores: cluster.maxCores, suspend, manifest } : undefined;
  }

  /** For a quick refusal. A driver checks every file again as it lists them. */
  #assertInsideRoot({ data, testData, output }: JobSpec): void {
    const { fence } = this.context;
    const sources = { data, "data.join": data.join, testData, "testData.join": testData?.join };
    for (const [field, source] of Object.entries(sources)) {
      for (const pattern of source?.paths ?? []) assertPatternInside(fence, pattern, `spec.${field}`);
    }
    if (output) assertWritable(outputFolder(fence.root, output.path, fence));
  }

  #assertFits(cluster: ClusterSpec): void {
    const capacity = this.context.launcher.capacity();
    if (capacity.hosts.length > 0) fullSize(cluster, capacity);
  }

  #add(record: JobRecord): ManagedJob {
    const job = new ManagedJob(record, this.context, () => this.#scheduleSoon());
    job.on("change", () => this.emit("change", job));
    this.#jobs.set(job.name, job);
    this.#byId.set(record.id, job);
    this.#lastCreatedAt = record.createdAt;
    return job;
  }

  /** Not at once, as a launcher or a job may be in the middle of a change of its own. */
  #scheduleSoon(): void {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    queueMicrotask(() => {
      this.#isScheduled = false;
      this.#schedule();
    });
  }

  #schedule(): void {
    if (!this.#isOpen) return;
    const jobs = this.list().filter((job) => job.wantsCores);
    const requests = jobs.map(({ name, cluster, isActive, record }) => ({
      name,
      cluster,
      size: isActive ? record.size : undefined,
    }));
    for (const [at, admission] of admit(requests, this.context.launcher.capacity()).entries())
      jobs[at].grant(admission);
  }

  #sweep(control: JobControl): void {
    for (const job of this.list()) {
      job.saveIfBehind();
      const { endedAt = Infinity, manifest } = job.record;
      const hasExpired = Date.now() >= endedAt + 1000 * (manifest.spec.ttlSecondsAfterFinished ?? Infinity);
      if (!hasExpired || this.#expiring.has(job)) continue;
      this.#expiring.add(job);
      control
        .delete(job.name)
        .catch((error) =>
          this.context.log.error({ job: job.name, cause: causeOf(error) }, "cannot delete an expired job"),
        )
        .finally(() => this.#expiring.delete(job));
    }
  }
}
