/**
 * Decides which worker runs which partitions of which pass. A pure state machine: events and the time go in, and
 * assignments come out, with no timer, socket or payload.
 *
 * Invariants: an answer counts only if none of its partitions has been counted, so none counts twice. And an
 * uncounted partition is either waiting or in a running task that is not late, so none is forgotten.
 */
import { total } from "../../engine/passes/sums.ts";
import type { Holding } from "../../proto/generated/keelfit/worker/v1/worker.ts";
import { Holdings } from "./holdings.ts";
import { allowedFor, type TaskSize, TaskTimes } from "./speculation.ts";
import { Waiting } from "./waiting.ts";

/** Long enough to hide a round trip, and short enough to show progress and to leave work for workers yet to join. */
const BATCH_MILLISECONDS = 400;
/** Looking for late tasks visits them all, so it is not done at every answer. */
const LOOK_MILLISECONDS = 50;

export interface PassRequest {
  readonly id: number;
  /** Passes with the same `dataset` see the same partitions. */
  readonly dataset: number;
  readonly partitions: number;
  /** Whether a worker keeps the partitions that it builds, and so should get them again. */
  readonly cached: boolean;
  /** A partition is cheaper for the worker that has done another of its locality. */
  readonly localities?: readonly (string | undefined)[];
  /** Whether it must be one task, for a worker that holds every partition and has no fellows. It is otherwise declined. */
  readonly isWhole?: boolean;
}

export interface Assignment {
  readonly taskId: number;
  readonly passId: number;
  readonly worker: string;
  readonly partitions: readonly number[];
  /** How many of the worker's it occupies. */
  readonly threads: number;
}

export interface Eviction extends Holding {
  readonly worker: string;
}

export interface Settled {
  readonly task: Assignment;
  /** Since it was assigned. */
  readonly milliseconds: number;
  readonly passDone: boolean;
}

interface Worker {
  readonly name: string;
  readonly threads: number;
  /** The data sets of which it has had its share. */
  readonly dealt: Set<Data>;
  readonly tasks: Set<Task>;
  busyThreads: number;
}

interface Data {
  readonly holdings: Holdings<Worker>;
  readonly building: TaskTimes;
}

interface Pass extends PassRequest {
  readonly data: Data;
  /** Whether it is the first pass over its data, which nobody has built. */
  readonly loads: boolean;
  readonly waiting: Waiting<Worker>;
  readonly counted: Set<number>;
  /** Workers that were late in this pass. Any other may take what they hold. */
  readonly stragglers: Set<Worker>;
  readonly computing: TaskTimes;
}

interface Task extends TaskSize {
  readonly assignment: Assignment;
  readonly worker: Worker;
  readonly pass: Pass;
  readonly startedAt: number;
  late: boolean;
}

export class Scheduler {
  /** Of all the workers. */
  threads = 0;
  readonly #workers = new Map<string, Worker>();
  /** Those that have a thread with nothing to do, and those that have a late task. */
  readonly #idle = new Set<Worker>();
  readonly #late = new Set<Worker>();
  readonly #passes = new Map<number, Pass>();
  readonly #cached = new Map<number, Data>();
  /** By locality, the name of the worker that first did a partition of it. */
  readonly #homes = new Map<string, string>();
  readonly #running = new Map<number, Task>();
  /** By data set, what each worker has yet to be told to drop. */
  readonly #dropped = new Map<Worker, Map<number, Set<number>>>();
  #nextTaskId = 1;
  #lookedAt = -Infinity;

  /** @param now In milliseconds. */
  constructor(private readonly now: () => number) {}

