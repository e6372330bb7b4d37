/** The memory that a coordinator's drivers share. They are its threads, so one that took too much would end them all. */
import { KeelfitError } from "../../engine/errors.ts";
import { total } from "../../engine/passes/sums.ts";
import { formatMemory } from "../../engine/spec/memory.ts";

/** The rest is for the coordinator itself, for outputs on their way to disk, and for Predict calls. */
export const DRIVERS_SHARE = 0.75;
export const MORE_MEMORY = "give the coordinator more memory";

interface Holder {
  fail(error: KeelfitError): void;
}

export class DriverMemory {
  readonly #held = new Map<Holder, number>();

  constructor(readonly limit: number) {}

  /** If they then hold too much, the largest fails, whichever grew last. */
  hold(holder: Holder, bytes: number): void {
    this.#held.set(holder, bytes);
    const all = total(this.#held.values());
    if (all <= this.limit) return;
    const [largest, most] = [...this.#held].reduce((a, b) => (b[1] >= a[1] ? b : a));
    const room = `The job takes ${formatMemory(most)} in the coordinator, which has ${formatMemory(this.limit)} for jobs`;
    const message =
      most > this.limit
        ? `${room}. Fit a smaller model, or ${MORE_MEMORY}.`
        : `${room}, and others take ${formatMemory(all - most)}. Submit it again when they end, or ${MORE_MEMORY}.`;
    this.release(largest);
    largest.fail(new KeelfitError("failed", message));
  }

  release(holder: Holder): void {
    this.#held.delete(holder);
  }
}
