/** When a task has taken so long that another worker should do its work too. */

/** No task is late sooner than this, however quick the others were. */
const GRACE_MILLISECONDS = 1000;
const SLOWER_BY = 3;

/** The mean time for a thread to do a partition, over the tasks that have ended. */
export class TaskTimes {
  #milliseconds = 0;
  #rounds = 0;

  /** @param rounds How many partitions each of the task's threads had. */
  add(milliseconds: number, rounds: number): void {
    this.#milliseconds += milliseconds;
    this.#rounds += rounds;
  }

  get mean(): number | undefined {
    return this.#rounds > 0 ? this.#milliseconds / this.#rounds : undefined;
  }
}

export interface TaskSize {
  /** Partitions that its worker must first read, and those that it holds. */
  readonly unbuilt: number;
  readonly built: number;
  readonly threads: number;
}

/**
 * With nothing to compare it with, a task is never late. Others would first have to read what its worker holds, so it
 * also gets the time that they would take to do that together: copying then never more than doubles the wait.
 */
export function allowedFor(
  { unbuilt, built, threads }: TaskSize,
  building: TaskTimes,
  computing: TaskTimes,
  otherThreads: number,
): number {
  const toBuild = unbuilt > 0 ? Math.ceil(unbuilt / threads) * (building.mean ?? Infinity) : 0;
  const toCompute = Math.ceil((unbuilt + built) / threads) * (computing.mean ?? (built > 0 ? Infinity : 0));
  const toCopy = (built * (building.mean ?? 0)) / Math.max(1, otherThreads);
  return GRACE_MILLISECONDS + SLOWER_BY * (toBuild + toCompute) + toCopy;
}
