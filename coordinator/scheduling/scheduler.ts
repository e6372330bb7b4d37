/**
 * Decides which thread runs which partitions of which pass. A pure state machine: events and the time go in, and
 * assignments come out, with no timer, socket or payload.
 *
 * Invariants: an answer counts only if none of its partitions has been counted, so none counts twice. And an
 * uncounted partition is either waiting or in a running task that is not late, so none is forgotten.
 */
import type { Holding } from "../../proto/generated/keelfit/worker/v1/worker.ts";
import { Holdings } from "./holdings.ts";
import { allowedToBuild, allowedToCompute, TaskTimes } from "./speculation.ts";

export interface PassRequest {
  readonly id: number;
  /** Passes with the same `dataset` see the same partitions. */
  readonly dataset: number;
  readonly partitions: number;
  /** Whether a thread keeps the partitions that it builds, and so should get them again. */
  readonly cached: boolean;
}

export interface Assignment {
  readonly taskId: number;
  readonly passId: number;
  readonly worker: string;
  readonly thread: number;
  readonly partitions: readonly number[];
}

export interface Eviction extends Holding {
  readonly worker: string;
}

interface Slot {
  readonly worker: string;
  readonly thread: number;
  /** The data sets of which it has had its share. */
  readonly dealt: Set<Data>;
  task?: Task;
}

interface Data {
  readonly holdings: Holdings<Slot>;
  readonly building: TaskTimes;
}

interface Pass extends PassRequest {
  readonly data: Data;
  readonly waiting: Set<number>;
  readonly counted: Set<number>;
  /** Threads that were late in this pass. Any idle worker may take what they hold. */
  readonly stragglers: Set<Slot>;
  readonly computing: TaskTimes;
}

interface Task {
  readonly assignment: Assignment;
  readonly pass: Pass;
  readonly startedAt: number;
  readonly builds: boolean;
  late: boolean;
}

export class Scheduler {
  #slots: Slot[] = [];
  readonly #passes = new Map<number, Pass>();
  readonly #cached = new Map<number, Data>();
  readonly #running = new Map<number, Slot>();
  readonly #evictions: Eviction[] = [];
  #nextTaskId = 1;

  /** @param now In milliseconds. */
  constructor(private readonly now: () => number) {}

  /** @param holdings What the worker has cached already. It keeps those that no other has built meanwhile. */
  join(worker: string, threads: number, holdings: readonly Holding[] = []): void {
    const slots = Array.from({ length: threads }, (_, thread): Slot => ({ worker, thread, dealt: new Set() }));
    this.#slots.push(...slots);
    for (const { thread, datasetId, partitions } of holdings) {
      const known = this.#dataOf(datasetId).holdings;
      for (const partition of partitions) {
        if (!known.holderOf(partition)?.built) known.place(partition, slots[thread], true);
        else this.#evictions.push({ worker, thread, datasetId, partitions: [partition] });
      }
    }
  }

