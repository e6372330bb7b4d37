/** Which of a worker's threads has each partition, and so runs each part of a task. It starts nothing itself. */
import { total } from "../engine/passes/sums.ts";
import type { Holding, Task } from "../proto/generated/keelfit/worker/v1/worker.ts";

/** Threads are even enough when the lightest is within this share of the heaviest. */
const TOLERANCE = 0.05;
/** For each thread, before one task. A partition takes memory twice while it moves. */
const MOST_MOVED_BYTES = 16 * 2 ** 20;

export interface Part {
  readonly thread: number;
  readonly partitions: number[];
  /** Those that it will keep, and whose sizes `ended` wants. */
  readonly fresh: number[];
}

export interface Move {
  readonly partition: number;
  readonly from: number;
  readonly to: number;
}

interface Held {
  readonly threadOf: Map<number, number>;
  /** For each thread, its partitions' bytes once they are built, which stand for what a pass over them costs. */
  readonly sizes: Map<number, number>[];
  isEven: boolean;
}

type Planned = Pick<Task, "lineageIds" | "partitions" | "cached" | "threads">;

export class Placement {
  /** By data set: what threads will have cached once their tasks are done. */
  readonly #held = new Map<number, Held>();
  /** For each thread, the parts that it has yet to end. */
  readonly #queued: number[];

  constructor(threads: number) {
    this.#queued = Array(threads).fill(0);
  }

  /** The moves come first. A thread has at most one part. */
  plan({ lineageIds, partitions, cached, threads }: Planned): { moves: Move[]; parts: Part[] } {
    const held = cached ? this.#heldOf(lineageIds[0]) : undefined;
    const moves = held && threads > 1 && !held.isEven ? evenOut(held) : [];
    const parts = this.#queued.map((_, thread): Part => ({ thread, partitions: [], fresh: [] }));
    const unplaced: number[] = [];
    for (const partition of partitions) {
      const thread = held?.threadOf.get(partition);
      (thread === undefined ? unplaced : parts[thread].partitions).push(partition);
    }
    const countOf = ({ thread }: Part): number => held?.sizes[thread].size ?? 0;
    const idlest = parts
      .toSorted((a, b) => this.#queued[a.thread] - this.#queued[b.thread] || countOf(a) - countOf(b))
      .slice(0, threads);
    for (const partition of unplaced) {
      const part = idlest.reduce((least, next) => (next.partitions.length < least.partitions.length ? next : least));
      part.partitions.push(partition);
      if (!held) continue;
      part.fresh.push(partition);
      held.threadOf.set(partition, part.thread);
      held.sizes[part.thread].set(partition, 0);
    }
    const used = parts.filter((part) => part.partitions.length > 0);
    for (const { thread } of used) this.#queued[thread]++;
    return { moves, parts: used };
  }

  /** @param bytes Of each of the part's fresh partitions. */
  ended(datasetId: number, { thread, fresh }: Part, bytes: readonly number[]): void {
    this.#queued[thread]--;
    for (const [at, partition] of fresh.entries()) {
      const held = this.#heldOf(datasetId);
      const holder = held.threadOf.get(partition);
      if (holder !== undefined) held.sizes[holder].set(partition, bytes[at]);
      held.isEven = false;
    }
  }

  /** Returns the thread that must drop it, if any has it. */
  evict(datasetId: number, partition: number): number | undefined {
    const held = this.#heldOf(datasetId);
    const thread = held.threadOf.get(partition);
    if (thread !== undefined) held.sizes[thread].delete(partition);
    held.threadOf.delete(partition);
    held.isEven = false;
    return thread;
  }

  get isIdle(): boolean {
    return total(this.#queued) === 0;
  }

  holdings(): Holding[] {
    return [...this.#held].map(([datasetId, { threadOf }]) => ({ datasetId, partitions: [...threadOf.keys()] }));
  }

  #heldOf(datasetId: number): Held {
    const held = this.#held.get(datasetId) ?? {
      threadOf: new Map(),
      sizes: this.#queued.map(() => new Map()),
      isEven: true,
    };
    this.#held.set(datasetId, held);
    return held;
  }
}

/** From the heaviest thread to the lightest, for as long as that narrows the gap between them. */
function evenOut(held: Held): Move[] {
  const { sizes, threadOf } = held;
  const loads = sizes.map((some) => total(some.values()));
  const origins = new Map<number, number>();
  for (let moved = 0; moved < MOST_MOVED_BYTES * sizes.length; ) {
    const [from, to] = [loads.indexOf(Math.max(...loads)), loads.indexOf(Math.min(...loads))];
    const gap = loads[from] - loads[to];
    const found = gap > TOLERANCE * loads[from] ? firstUpTo(sizes[from], (1 - TOLERANCE) * gap) : undefined;
    held.isEven = !found;
    if (!found) break;
    const [partition, bytes] = found;
    if (!origins.has(partition)) origins.set(partition, from);
    threadOf.set(partition, to);
    sizes[from].delete(partition);
    sizes[to].set(partition, bytes);
    loads[from] -= bytes;
    loads[to] += bytes;
    moved += bytes;
  }
  const moves = [...origins].map(([partition, from]) => ({ partition, from, to: threadOf.get(partition) as number }));
  return moves.filter(({ from, to }) => from !== to);
}

function firstUpTo(sizes: ReadonlyMap<number, number>, most: number): [partition: number, bytes: number] | undefined {
  for (const entry of sizes) if (entry[1] > 0 && entry[1] <= most) return entry;
  return undefined;
}
