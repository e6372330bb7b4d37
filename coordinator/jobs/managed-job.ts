/**
 * One job through its life:
 *
 *     Queued -> Starting -> Running -> Succeeded or Failed
 *
 * Until it ends it can be Cancelled, or Suspended and later Queued again. Phases change at once, and the workers
 * and files that a change leaves behind are cleared up after it.
 */

import { isDeepStrictEqual } from "node:util";
import { causeOf, counted, KeelfitError, toFailure } from "../../engine/errors.ts";
import type { ResultOf } from "../../engine/jobs/job.ts";
import type { TimeSpent } from "../../engine/jobs/time-spent.ts";
import { timeSpentIn } from "../../engine/jobs/time-spent.ts";
import type { Logger } from "../../engine/log.ts";
import { type Progress, recordObjective } from "../../engine/passes/contract.ts";
import type { Fence } from "../../engine/sources/fence.ts";
import { formatMemory } from "../../engine/spec/memory.ts";
import type { ClusterSpec, TrainingJob } from "../../engine/spec/schema.ts";
import { hasEnded } from "../../proto/phases.ts";
import { type DriverMemory, MORE_MEMORY } from "../driver/memory.ts";
import { Execution, type ExecutionObserver } from "../execution.ts";
import type { Launcher, PendingReason, Size } from "../launchers/launcher.ts";
import type { WorkerRegistry } from "../worker-registry.ts";
import type { Admission } from "./admission.ts";
import { deliver } from "./deliver.ts";
import type { JobRecord } from "./record.ts";
import type { StateFolder } from "./state-folder.ts";
import { type Entry, StoredJob } from "./stored-job.ts";

const MOST_CRASHES = 3;

export interface JobContext {
  readonly state: StateFolder;
  readonly fence: Fence;
  readonly launcher: Launcher;
  readonly memory: DriverMemory;
  readonly log: Logger;
}

/** What may change while a job lives. */
export interface DesiredState {
  readonly maxCores: number | undefined;
  readonly suspend: boolean;
  /** The submission that asks for them, if one does. */
  readonly manifest?: TrainingJob;
}

export class ManagedJob extends StoredJob {
  progress?: Progress;
  /** If this coordinator saw it succeed. */
  timeSpent?: TimeSpent;
  /** At each iteration that this coordinator has seen. */
  readonly objectives: number[] = [];
  #waiting?: string;
  #execution?: Execution<"train">;
  /** Resolves when all that was asked to stop has stopped, and all that was being written is written. */
  #settled: Promise<unknown> = Promise.resolve();
  #unsettled = 0;

  /** @param onCapacityChange Told when the job may want, or free, cores. */
  constructor(
    record: JobRecord,
    private readonly context: JobContext,
    private readonly onCapacityChange: () => void,
  ) {
    super(record, context.state, context.log.child({ job: record.manifest.metadata.name }));
  }

  get cluster(): ClusterSpec {
    return { ...this.record.manifest.spec.cluster, maxCores: this.record.maxCores };
  }

  get desired(): DesiredState {
    return { maxCores: this.record.maxCores, suspend: this.record.phase === "Suspended" };
  }

  get registry(): WorkerRegistry | undefined {
    return this.#execution?.registry;
  }

  get pendingReason(): PendingReason | undefined {
    return this.#execution?.pendingReason;
  }

  get isActive(): boolean {
    return this.record.phase === "Starting" || this.record.phase === "Running";
  }