  /** What the worker held or was running waits for another. */
  leave(worker: string): void {
    for (const slot of this.#slots.filter((candidate) => candidate.worker === worker)) {
      for (const { holdings } of this.#cached.values()) holdings.forget(slot);
      for (const { data } of this.#passes.values()) data.holdings.forget(slot);
      if (slot.task) requeue(this.#end(slot, slot.task));
    }
    this.#slots = this.#slots.filter((slot) => slot.worker !== worker);
  }

  open(order: PassRequest): void {
    const isFirst = !order.cached || !this.#cached.has(order.dataset);
    const data = order.cached
      ? this.#dataOf(order.dataset)
      : { holdings: new Holdings<Slot>(), building: new TaskTimes() };
    for (const slot of order.cached ? this.#slots : []) {
      if (!isFirst && !slot.dealt.has(data)) data.holdings.giveShare(slot, order.partitions, this.#slots.length);
      slot.dealt.add(data);
    }
    const waiting = new Set(Array(order.partitions).keys());
    const pass = { ...order, data, waiting, counted: new Set<number>(), stragglers: new Set<Slot>() };
    this.#passes.set(order.id, { ...pass, computing: new TaskTimes() });
  }

  /** Gives up on a pass. Its running tasks keep their threads until they answer. */
  close(passId: number): void {
    this.#passes.delete(passId);
  }

  /**
   * Frees the thread of a task that has ended.
   * @returns Nothing if its answer must be ignored: it came before, from another worker, or after a copy's.
   */
  settle(worker: string, taskId: number): { task: Assignment; passDone: boolean } | undefined {
    const slot = this.#running.get(taskId);
    if (!slot?.task || slot.worker !== worker) return undefined;
    const task = this.#end(slot, slot.task);
    const { pass, assignment } = task;
    const times = task.builds ? pass.data.building : pass.computing;
    if (!task.late) times.add(this.now() - task.startedAt, assignment.partitions.length);
    if (!this.#passes.has(pass.id)) return undefined;
    if (assignment.partitions.some((partition) => pass.counted.has(partition))) {
      requeue(task);
      return undefined;
    }
    for (const partition of assignment.partitions) {
      pass.counted.add(partition);
      pass.waiting.delete(partition);
    }
    const passDone = pass.counted.size === pass.partitions;
    if (passDone) this.close(pass.id);
    return { task: assignment, passDone };
  }

  /** Work for every idle thread that can have some, and the partitions that threads should drop before it. */
  assign(): { evictions: Eviction[]; assignments: Assignment[] } {
    this.#findLateTasks();
    const assignments: Assignment[] = [];
    for (const pass of this.#passes.values()) {
      for (const slot of this.#slots) {
        const partitions = slot.task || pass.waiting.size === 0 ? [] : choose(pass, slot);
        if (partitions.length > 0) assignments.push(this.#start(pass, slot, partitions));
      }
    }
    return { evictions: this.#evictions.splice(0), assignments };
  }

  partitionsHeldBy(worker: string): number {
    const slots = this.#slots.filter((slot) => slot.worker === worker);
    const sizes = [...this.#cached.values()].flatMap(({ holdings }) => slots.map((slot) => holdings.of(slot).size));
    return sizes.reduce((sum, size) => sum + size, 0);
  }

  #dataOf(datasetId: number): Data {
    const evict = ({ worker, thread }: Slot, partition: number): void => {
      this.#evictions.push({ worker, thread, datasetId, partitions: [partition] });
    };
    const data = this.#cached.get(datasetId) ?? { holdings: new Holdings(evict), building: new TaskTimes() };
    this.#cached.set(datasetId, data);
    return data;
  }

  #start(pass: Pass, slot: Slot, partitions: number[]): Assignment {
    const holder = pass.data.holdings.holderOf(partitions[0]);
    const builds = !pass.cached || holder?.slot !== slot || !holder.built;
    if (builds) pass.data.holdings.place(partitions[0], slot, true);
    for (const partition of partitions) pass.waiting.delete(partition);
    const { worker, thread } = slot;
    const assignment = { taskId: this.#nextTaskId++, passId: pass.id, worker, thread, partitions };
    slot.task = { assignment, pass, startedAt: this.now(), builds, late: false };
    this.#running.set(assignment.taskId, slot);
    return assignment;
  }

  #end(slot: Slot, task: Task): Task {
    this.#running.delete(task.assignment.taskId);
    slot.task = undefined;
    return task;
  }

  #findLateTasks(): void {
    const now = this.now();
    for (const slot of this.#running.values()) {
      const task = slot.task as Task;
      const { data, computing, stragglers } = task.pass;
      const allowed = task.builds
        ? allowedToBuild(data.building, computing)
        : allowedToCompute(data.building, computing, task.assignment.partitions.length, this.#slots.length);
      if (task.late || now - task.startedAt <= allowed) continue;
      requeue(task);
      task.late = true;
      stragglers.add(slot);
    }
  }
}

/** A late task's partitions went back to wait when it became late. */
function requeue({ assignment, pass, late }: Task): void {
  if (late) return;
  for (const partition of assignment.partitions) if (!pass.counted.has(partition)) pass.waiting.add(partition);
}

/**
 * A thread takes all that it has built in one task, to merge before it answers. Others go one at a time, so that
 * faster threads load more, and so that a straggler's answer is not wasted by a copy of one part of it.
 */
function choose({ data: { holdings }, waiting, stragglers }: Pass, slot: Slot): number[] {
  const own = [...holdings.of(slot)].filter((partition) => waiting.has(partition));
  const built = own.filter((partition) => holdings.holderOf(partition)?.built);
  if (built.length > 0 && !stragglers.has(slot)) return built;
  if (own.length > 0) return own.slice(0, 1);
  for (const partition of waiting) {
    const holder = holdings.holderOf(partition)?.slot;
    // Whatever slows one thread of a worker probably slows its others.
    if (!holder || (holder.worker !== slot.worker && (holder.task?.late || stragglers.has(holder)))) return [partition];
  }
  return [];
}
