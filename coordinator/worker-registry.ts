/** The workers of one running job: ties those that its launcher starts to those that attach and get tasks. */
import type { Executor } from "../proto/generated/keelfit/v1/jobs.ts";
import type { Failure, Hello } from "../proto/generated/keelfit/worker/v1/worker.ts";
import type { Launcher, LaunchSpec, WorkerSet, WorkerSetEvents } from "./launchers/launcher.ts";
import type { Originals } from "./originals.ts";
import type { Dispatcher, WorkerLink } from "./scheduling/dispatcher.ts";

export interface Attached extends WorkerLink {
  readonly machine: string;
  readonly pid: number;
  residentBytes: number;
  /** The worker dials again, and then learns whether it is still wanted. */
  hangUp(): void;
  /** The worker ends at once, as a success. */
  dismiss(): void;
}

export interface RegistryEvents extends Omit<WorkerSetEvents, "gone"> {
  joined(worker: Attached): void;
  left(worker: Attached): void;
  /** The machine's workers get no more of the job's tasks. */
  setAside(machine: string, failure: Failure): void;
}

export class WorkerRegistry {
  readonly workerSet: WorkerSet;
  readonly #attached = new Map<string, Attached>();
  readonly #absent = new Map<string, NodeJS.Timeout>();
  readonly #aside = new Set<string>();
  #isClosed = false;

  constructor(
    readonly dispatcher: Dispatcher,
    readonly originals: Originals,
    private readonly launcher: Launcher,
    launchSpec: LaunchSpec,
    private readonly events: RegistryEvents,
  ) {
    this.workerSet = launcher.launch(launchSpec, { ...events, gone: (worker) => this.#remove(worker) });
  }

  get size(): number {
    return this.#attached.size;
  }

  /** Whether any worker is attached that may be given tasks. */
  get canWork(): boolean {
    return [...this.#attached.keys()].some((name) => this.dispatcher.has(name));
  }

  admits(hello: Hello): ReturnType<WorkerSet["admits"]> {
    return this.#isClosed ? "later" : this.workerSet.admits(hello);
  }

  attach(worker: Attached): void {
    // It may dial again before its earlier stream is seen to be dead.
    this.#remove(worker.name);
    this.#attached.set(worker.name, worker);
    if (!this.#aside.has(worker.machine)) this.dispatcher.join(worker);
    this.events.joined(worker);
  }

  fail({ name, machine }: Attached, failure: Failure): void {
    if (this.#aside.has(machine)) return;
    if (!failure.isMachinesFault || !this.workerSet.avoid(machine)) {
      this.dispatcher.fail(name, failure.taskId, failure);
      return;
    }
    this.#aside.add(machine);
    for (const worker of this.#attached.values()) if (worker.machine === machine) this.dispatcher.leave(worker.name);
    this.events.setAside(machine, failure);
  }

  /** Its partitions move at once. */
  detach({ name }: Attached, how: string, wasSilent: boolean): void {
    this.#remove(name);
    const timer = setTimeout(
      () => this.workerSet.drop(name, how),
      wasSilent ? 0 : 1000 * this.launcher.reattachSeconds,
    );
    this.#absent.set(name, timer);
  }

  executors(): Executor[] {
    return [...this.#attached.values()].map(({ name, machine, pid, threads: cores, residentBytes }) => {
      return { name, machine, pid, cores, partitions: this.dispatcher.partitionsHeldBy(name), residentBytes };
    });
  }

  /** @param keepWorkers Lets go of them, and stops none. */
  close(keepWorkers = true): void {
    this.#isClosed = true;
    if (!keepWorkers) for (const worker of this.#attached.values()) worker.dismiss();
    for (const name of [...this.#attached.keys(), ...this.#absent.keys()]) this.#remove(name);
  }

  #remove(name: string): void {
    clearTimeout(this.#absent.get(name));
    this.#absent.delete(name);
    const worker = this.#attached.get(name);
    if (!worker) return;
    this.#attached.delete(name);
    worker.hangUp();
    this.dispatcher.leave(name);
    this.events.left(worker);
  }
}
