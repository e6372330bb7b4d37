/** Where a job's time goes while its passes run. All the rest is its driver's. */
import type { PassSeconds } from "../../engine/passes/contract.ts";
import type { Answer } from "../../proto/generated/keelfit/worker/v1/worker.ts";
import type { Settled } from "./scheduler.ts";

export class PassClock {
  readonly #milliseconds = { starting: 0, working: 0, computing: 0, network: 0 };
  #state?: "starting" | "working";
  #since = 0;

  constructor(private readonly now: () => number) {}

  /** Call it whenever either may have changed. */
  observe(openPasses: number, threads: number): void {
    const now = this.now();
    if (this.#state) this.#milliseconds[this.#state] += now - this.#since;
    this.#since = now;
    this.#state = openPasses === 0 ? undefined : threads === 0 ? "starting" : "working";
  }

  /** Work that did not count, such as a copy's, is left as waiting. */
  count({ task, milliseconds }: Settled, answer: Omit<Answer, "data">, threads: number): void {
    this.#milliseconds.computing += answer.threadMilliseconds / threads;
    this.#milliseconds.network += (Math.max(0, milliseconds - answer.milliseconds) * task.threads) / threads;
  }

  /** Threads may leave while a task runs, so the parts are held to their whole. */
  get seconds(): PassSeconds {
    const { starting, working } = this.#milliseconds;
    const computing = Math.min(this.#milliseconds.computing, working);
    const network = Math.min(this.#milliseconds.network, working - computing);
    const waiting = working - computing - network;
    return { starting: starting / 1000, computing: computing / 1000, waiting: waiting / 1000, network: network / 1000 };
  }
}
