/** One job while it runs: its driver, its workers, and the limits that fail it. */
import { counted, type Failure, fromFailure, KeelfitError, listOf } from "../engine/errors.ts";
import type { Job, ResultOf } from "../engine/jobs/job.ts";
import type { Logger } from "../engine/log.ts";
import type { Fence } from "../engine/sources/fence.ts";
import type { JobSpec } from "../engine/spec/schema.ts";
import { type Driver, type DriverObserver, startDriver } from "./driver/driver.ts";
import type { DriverMemory } from "./driver/memory.ts";
import {
  howManyFit,
  type Launcher,
  type LaunchSpec,
  type PendingReason,
  type Size,
  type WorkerLoss,
} from "./launchers/launcher.ts";
import { Originals } from "./originals.ts";
import { WorkerRegistry } from "./worker-registry.ts";

const TICK_MILLISECONDS = 200;
/** The workers of a lost machine are all missed within this time: some by silence, others after a wait for them to dial. */
const ONE_LOSS_MILLISECONDS = 60_000;
/** Once so many machines have met a fault, a job with no worker left waits for no other. */
const MOST_SET_ASIDE = 3;

export type Limits = Pick<JobSpec, "backoffLimit" | "startDeadlineSeconds" | "activeDeadlineSeconds">;

export interface ExecutionObserver extends DriverObserver {
  /** @param reason One word for programs, if it tells of trouble with workers. */
  notice(message: string, reason?: string): void;
  workersChanged?(): void;
  workerSaid?(worker: string, text: string): void;
}

export interface ExecutionOptions {
  readonly launcher: Launcher;
  readonly launchSpec: LaunchSpec;
  readonly limits: Limits;
  readonly memory: DriverMemory;
  readonly observer: ExecutionObserver;
  readonly log: Logger;
  /** For a job that outlives coordinators: what its limits have counted so far, and where it checkpoints. */
  readonly history?: { activeSince: number; lostWorkers: number; checkpointPath: string };
}

export class Execution<Kind extends Job["kind"]> {
  /** It stays pending if the job is stopped first. */
  readonly result: Promise<ResultOf<Kind>>;
  readonly registry: WorkerRegistry;
  lostWorkers: number;
  pendingReason?: PendingReason;
  readonly #driver: Driver<ResultOf<Kind>>;
  readonly #timer: NodeJS.Timeout;
  readonly #activeSince: number;
  /** Counted in ticks, so that a machine that slept fails no job. */
  #ticksWithoutWorkers = 0;
  #size?: Size;
  /** When each was last counted. */
  readonly #lostMachines = new Map<string, number>();
  readonly #setAside = new Map<string, Failure>();
  #fail: (error: unknown) => void = () => {};

  constructor(
    job: Job & { kind: Kind },
    private readonly options: ExecutionOptions,
  ) {
    const { launcher, launchSpec, memory, observer, log, history } = options;
    this.lostWorkers = history?.lostWorkers ?? 0;
    this.#activeSince = history?.activeSince ?? Date.now();
    this.#driver = startDriver<Kind>(job, observer, memory, history?.checkpointPath);
    this.result = new Promise((resolve, reject) => {
      this.#driver.result.then(resolve, reject);
      this.#fail = reject;
    });
    const originals = new Originals((job as Job & { fence?: Fence }).fence);
    this.registry = new WorkerRegistry(this.#driver.dispatcher, originals, launcher, launchSpec, {
      joined({ name, threads, holdings }) {
        const cached = holdings.reduce((count, { partitions }) => count + partitions.length, 0);
        log.info({ worker: name, threads, cached }, "worker joined");
        if (cached > 0) observer.notice(`${name} is back, with ${counted(cached, "partition")} still cached.`);
        observer.workersChanged?.();
      },
      left({ name }) {
        log.info({ worker: name }, "worker left");
        observer.workersChanged?.();
      },
      setAside: (machine, failure) => {
        this.#setAside.set(machine, failure);
        observer.notice(`The job no longer uses the machine ${machine}. ${failure.message}`, "MachineSetAside");
        if (!this.registry.canWork && !this.#hasMachineToTry()) this.#failOnMachines("No machine could do the job.");
      },
      said: (worker, text) => observer.workerSaid?.(worker, text),
      lost: (loss) => this.#countLoss(loss),
    });
    this.#timer = setInterval(() => this.#tick(), TICK_MILLISECONDS);
  }

