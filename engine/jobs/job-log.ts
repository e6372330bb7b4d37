/** The parts of a report that build up while a job runs. */

import type { TimedCluster } from "../passes/contract.ts";
import type { TimeSpent } from "./time-spent.ts";
import { timeSpent } from "./time-spent.ts";

export class JobLog {
  readonly warnings: string[] = [];
  readonly #start = performance.now();
  #lastLap = this.#start;

  constructor(private readonly cluster: TimedCluster) {}

  /** Seconds since the last lap, or the start. */
  lap(): number {
    const since = this.#lastLap;
    this.#lastLap = performance.now();
    return Math.round(this.#lastLap - since) / 1000;
  }

  total(): number {
    return Math.round(performance.now() - this.#start) / 1000;
  }

  /** The total, and its parts. */
  spent(): { total: number } & TimeSpent {
    const total = this.total();
    return { total, ...timeSpent(this.cluster.seconds, total) };
  }
}
