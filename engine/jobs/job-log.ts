/** The parts of a report that build up while a job runs. */
export class JobLog {
  readonly warnings: string[] = [];
  readonly #start = performance.now();
  #lastLap = this.#start;

  /** Seconds since the last lap, or the start. */
  lap(): number {
    const since = this.#lastLap;
    this.#lastLap = performance.now();
    return Math.round(this.#lastLap - since) / 1000;
  }

  total(): number {
    return Math.round(performance.now() - this.#start) / 1000;
  }
}