  /** @param holdings What the worker has cached already. It keeps those that no other has built meanwhile. */
  join(name: string, threads: number, holdings: readonly Holding[] = []): void {
    const worker: Worker = { name, threads, dealt: new Set(), tasks: new Set(), busyThreads: 0 };
    this.#workers.set(name, worker);
    this.#idle.add(worker);
    this.threads += threads;
    for (const { datasetId, partitions } of holdings) {
      const known = (this.#cached.get(datasetId) ?? this.#newData(datasetId)).holdings;
      for (const partition of partitions) {
        if (known.holderOf(partition)?.built) this.#evict(worker, datasetId, partition);
        else known.place(partition, worker, true);
      }
    }
  }

  /** What the worker held or was running waits for another. */
  leave(name: string): void {
    const worker = this.#workers.get(name);
    if (!worker) return;
    for (const { holdings } of this.#cached.values()) holdings.forget(worker);
    for (const { data } of this.#passes.values()) data.holdings.forget(worker);
    for (const task of worker.tasks) requeue(this.#end(task));
    this.#workers.delete(name);
    this.#idle.delete(worker);
    this.#dropped.delete(worker);
    this.threads -= worker.threads;
  }

  open(request: PassRequest): void {
    const known = request.cached ? this.#cached.get(request.dataset) : undefined;
    const data = known ?? this.#newData(request.cached ? request.dataset : undefined);
    const workers = [...this.#workers.values()];
    const newcomers = request.cached ? workers.filter(({ dealt }) => !dealt.has(data)) : [];
    if (known) data.holdings.giveShares(newcomers, workers, request.partitions);
    else data.holdings.sendHome(request.localities?.map((locality) => this.#homeOf(locality)) ?? [], workers);
    for (const { dealt } of newcomers) dealt.add(data);
    const waiting = new Waiting<Worker>();
    for (let partition = 0; partition < request.partitions; partition++)
      waiting.add(partition, holderIn(data, partition));
    const progress = { waiting, counted: new Set<number>(), stragglers: new Set<Worker>() };
    this.#passes.set(request.id, { ...request, ...progress, data, loads: !known, computing: new TaskTimes() });
  }

  /** Gives up on a pass. Its running tasks keep their threads until they answer. */
  close(passId: number): void {
    this.#passes.delete(passId);
  }

  /**
   * Frees the threads of a task that has ended.
   * @returns Nothing if its answer must be ignored: it came before, from another worker, or after a copy's.
   */
  settle(worker: string, taskId: number): Settled | undefined {
    const task = this.#running.get(taskId);
    if (task?.worker.name !== worker) return undefined;
    const { pass, assignment, startedAt, built, threads, late } = this.#end(task);
    const [{ partitions }, milliseconds] = [assignment, this.now() - startedAt];
    if (!late)
      (built > 0 ? pass.computing : pass.data.building).add(milliseconds, Math.ceil(partitions.length / threads));
    if (!this.#passes.has(pass.id)) return undefined;
    if (partitions.some((partition) => pass.counted.has(partition))) {
      requeue(task);
      return undefined;
    }
    for (const partition of partitions) {
      const locality = pass.localities?.[partition];
      if (locality && !this.#homeOf(locality)) this.#homes.set(locality, worker);
      pass.counted.add(partition);
      pass.waiting.delete(partition, holderIn(pass.data, partition));
    }
    const passDone = pass.counted.size === pass.partitions;
    if (passDone) this.close(pass.id);
    return { task: assignment, milliseconds, passDone };
  }

  /** Work for every idle thread that can have some, and the partitions that workers should drop after it. */
  assign(): { assignments: Assignment[]; evictions: Eviction[]; declined: number[] } {
    this.#findLateTasks();
    const declined = [...this.#passes.values()].filter((pass) => this.#declines(pass)).map(({ id }) => id);
    for (const id of declined) this.close(id);
    const assignments = [...this.#passes.values()].flatMap((pass) => [...this.#deal(pass)]);
    const evictions = [...this.#dropped].flatMap(([worker, byDataset]) =>
      [...byDataset].map(([datasetId, partitions]) => ({
        worker: worker.name,
        datasetId,
        partitions: [...partitions],
      })),
    );
    this.#dropped.clear();
    return { assignments, evictions, declined };
  }

  partitionsHeldBy(name: string): number {
    const worker = this.#workers.get(name);
    return worker ? total([...this.#cached.values()].map(({ holdings }) => holdings.of(worker).size)) : 0;
  }

  #declines({ isWhole, waiting, partitions, loads }: Pass): boolean {
    if (!isWhole || waiting.size === 0) return false;
    const [only] = this.#workers.values();
    return loads || this.#workers.size !== 1 || waiting.heldBy(only).length < partitions;
  }

  /**
   * A worker takes all that it holds in one task, and so answers once. What is yet to be loaded, or a straggler holds,
   * goes in batches of one thread each, so that faster threads load more, and a copy wastes little of a straggler's answer.
   */
  *#deal(pass: Pass): Iterable<Assignment> {
    const { waiting, stragglers, data, loads } = pass;
    if (this.#idle.size === 0 || waiting.size === 0) return;
    if (pass.isWhole) {
      const [only] = this.#idle;
      if (only.tasks.size === 0) yield this.#start(pass, only, waiting.heldBy(only), only.threads);
      return;
    }
    if (loads) yield* this.#dealAtOnce(pass);
    const sources: (Worker | undefined)[] = [];
    for (const holder of waiting.holders()) {
      if (!holder || this.#late.has(holder) || stragglers.has(holder)) sources.push(holder);
      else if (!loads && this.#idle.has(holder))
        yield this.#start(pass, holder, waiting.heldBy(holder), holder.threads);
    }
    // Workers take turns, so that a few partitions spread over them all.
    const turns = loads || sources.length > 0 ? [...this.#idle] : [];
    for (const worker of turns) {
      while (sources.length > 0 && waiting.heldBy(sources[0], 1).length === 0) sources.shift();
      if (loads ? waiting.size === 0 : sources.length === 0) return;
      // Batches shrink as the pass nears its end, so that threads finish together.
      const size = Math.min(BATCH_MILLISECONDS / (data.building.mean ?? Infinity), waiting.size / (2 * this.threads));
      // Whatever slows one of a worker's tasks would probably slow its copy there.
      for (const holder of this.#late.has(worker) ? [undefined] : [worker, sources[0]]) {
        const batch = waiting.heldBy(holder, Math.max(1, Math.floor(size)));
        if (batch.length === 0) continue;
        yield this.#start(pass, worker, batch, 1);
        if (this.#idle.has(worker)) turns.push(worker);
        break;
      }
    }
  }

  /** With an idle thread for every partition there is nothing to balance, and a worker need answer only once. */
  *#dealAtOnce(pass: Pass): Iterable<Assignment> {
    if (pass.counted.size > 0 || pass.waiting.size > this.threads) return;
    const unheld = pass.waiting.heldBy(undefined);
    const idleOf = ({ threads, busyThreads }: Worker): number => threads - busyThreads;
    let idle = total([...this.#idle].map(idleOf));
    for (const worker of unheld.length === pass.partitions && unheld.length <= idle ? [...this.#idle] : []) {
      const share = unheld.splice(0, Math.ceil((unheld.length * idleOf(worker)) / idle));
      idle -= idleOf(worker);
      if (share.length > 0) yield this.#start(pass, worker, share, share.length);
    }
  }

  #start(pass: Pass, worker: Worker, partitions: number[], mostThreads: number): Assignment {
    const threads = Math.min(partitions.length, mostThreads);
    const { holdings } = pass.data;
    let built = 0;
    for (const partition of partitions) {
      const holder = holdings.holderOf(partition);
      pass.waiting.delete(partition, holder?.worker);
      if (pass.cached && holder?.worker === worker && holder.built) built++;
      else holdings.place(partition, worker, true);
    }
    const assignment = { taskId: this.#nextTaskId++, passId: pass.id, worker: worker.name, partitions, threads };
    const size = { built, unbuilt: partitions.length - built, threads };
    const task = { assignment, worker, pass, startedAt: this.now(), late: false, ...size };
    this.#running.set(assignment.taskId, task);
    worker.tasks.add(task);
    worker.busyThreads += threads;
    if (worker.busyThreads >= worker.threads) this.#idle.delete(worker);
    return assignment;
  }

  #homeOf(locality: string | undefined): Worker | undefined {
    const name = locality && this.#homes.get(locality);
    return name ? this.#workers.get(name) : undefined;
  }

  #end(task: Task): Task {
    const { worker } = task;
    this.#running.delete(task.assignment.taskId);
    worker.tasks.delete(task);
    worker.busyThreads -= task.threads;
    if (worker.busyThreads < worker.threads) this.#idle.add(worker);
    if (task.late && ![...worker.tasks].some(({ late }) => late)) this.#late.delete(worker);
    return task;
  }

  #findLateTasks(): void {
    const now = this.now();
    if (now < this.#lookedAt + LOOK_MILLISECONDS) return;
    this.#lookedAt = now;
    for (const task of this.#running.values()) {
      const { worker, pass } = task;
      const allowed = allowedFor(task, pass.data.building, pass.computing, this.threads - worker.threads);
      if (task.late || now - task.startedAt <= allowed) continue;
      requeue(task);
      task.late = true;
      pass.stragglers.add(worker);
      this.#late.add(worker);
    }
  }

  /** @param datasetId Absent if workers keep none of it. */
  #newData(datasetId: number | undefined): Data {
    const holdings = new Holdings<Worker>((partition, from, to) => {
      if (datasetId !== undefined && to) {
        if (from?.built) this.#evict(from.worker, datasetId, partition);
        this.#dropped.get(to)?.get(datasetId)?.delete(partition);
      }
      for (const pass of this.#passes.values()) {
        if (pass.data === data && pass.waiting.delete(partition, from?.worker)) pass.waiting.add(partition, to);
      }
    });
    const data = { holdings, building: new TaskTimes() };
    if (datasetId !== undefined) this.#cached.set(datasetId, data);
    return data;
  }

  #evict(worker: Worker, datasetId: number, partition: number): void {
    const byDataset = this.#dropped.get(worker) ?? new Map<number, Set<number>>();
    this.#dropped.set(worker, byDataset.set(datasetId, (byDataset.get(datasetId) ?? new Set<number>()).add(partition)));
  }
}

function holderIn({ holdings }: Data, partition: number): Worker | undefined {
  return holdings.holderOf(partition)?.worker;
}

/** A late task's partitions went back to wait when it became late. */
function requeue({ assignment, pass, late }: Task): void {
  for (const partition of late ? [] : assignment.partitions) {
    if (!pass.counted.has(partition)) pass.waiting.add(partition, holderIn(pass.data, partition));
  }
}
