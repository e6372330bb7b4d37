/**
 * The time that a traced job would take on another cluster. Passes follow one another. In each, the threads compute, then
 * they merge, and then all the answers cross the network and go through the coordinator.
 */
import { total } from "../../engine/passes/sums.ts";
import type { DriverRecord, PartRecord, PassRecord } from "./tracer.ts";

const BYTES_PER_SECOND = 10e9 / 8;
const ROUND_TRIP_SECONDS = 0.0005;

export interface Trace {
  driver: DriverRecord;
  parts: PartRecord[];
  /** To all the workers, in parameters and lineages. */
  bytesOut: number;
}

export interface Path {
  /** The slowest thread of each pass. */
  computing: number;
  /** Within an executor, with its event loop. */
  merging: number;
  network: number;
  /** The coordinator, in taking answers in and merging them. */
  answers: number;
  /** All else that the driver does. */
  driver: number;
}

/**
 * @param computed Gives the workers' times.
 * @param answered Gives the coordinator's, in proportion to the executors.
 */
export function criticalPath(computed: Trace, answered: Trace, executors: number, threads: number): Path {
  const { driver, parts } = computed;
  const overhead = overheadOf(groupsOf(parts, (part) => part.process));
  const answering = groupsOf(answered.parts, (part) => part.process).length;
  const wasBatched = ({ answers }: PassRecord): boolean => answers > answering;
  const costliest = Math.max(
    ...answered.driver.passes.map((pass) => (wasBatched(pass) ? 0 : pass.loop / pass.answers)),
  );
  const handOut = handOutOf(parts);
  const path: Path = {
    computing: 0,
    merging: 0,
    network: ((answered.bytesOut / answering) * executors) / BYTES_PER_SECOND,
    answers: 0,
    driver: driver.seconds - total(driver.passes.map(({ merging }) => merging)),
  };
  for (const pass of answered.driver.passes) {
    const own = parts.filter(({ passId }) => passId === pass.passId);
    const { start, costs } = costsOf(own);
    const [busy, slowest] = [Math.min(executors, costs.length), makespan(costs, executors * threads)];
    const busyThreads = Math.min(threads, Math.ceil(costs.length / busy));
    // With more partitions than threads, a load's answers come a few partitions at a time, while others are computed.
    const isBatched = wasBatched(pass) && costs.length > executors * threads;
    const levels = isBatched ? 0 : Math.floor(Math.log2(busyThreads));
    const rounds = isBatched ? Math.ceil(pass.answers / (executors * threads)) : 1;
    const hidden = isBatched ? overhead * Math.max(0, slowest - mean(costs)) : 0;
    const after = (inputs: number): number =>
      mean(own.filter((part) => part.inputs === inputs).map((part) => part.after));
    // A load's sums are one for each partition, however many answers bring them.
    const scale = wasBatched(pass) ? 1 : busy / pass.answers;
    const [loop, merging] = [
      wasBatched(pass) && !isBatched ? busy * costliest : scale * pass.loop,
      scale * pass.merging,
    ];
    path.computing += overhead * (start + slowest);
    path.merging += overhead * (after(0) + levels * (after(2) || 2 * (after(1) || after(0)))) + busyThreads * handOut;
    path.network += rounds * ROUND_TRIP_SECONDS + (scale * pass.bytes) / BYTES_PER_SECOND;
    // The event loop and the driver are two threads, one feeding the other.
    path.answers +=
      Math.max(0, Math.max(loop, merging) - hidden) + Math.min(loop, merging) / (isBatched ? pass.answers : busy);
  }
  return path;
}

/** What a worker's event loop spends on one thread's part. It also spends some while it waits, so the briefest pass tells. */
function handOutOf(parts: readonly PartRecord[]): number {
  const least = groupsOf(parts, (part) => part.process).map((own) => {
    const passes = groupsOf(own, ({ passId }) => passId);
    const ends = passes.map((some) => Math.max(...some.map(({ clocks }) => clocks.loop)));
    return Math.max(0, Math.min(...passes.slice(1).map((some, at) => (ends[at + 1] - ends[at]) / some.length)));
  });
  return mean(least);
}

/** V8 compiles and collects on threads of its own, whose time is charged to the compute threads in proportion. */
function overheadOf(workers: readonly PartRecord[][]): number {
  const parts = workers.flat();
  const traced = total(
    parts.map((part) => part.before + part.after + total(part.partitions.map(({ seconds }) => seconds))),
  );
  const starting = total(groupsOf(parts, threadOf).map(([{ clocks }]) => clocks.started));
  const all = total(workers.map((own) => (own.at(-1) as PartRecord).clocks.process - own[0].clocks.loop));
  return Math.max(1, (all - starting) / traced);
}

/** A thread's first partition costs more than its others, as its code is cold. Every thread of any cluster pays that. */
function costsOf(parts: readonly PartRecord[]): { start: number; costs: number[] } {
  const threads = groupsOf(parts, threadOf).map((own) => own.flatMap(({ partitions }) => partitions));
  const [firsts, others] = [threads.map(([first]) => first), threads.flatMap((own) => own.slice(1))];
  const secondsOf = (some: typeof firsts): number => mean(some.map(({ seconds }) => seconds));
  const cold = others.length > 0 ? Math.max(0, secondsOf(firsts) - secondsOf(others)) : 0;
  const warm = [...firsts.map(({ index, seconds }) => ({ index, seconds: Math.max(0, seconds - cold) })), ...others];
  // A straggler's partition may have been done twice.
  const costs = groupsOf(
    warm.toSorted((a, b) => a.index - b.index),
    ({ index }) => index,
  ).map(secondsOf);
  return { start: cold + mean(groupsOf(parts, threadOf).map(([{ before }]) => before)), costs };
}

/** Each partition in turn goes to the thread that is free first. */
function makespan(costs: readonly number[], threads: number): number {
  const ends: number[] = Array(Math.min(threads, costs.length)).fill(0);
  for (const cost of costs) ends[ends.indexOf(Math.min(...ends))] += cost;
  return Math.max(...ends);
}

function threadOf({ process, thread }: PartRecord): string {
  return `${process}/${thread}`;
}

function groupsOf<Item>(items: readonly Item[], keyOf: (item: Item) => unknown): Item[][] {
  const groups = new Map<unknown, Item[]>();
  for (const item of items) if (!groups.get(keyOf(item))?.push(item)) groups.set(keyOf(item), [item]);
  return [...groups.values()];
}

function mean(values: readonly number[]): number {
  return total(values) / (values.length || 1);
}
