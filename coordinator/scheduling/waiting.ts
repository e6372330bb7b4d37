/** The partitions of a pass that no task has, by the worker that holds each, so that choosing some takes no search. */
export class Waiting<Worker> {
  size = 0;
  /** Under `undefined` are those that nobody holds. No set is empty. */
  readonly #byHolder = new Map<Worker | undefined, Set<number>>();

  add(partition: number, holder: Worker | undefined): void {
    const partitions = this.#byHolder.get(holder) ?? new Set();
    if (!partitions.has(partition)) this.size++;
    this.#byHolder.set(holder, partitions.add(partition));
  }

  /** Returns whether it was waiting. */
  delete(partition: number, holder: Worker | undefined): boolean {
    const partitions = this.#byHolder.get(holder);
    if (!partitions?.delete(partition)) return false;
    if (partitions.size === 0) this.#byHolder.delete(holder);
    this.size--;
    return true;
  }

  holders(): (Worker | undefined)[] {
    return [...this.#byHolder.keys()];
  }

  /** In the order in which they came. */
  heldBy(holder: Worker | undefined, most = Infinity): number[] {
    const found: number[] = [];
    for (const partition of this.#byHolder.get(holder) ?? []) if (found.push(partition) >= most) break;
    return found;
  }
}
