/** Places workers on machines: the coordinator's own for the local launcher, and lent ones for the external. */
import { total } from "../../engine/passes/sums.ts";
import type { Ended, Start, Stop } from "../../proto/generated/keelfit/worker/v1/machine.ts";
import type { Hello } from "../../proto/generated/keelfit/worker/v1/worker.ts";
import { workerKey } from "../../worker/processes.ts";
import type {
  ClusterCapacity,
  Launcher,
  LaunchSpec,
  Size,
  WorkerLoss,
  WorkerSet,
  WorkerSetEvents,
} from "./launcher.ts";

export interface Machine {
  readonly name: string;
  readonly cores: number;
  readonly memory: number;
  start(worker: Start, scratch: string | undefined): void;
  /** It answers through `MachineLauncher.ended`. The pid is that of a worker that another coordinator started. */
  stop(worker: Stop, pid: number | undefined): void;
}

interface Job {
  readonly launchSpec: LaunchSpec;
  readonly events: WorkerSetEvents;
  size?: Size;
  launched: number;
  /** Machines, by name. */
  readonly avoided: Set<string>;
  onEmpty?: () => void;
}

interface Placed extends Stop {
  readonly job: Job;
  readonly machine: Machine;
  readonly threads: number;
  readonly memoryBytes: number;
  readonly pid?: number;
  stopping: boolean;
}

export type MachineTraits = Pick<Launcher, "startDeadlineSeconds" | "workersOutliveCoordinator"> &
  Pick<ClusterCapacity, "kind">;

export class MachineLauncher implements Launcher {
  readonly startDeadlineSeconds: number;
  readonly workersOutliveCoordinator: boolean;
  readonly reattachSeconds = 3;
  onCapacityChange = (): void => {};
  readonly #machines = new Map<string, Machine>();
  readonly #jobs = new Set<Job>();
  /** In the order that they were started. One takes up room until it has ended. */
  readonly #workers = new Map<string, Placed>();

  constructor(private readonly traits: MachineTraits) {
    this.startDeadlineSeconds = traits.startDeadlineSeconds;
    this.workersOutliveCoordinator = traits.workersOutliveCoordinator;
  }

