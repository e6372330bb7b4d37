/** When a task has taken so long that another thread should do its work too. */

/** No task is late sooner than this, however quick the others were. */
const GRACE_MILLISECONDS = 1000;
const SLOWER_BY = 3;

/** The mean time for a partition, over the tasks that have ended. */
export class TaskTimes {
  #milliseconds = 0;
  #partitions = 0;

  add(milliseconds: number, partitions: number): void {
    this.#milliseconds += milliseconds;
    this.#partitions += partitions;
  }

  get mean(): number | undefined {
    return this.#partitions > 0 ? this.#milliseconds / this.#partitions : undefined;
  }
}

/** For a task that builds one partition and runs a pass on it. With nothing to compare it with, it is never late. */
export function allowedToBuild(building: TaskTimes, computing: TaskTimes): number {
  return GRACE_MILLISECONDS + SLOWER_BY * ((building.mean ?? Infinity) + (computing.mean ?? 0));
}

/**
 * For a task on partitions that its thread holds. Others would have to read them first, so it also gets the time
 * that they would take to do that together: copying then never more than doubles the wait.
 */
export function allowedToCompute(
  building: TaskTimes,
  computing: TaskTimes,
  partitions: number,
  threads: number,
): number {
  const copying = (partitions * (building.mean ?? 0)) / Math.max(1, threads - 1);
  return GRACE_MILLISECONDS + SLOWER_BY * partitions * (computing.mean ?? Infinity) + copying;
}
