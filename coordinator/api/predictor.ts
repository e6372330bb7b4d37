/**
 * Answers Predict calls in processes of their own, so that the coordinator parses no rows and runs no SQL, and so
 * that a request which hangs or crashes takes nothing else with it.
 */
import { type ChildProcess, fork } from "node:child_process";
import { fileURLToPath } from "node:url";
import { counted, fromFailure, KeelfitError } from "../../engine/errors.ts";
import type { PredictRequest, PredictResponse } from "../../proto/generated/keelfit/v1/jobs.ts";
import type { ScoringReply, ScoringRequest, StoredModel } from "../../worker/scoring-main.ts";
import spawning from "../../worker/spawn.cjs";

const SCORING_MAIN = fileURLToPath(new URL("../../worker/scoring-main.js", import.meta.url));
const MOST_ROWS = 10_000;
const MOST_WAITING = 256;
/** Each takes one request at a time, so that a timeout ends only the one at fault. One model cannot take them all. */
const [MOST_PROCESSES, MOST_FOR_ONE_MODEL] = [4, 2];
const TIMEOUT_SECONDS = 60;
const IDLE_MILLISECONDS = 300_000;
const FOR_MORE = "Send fewer rows at a time, or download the model and use keelfit predict.";

interface Waiting {
  readonly folder: string;
  take(scorer: Scorer): void;
}

export class Predictor {
  readonly #scorers = Array.from({ length: MOST_PROCESSES }, () => new Scorer());
  readonly #busy = new Set<Scorer>();
  readonly #waiting = new Set<Waiting>();

  /** @param signal Drops the request, or ends its process. */
  async predict(model: StoredModel, request: PredictRequest, signal: AbortSignal): Promise<PredictResponse> {
    const { rows, arrow, margin, explain } = request;
    if (rows.length > 0 && arrow.length > 0) throw new KeelfitError("usage", "Give either rows or arrow, not both.");
    if (rows.length > MOST_ROWS) {
      throw new KeelfitError(
        "usage",
        `A call takes at most ${counted(MOST_ROWS, "row")}, unless they are in Arrow. ${FOR_MORE}`,
      );
    }
    if ([...this.#waiting].filter(({ folder }) => folder === model.folder).length >= MOST_WAITING) {
      throw new KeelfitError("busy", "Too many predictions are waiting. Try again shortly.");
    }
    const scorer = await new Promise<Scorer>((take, reject) => {
      const waiting = { folder: model.folder, take };
      signal.addEventListener("abort", () => this.#waiting.delete(waiting) && reject(signal.reason));
      this.#waiting.add(waiting);
      this.#deal();
    });
    try {
      return await scorer.ask({ ...model, rows, arrow, margin, explain }, signal);
    } finally {
      this.#busy.delete(scorer);
      this.#deal();
    }
  }

  close(): void {
    this.#waiting.clear();
    for (const scorer of this.#scorers) scorer.close();
  }

  /** A process that has the model is best, and then the first, so that few are ever started. */
  #deal(): void {
    for (const waiting of this.#waiting) {
      const hasModel = ({ folder }: Scorer): boolean => folder === waiting.folder;
      const idle = this.#scorers.filter((scorer) => !this.#busy.has(scorer));
      if (idle.length === 0) return;
      if ([...this.#busy].filter(hasModel).length >= MOST_FOR_ONE_MODEL) continue;
      const scorer = idle.find(hasModel) ?? idle[0];
      scorer.folder = waiting.folder;
      this.#busy.add(scorer);
      this.#waiting.delete(waiting);
      waiting.take(scorer);
    }
  }
}

/** One process, which starts when it is needed and ends when it has long been idle. */
class Scorer {
  /** Of the model that it was last given. */
  folder?: string;
  #child?: ChildProcess;
  #idleTimer?: NodeJS.Timeout;

  close(): void {
    clearTimeout(this.#idleTimer);
    this.#child?.kill("SIGKILL");
    this.#child = undefined;
  }

  async ask(request: ScoringRequest, signal: AbortSignal): Promise<PredictResponse> {
    signal.throwIfAborted();
    clearTimeout(this.#idleTimer);
    if (!this.#child?.connected) {
      const options = { env: spawning.environmentWithoutToken(), execArgv: [], serialization: "advanced" as const };
      this.#child = fork(SCORING_MAIN, { ...options, stdio: ["ignore", "ignore", "ignore", "ipc"] });
      // A process that cannot start or be written to also closes.
      this.#child.on("error", () => {});
    }
    const child = this.#child;
    const reply = await new Promise<ScoringReply | string>((resolve) => {
      const end = (outcome: ScoringReply | string): void => {
        clearTimeout(timer);
        child.off("message", end).off("close", onClose);
        signal.removeEventListener("abort", onAbort);
        resolve(outcome);
      };
      const onClose = (): void => end("ended its process, probably for lack of memory");
      const onAbort = (): void => end("was cancelled");
      signal.addEventListener("abort", onAbort);
      const timer = setTimeout(end, 1000 * TIMEOUT_SECONDS, `took more than ${TIMEOUT_SECONDS} s`);
      child.on("message", end).on("close", onClose).send(request);
    });
    if (typeof reply === "string") {
      this.close();
      throw new KeelfitError("failed", `Scoring ${reply}. ${FOR_MORE}`);
    }
    this.#idleTimer = setTimeout(() => this.close(), IDLE_MILLISECONDS).unref();
    if ("failure" in reply) throw fromFailure(reply.failure);
    return reply;
  }
}