  capacity(): ClusterCapacity {
    const hosts = [...this.#machines.values()];
    const [cores, memory] = [total(hosts.map((host) => host.cores)), total(hosts.map((host) => host.memory))];
    return { kind: this.traits.kind, shared: true, cores, memory, hosts };
  }

  has(machine: string): boolean {
    return this.#machines.has(machine);
  }

  add(machine: Machine): void {
    this.#machines.set(machine.name, machine);
    this.onCapacityChange();
    this.#reconcile();
  }

  /** @param how Absent if it left on purpose. Otherwise it is one loss to each job, however many workers it had. */
  remove(machine: Machine, how?: string): void {
    this.#machines.delete(machine.name);
    const placed = [...this.#workers.values()].filter((worker) => worker.machine === machine);
    const jobs = new Set(placed.filter(({ stopping }) => !stopping).map(({ job }) => job));
    for (const worker of placed) this.#forget(worker);
    if (how)
      for (const { events } of jobs)
        events.lost({ subject: `The machine ${machine.name}`, how, detail: "", machine: machine.name });
    this.onCapacityChange();
    this.#reconcile();
  }

  ended(machine: Machine, ended: Ended): void {
    const worker = this.#workers.get(workerKey(ended));
    if (worker?.machine !== machine) return;
    this.#forget(worker);
    if (!worker.stopping) {
      worker.job.events.said(worker.name, ended.detail);
      worker.job.events.lost({ subject: worker.name, how: ended.how, detail: ended.detail });
    }
    this.#reconcile();
  }

  launch(launchSpec: LaunchSpec, events: WorkerSetEvents): WorkerSet {
    const job: Job = { launchSpec, events, launched: 0, avoided: new Set() };
    this.#jobs.add(job);
    return {
      resize: (size) => {
        job.size = size;
        this.#reconcile();
      },
      admits: (hello) => this.#admits(job, hello),
      drop: (name, how) => this.#drop(job, { subject: name, how, detail: "" }),
      avoid: (machine) => {
        if (this.traits.kind === "machine") return false;
        job.avoided.add(machine);
        this.#reconcile();
        return true;
      },
      pendingReason: () => {
        const isShort = this.#liveWorkersOf(job).length < (job.size?.executors ?? 0);
        return isShort ? { reason: "NoRoom", message: "No machine has room for another executor yet." } : undefined;
      },
      stop: () => {
        this.#jobs.delete(job);
        const emptied = new Promise<void>((resolve) => {
          job.onEmpty = resolve;
        });
        for (const worker of this.#liveWorkersOf(job)) this.#stop(worker);
        return this.#workersOf(job).length > 0 ? emptied : Promise.resolve();
      },
    };
  }

  #admits(job: Job, { name, threads, memoryBytes, pid, ...hello }: Hello): ReturnType<WorkerSet["admits"]> {
    const { jobId } = job.launchSpec;
    const known = this.#workers.get(workerKey({ jobId, name }));
    if (known) return known.stopping ? "no" : "yes";
    if (job.size) return "no";
    const machine = this.#machines.get(hello.machine);
    if (!machine) return "later";
    const survivor = { jobId, name, job, machine, threads, memoryBytes, pid, stopping: false };
    this.#workers.set(workerKey(survivor), survivor);
    return "yes";
  }

  #drop(job: Job, loss: WorkerLoss): void {
    const worker = this.#workers.get(workerKey({ jobId: job.launchSpec.jobId, name: loss.subject }));
    if (!worker || worker.stopping) return;
    this.#stop(worker);
    job.events.lost(this.traits.kind === "machine" ? loss : { ...loss, machine: worker.machine.name });
    this.#reconcile();
  }

  #reconcile(): void {
    for (const job of this.#jobs) {
      const { size } = job;
      if (!size) continue;
      const live = this.#liveWorkersOf(job);
      const kept = live
        .filter(({ threads, memoryBytes }) => threads === size.executorCores && memoryBytes === size.executorMemory)
        .filter(({ machine }) => !job.avoided.has(machine.name))
        .slice(0, size.executors);
      for (const worker of live) if (!kept.includes(worker)) this.#stop(worker);
      for (let count = kept.length; count < size.executors; count++) if (!this.#start(job, size)) break;
    }
  }

  /** On the machine with the most idle cores, if any has room. */
  #start(job: Job, { executorCores: threads, executorMemory: memoryBytes }: Size): boolean {
    const free = new Map([...this.#machines.values()].map((machine) => [machine, { ...machine, machine }]));
    for (const worker of this.#workers.values()) {
      const capacity = free.get(worker.machine) as { cores: number; memory: number };
      capacity.cores -= worker.threads;
      capacity.memory -= worker.memoryBytes;
    }
    const [mostIdle] = [...free.values()]
      .filter(({ name, cores, memory }) => cores >= threads && memory >= memoryBytes && !job.avoided.has(name))
      .sort((a, b) => b.cores - a.cores);
    if (!mostIdle) return false;
    const { jobId, token, attempt, scratch } = job.launchSpec;
    const name = `executor-${attempt > 1 ? `${attempt}.` : ""}${++job.launched}`;
    const { machine } = mostIdle;
    const worker = { jobId, name, threads, memoryBytes };
    this.#workers.set(workerKey(worker), { ...worker, job, machine, stopping: false });
    machine.start({ ...worker, token }, scratch);
    return true;
  }

  #stop(worker: Placed): void {
    worker.stopping = true;
    worker.job.events.gone(worker.name);
    worker.machine.stop({ jobId: worker.jobId, name: worker.name }, worker.pid);
  }

  #forget(worker: Placed): void {
    this.#workers.delete(workerKey(worker));
    worker.job.events.gone(worker.name);
    if (this.#workersOf(worker.job).length === 0) worker.job.onEmpty?.();
  }

  #workersOf(job: Job): Placed[] {
    return [...this.#workers.values()].filter((worker) => worker.job === job);
  }

  #liveWorkersOf(job: Job): Placed[] {
    return this.#workersOf(job).filter(({ stopping }) => !stopping);
  }
}