  /** A job that was just resumed waits until its last driver has let go of the checkpoint. */
  get wantsCores(): boolean {
    return this.isActive || (this.record.phase === "Queued" && this.#unsettled === 0);
  }

  /** What it is waiting for, or why it failed. */
  get message(): string {
    return this.record.failure?.message ?? this.#waiting ?? this.pendingReason?.message ?? "";
  }

  /**
   * Goes on with a job that an earlier coordinator was running. It has only that one's workers until it is granted a
   * size.
   * @param isSuspect It held the most memory when that coordinator died, and so may be why.
   */
  recover(isSuspect: boolean): void {
    const { driverBytes = 0, crashes: before = 0 } = this.record;
    const crashes = before + Number(isSuspect);
    if (crashes < MOST_CRASHES) {
      this.#start({ crashes }, { level: "notice", message: "The coordinator restarted." });
      return;
    }
    const held = `while this job was its largest, at ${formatMemory(driverBytes)}`;
    const message = `The coordinator died ${crashes} times ${held}. Fit a smaller model, or ${MORE_MEMORY}.`;
    this.#end({ phase: "Failed", failure: { code: "failed", message } }, { level: "error", message });
  }

  grant({ size, waiting, notices = [] }: Admission): void {
    if (waiting !== this.#waiting) {
      this.#waiting = waiting;
      this.announce();
    }
    if (!size) return;
    if (!this.isActive) {
      for (const message of notices) this.#say("notice", message);
      const now = Date.now();
      const changes = { phase: "Starting", size, startedAt: this.record.startedAt ?? now, activeSince: now } as const;
      this.#start(changes, { level: "info", message: `Starting on ${describe(size)}.` });
    } else if (!isDeepStrictEqual(size, this.record.size)) {
      this.observe({ size }, { level: "notice", message: `The job now has ${describe(size)}.` });
    }
    this.#execution?.resize(size);
  }

  /** It does nothing to a job that has ended. */
  update({ maxCores, suspend, manifest = this.record.manifest }: DesiredState): void {
    if (hasEnded(this.record.phase)) return;
    if (suspend === this.desired.suspend) {
      this.commit({ maxCores, manifest });
    } else {
      const changes = { maxCores, manifest, phase: suspend ? "Suspended" : "Queued", size: undefined } as const;
      this.commit(changes, { level: "info", message: suspend ? "Suspended." : "Resumed." });
      if (suspend) this.#stop();
    }
    this.onCapacityChange();
  }

  cancel(): void {
    if (hasEnded(this.record.phase)) return;
    this.commit({ phase: "Cancelled", endedAt: Date.now() }, { level: "info", message: "Cancelled." });
    this.#stop();
  }

  /** Throws at once if the job cannot be deleted. Otherwise it is gone, and its files are when this resolves. */
  delete(): Promise<unknown> {
    this.context.state.forget(this.record);
    this.isDeleted = true;
    this.#stop();
    return this.#then(() => this.context.state.erase(this.record));
  }

  /** Stops work, and changes no phase, so that the next coordinator goes on with it. */
  async shutDown(keepWorkers: boolean): Promise<void> {
    const execution = this.#execution;
    this.#execution = undefined;
    if (this.record.driverBytes) this.observe({ driverBytes: undefined });
    await Promise.all([execution?.stop(keepWorkers), this.#settled]);
    this.saveIfBehind();
  }

  #start(changes: Partial<JobRecord>, entry: Entry): void {
    const { state, fence, launcher, memory } = this.context;
    this.observe({ ...changes, attempts: this.record.attempts + 1, driverBytes: undefined }, entry);
    const {
      id: jobId,
      workerToken: token,
      attempts: attempt,
      manifest,
      activeSince = Date.now(),
      lostWorkers,
    } = this.record;
    const isCurrent = (): boolean => this.#execution === execution;
    const execution: Execution<"train"> = new Execution<"train">(
      { kind: "train", name: this.name, spec: manifest.spec, dataRoot: fence.root, fence },
      {
        launcher,
        launchSpec: { jobId, token, attempt, manifest, scratch: state.pathOf(this.record, "scratch") },
        limits: manifest.spec,
        memory,
        observer: this.#observer(isCurrent),
        log: this.log,
        history: { activeSince, lostWorkers, checkpointPath: state.pathOf(this.record, "checkpoint") },
      },
    );
    this.#execution = execution;
    execution.result
      .then((result) => (isCurrent() ? this.#deliver(result) : undefined))
      .catch((error: unknown) => ({ failure: toFailure(error) }))
      .then((ending: Partial<JobRecord> = {}) => {
        if (!isCurrent()) return;
        const { failure } = ending;
        if (failure) this.#end({ phase: "Failed", ...ending }, { level: "error", message: failure.message });
        else this.#end({ phase: "Succeeded", ...ending }, { level: "info", message: "Succeeded." });
      });
  }

  #observer(isCurrent: () => boolean): ExecutionObserver {
    return {
      progress: (progress) => {
        if (!isCurrent()) return;
        this.progress = progress;
        recordObjective(this.objectives, progress);
        this.announce();
      },
      warn: (message) => {
        // A driver that resumes gives its earlier warnings again.
        const isKnown = this.record.log.some((entry) => message.startsWith(entry.message));
        if (isCurrent() && !isKnown) this.#say("warning", message);
      },
      notice: (message, reason) => isCurrent() && this.#say("notice", message, reason),
      holds: (driverBytes) => isCurrent() && this.observe({ driverBytes }),
      workerSaid: (worker, text) => this.isDeleted || this.context.state.keepWorkerLog(this.record, worker, text),
      workersChanged: () => {
        if (!isCurrent()) return;
        if (this.record.phase === "Starting" && this.registry?.size) this.observe({ phase: "Running" });
        else this.announce();
      },
    };
  }

  #deliver(result: ResultOf<"train">): Promise<Partial<JobRecord>> {
    this.timeSpent = timeSpentIn(result.report.seconds);
    const delivered = deliver(result, this.record, this.context, (notice) => this.#say("notice", notice));
    this.#then(() => delivered.catch(() => {}));
    return delivered;
  }

  #say(level: Entry["level"], message: string, reason?: string): void {
    this.observe({ lostWorkers: this.#execution?.lostWorkers ?? this.record.lostWorkers }, { level, message, reason });
  }

  #end(changes: Partial<JobRecord>, entry: Entry): void {
    this.observe({ ...changes, endedAt: Date.now(), lostWorkers: this.#execution?.lostWorkers ?? 0 }, entry);
    this.#stop();
  }

  #stop(): void {
    const execution = this.#execution;
    this.#execution = this.#waiting = this.progress = undefined;
    const stopped = execution?.stop();
    this.announce();
    this.#then(async () => {
      await stopped;
      if (hasEnded(this.record.phase)) await this.context.state.tidy(this.record);
    });
  }

  #then(work: () => Promise<unknown>): Promise<unknown> {
    this.#unsettled++;
    this.#settled = this.#settled
      .then(work)
      .catch((error: unknown) => this.log.error({ cause: causeOf(error) }, "cannot clear up after the job"))
      .finally(() => {
        this.#unsettled--;
        this.onCapacityChange();
      });
    return this.#settled;
  }
}

export function assertNotEnded({ name, record }: ManagedJob): void {
  if (!hasEnded(record.phase)) return;
  throw new KeelfitError("conflict", `The job ${name} has already ended: it is ${record.phase}.`);
}

function describe({ executors, executorCores, executorMemory }: Size): string {
  return `${counted(executors, "executor")} of ${counted(executorCores, "core")} and ${formatMemory(executorMemory)}`;
}
