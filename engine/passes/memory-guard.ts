import { KeelfitError } from "../errors.ts";
import { formatMemory } from "../spec/memory.ts";

/** For each two threads. */
const GARBAGE_BYTES = 48 * 2 ** 20;
/** The young are cheap to collect, and are most of the garbage of a pass. */
const YOUNG_BYTES = 8 * 2 ** 20;
/** What a thread needs beyond what it keeps: to read a partition or work on one, and its garbage. */
const WORKING_BYTES = 128 * 2 ** 20;

/** How long a reading serves while the limit is far off. Taking one costs as much as a pass over a small partition. */
const READING_MILLISECONDS = 20;

/** How far past the limit work that cannot pause may go, as other threads may be about to spill. */
const OVERSHOOT = 1.25;

/** Holds a worker to its executorMemory, by what the process really occupies. Each of its threads has one. */
export class MemoryGuard {
  /** All threads' garbage is in a reading, so with a fixed allowance each of many would collect at every partition. */
  readonly #garbage: number;
  #collectAbove: number;
  #collectYoungAbove = 0;
  #last = { bytes: 0, at: -Infinity };

  constructor(
    readonly limit = Infinity,
    readonly threads = 1,
    private readonly collect: (options?: { type: "minor" }) => void = () => {},
  ) {
    this.#garbage = GARBAGE_BYTES * Math.ceil(threads / 2);
    this.#collectAbove = 3 * this.#garbage;
  }

  /** This thread's part of how far the process is into the room that its threads need for working. */
  excess(): number {
    return (this.#occupied() - this.limit) / this.threads + WORKING_BYTES;
  }

  check(): void {
    if (this.#occupied() <= this.limit) return;
    throw new KeelfitError(
      "failed",
      `The job needs more than the ${formatMemory(this.limit)} that an executor has, even with its data on disk. ` +
        "Raise cluster.executorMemory, or lower cluster.executorCores or data.partitionSize.",
    );
  }

  /**
   * For work off this thread, which no check can get inside. It cannot be stopped, but the worker ends with its job.
   * @param what The start of a sentence.
   */
  watch<Result>(work: Promise<Result>, what: string): Promise<Result> {
    if (this.limit === Infinity) return work;
    return new Promise((resolve, reject) => {
      const timer = setInterval(() => {
        if (process.memoryUsage.rss() <= OVERSHOOT * this.limit || this.#measure() <= OVERSHOOT * this.limit) return;
        clearInterval(timer);
        const problem = `${what} needs more than the ${formatMemory(this.limit)} that an executor has`;
        reject(new KeelfitError("failed", `${problem}. Make its values smaller, or raise cluster.executorMemory.`));
      }, READING_MILLISECONDS);
      work.then(resolve, reject).finally(() => clearInterval(timer));
    });
  }

  #occupied(): number {
    const isRecent = performance.now() - this.#last.at < READING_MILLISECONDS && this.#last.bytes < this.limit / 2;
    if (!isRecent) this.#last = { bytes: this.#measure(), at: performance.now() };
    return this.#last.bytes;
  }

  #measure(): number {
    const before = process.memoryUsage.rss();
    if (before > this.#collectYoungAbove) {
      this.collect({ type: "minor" });
      this.#collectYoungAbove = before + YOUNG_BYTES;
    }
    if (before <= Math.min(this.#collectAbove, this.limit)) return before;
    // Left to itself, the collector lets dead columns pile up, and cannot see the size of DuckDB's results at all.
    this.collect();
    const after = process.memoryUsage.rss();
    this.#collectAbove = after + Math.max(this.#garbage, after / 8);
    return after;
  }
}
