/** How much memory a driver needs, as seen from its own thread. */
import { getHeapStatistics } from "node:v8";
import { KeelfitError } from "../../engine/errors.ts";
import { collect } from "../../engine/heap.ts";
import type { Need } from "../../engine/passes/contract.ts";
import { formatMemory } from "../../engine/spec/memory.ts";
import { MORE_MEMORY } from "./memory.ts";

/** A driver that needs less than this share of the limit is not worth a collection, or a report. */
const LEAST_SHARE = 1 / 16;
/** Garbage may grow to this many times what is live. */
const GROWTH = 1.5;

export class Meter {
  #reserved = 0;
  #collectAbove: number;

  constructor(
    private readonly limit: number,
    private readonly report: (bytes: number) => void,
  ) {
    this.#collectAbove = LEAST_SHARE * limit;
  }

  reserve({ bytes, what, remedy }: Need): void {
    if (bytes > this.limit) {
      const sizes = `about ${formatMemory(bytes)} in the coordinator, which has ${formatMemory(this.limit)} for jobs`;
      throw new KeelfitError("failed", `${what} would take ${sizes}. ${remedy}, or ${MORE_MEMORY}.`);
    }
    if (bytes <= Math.max(this.#reserved, LEAST_SHARE * this.limit)) return;
    this.#reserved = bytes;
    this.report(bytes);
  }

  measure(): void {
    if (occupied() <= this.#collectAbove) return;
    // Twice, as buffers are freed in the background, and the next collection waits for that.
    collect();
    collect();
    const live = occupied();
    this.#collectAbove = Math.max(GROWTH * live, this.#collectAbove);
    if (live > Math.max(this.#reserved, LEAST_SHARE * this.limit)) this.report(live);
  }
}

function occupied(): number {
  const { used_heap_size, external_memory } = getHeapStatistics();
  return used_heap_size + external_memory;
}
