/** Which worker has each partition of one data set. */
import { total } from "../../engine/passes/sums.ts";

/** A worker keeps up to this many times its share, as one that took some would first have to unpack their whole file. */
const MOST_SHARES = 1.5;

export interface Holder<Worker> {
  readonly worker: Worker;
  /** False until the worker is asked for the partition, which it must then read from its file. */
  readonly built: boolean;
}

export class Holdings<Worker extends { readonly threads: number }> {
  readonly #holders = new Map<number, Holder<Worker>>();
  readonly #byWorker = new Map<Worker, Set<number>>();

  /** @param onMove Told of each partition that changes hands. */
  constructor(private readonly onMove: (partition: number, from?: Holder<Worker>, to?: Worker) => void) {}

  holderOf(partition: number): Holder<Worker> | undefined {
    return this.#holders.get(partition);
  }

  of(worker: Worker): ReadonlySet<number> {
    return this.#byWorker.get(worker) ?? new Set();
  }

  place(partition: number, worker: Worker, built: boolean): void {
    const former = this.#holders.get(partition);
    this.#holders.set(partition, { worker, built });
    if (former?.worker === worker) return;
    if (former) this.#byWorker.get(former.worker)?.delete(partition);
    this.#byWorker.set(worker, (this.#byWorker.get(worker) ?? new Set<number>()).add(partition));
    this.onMove(partition, former, worker);
  }

  forget(worker: Worker): void {
    for (const partition of this.of(worker)) {
      const former = this.#holders.get(partition);
      this.#holders.delete(partition);
      this.onMove(partition, former);
    }
    this.#byWorker.delete(worker);
  }

  /**
   * Places each partition that has a home there. A worker that then has far too many gives its surplus to those with
   * least, in runs, so that few of them need each file.
   */
  sendHome(homes: readonly (Worker | undefined)[], all: readonly Worker[]): void {
    for (const [partition, home] of homes.entries()) if (home) this.place(partition, home, false);
    const threads = total(all.map((worker) => worker.threads));
    const shareOf = (worker: Worker): number => Math.ceil((homes.length * worker.threads) / threads);
    const loadOf = (worker: Worker): number => this.of(worker).size / shareOf(worker);
    const surplus = all
      .filter((worker) => loadOf(worker) > MOST_SHARES)
      .flatMap((worker) => [...this.of(worker)].slice(shareOf(worker)));
    for (const worker of surplus.length > 0 ? all.toSorted((a, b) => loadOf(a) - loadOf(b)) : []) {
      while (surplus.length > 0 && loadOf(worker) < 1) this.place(surplus.pop() as number, worker, false);
    }
  }

  /** Brings newcomers up to their threads' share: first with partitions that nobody has, then with others' surplus. */
  giveShares(newcomers: readonly Worker[], all: readonly Worker[], partitions: number): void {
    const threads = total(all.map((worker) => worker.threads));
    const surplusOf = (worker: Worker): number =>
      this.of(worker).size - Math.floor((partitions * worker.threads) / threads);
    const spare = this.#spare(all, partitions, surplusOf);
    for (const newcomer of newcomers) {
      while (surplusOf(newcomer) < 0) this.place(spare.next().value as number, newcomer, false);
    }
  }

  /** Shares are rounded down, so there are always enough. A worker keeps one over its share, if it can. */
  *#spare(all: readonly Worker[], partitions: number, surplusOf: (worker: Worker) => number): Generator<number> {
    for (let partition = 0; partition < partitions; partition++) if (!this.#holders.has(partition)) yield partition;
    for (const kept of [1, 0]) {
      for (const worker of all) {
        for (const partition of this.of(worker)) {
          if (surplusOf(worker) <= kept) break;
          yield partition;
        }
      }
    }
  }
}