  /** Until this is first called, the job has only workers that outlived an earlier coordinator. */
  resize(size: Size): void {
    this.#size = size;
    this.registry.workerSet.resize(size);
  }

  /** @param keepWorkers Leaves them running, for another coordinator to find. */
  async stop(keepWorkers = false): Promise<void> {
    clearInterval(this.#timer);
    const stopped = Promise.all([keepWorkers || this.registry.workerSet.stop(), this.#driver.stop()]);
    this.registry.close(keepWorkers);
    await stopped;
  }

  #tick(): void {
    const { launcher, limits } = this.options;
    const { startDeadlineSeconds = launcher.startDeadlineSeconds, activeDeadlineSeconds = Infinity } = limits;
    this.#checkPending();
    this.#ticksWithoutWorkers = this.registry.canWork || !this.#size ? 0 : this.#ticksWithoutWorkers + 1;
    if (this.#ticksWithoutWorkers * TICK_MILLISECONDS > 1000 * startDeadlineSeconds) {
      const remedy = this.pendingReason?.message ?? "Raise spec.startDeadlineSeconds.";
      const problem = `No worker started within ${startDeadlineSeconds} s. ${remedy}`;
      if (this.#setAside.size > 0) this.#failOnMachines(problem);
      else this.#fail(new KeelfitError("failed", problem));
    }
    if (Date.now() - this.#activeSince > 1000 * activeDeadlineSeconds) {
      this.#fail(new KeelfitError("failed", `The job ran past its activeDeadlineSeconds of ${activeDeadlineSeconds}.`));
    }
    this.#driver.dispatcher.dispatch();
  }

  #hasMachineToTry(): boolean {
    const { hosts } = this.options.launcher.capacity();
    const roomy = hosts.filter((host) => !this.#size || howManyFit(this.#size, host) > 0);
    return this.#setAside.size < MOST_SET_ASIDE && roomy.some(({ name }) => !name || !this.#setAside.has(name));
  }

  #failOnMachines(problem: string): void {
    const [{ code, message }] = this.#setAside.values();
    this.#fail(fromFailure({ code, message: `${problem} On ${listOf([...this.#setAside.keys()], 3)}: ${message}` }));
  }

  #checkPending(): void {
    const [before, now] = [this.pendingReason, this.registry.workerSet.pendingReason()];
    this.pendingReason = now;
    if (now && now.reason !== before?.reason) this.options.observer.notice(now.message, now.reason);
    else if (now?.message !== before?.message) this.options.observer.workersChanged?.();
  }

  #countLoss({ subject, how, detail, reason, machine }: WorkerLoss): void {
    if (machine !== undefined) {
      if (performance.now() < (this.#lostMachines.get(machine) ?? -Infinity) + ONE_LOSS_MILLISECONDS) return;
      this.#lostMachines.set(machine, performance.now());
    }
    const goesOn = ++this.lostWorkers <= this.options.limits.backoffLimit;
    const sentences = [`${subject} ${how}.`, goesOn && "Others take over its work.", reason && detail];
    this.options.observer.notice(sentences.filter(Boolean).join(" "), reason ?? "WorkerLost");
    if (goesOn) return;
    const lost = `The job lost ${counted(this.lostWorkers, "worker")}, more than its backoffLimit.`;
    this.#fail(new KeelfitError("failed", `${lost} The last: ${subject} ${how}. ${detail}`.trimEnd()));
  }
}
