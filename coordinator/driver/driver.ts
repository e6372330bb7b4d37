/** Starts a job's driver on a thread of its own, and connects it to a dispatcher. */
import { type Failure, fromFailure, KeelfitError } from "../../engine/errors.ts";
import type { Job, ResultOf } from "../../engine/jobs/job.ts";
import type { Observer } from "../../engine/jobs/run.ts";
import type { Progress } from "../../engine/passes/contract.ts";
import starter from "../../worker/start.cjs";
import { Dispatcher } from "../scheduling/dispatcher.ts";
import { type DriverMemory, MORE_MEMORY } from "./memory.ts";
import type { DriverRequest } from "./protocol.ts";

export type DriverMessage =
  | DriverRequest
  | { kind: "progress"; progress: Progress }
  | { kind: "warning"; message: string }
  | { kind: "notice"; message: string }
  | { kind: "holds"; bytes: number }
  | { kind: "done"; result: unknown }
  | { kind: "failed"; failure: Failure };

export interface DriverData {
  readonly job: Job;
  /** The most that it may take. */
  readonly memory: number;
  /** For a job that must outlive its coordinator. */
  readonly checkpointPath?: string;
}

export interface DriverObserver extends Omit<Observer, "reserve"> {
  /** Of how the job runs, where a warning is of its data or its model. */
  notice(message: string): void;
  /** Told only of a large driver. */
  holds?(bytes: number): void;
}

export interface Driver<Result> {
  readonly dispatcher: Dispatcher;
  readonly result: Promise<Result>;
  stop(): Promise<unknown>;
}

export function startDriver<Kind extends Job["kind"]>(
  job: Job & { kind: Kind },
  observer: DriverObserver,
  memory: DriverMemory,
  checkpointPath?: string,
): Driver<ResultOf<Kind>> {
  const workerData: DriverData = { job, memory: memory.limit, checkpointPath };
  const resourceLimits = { maxOldGenerationSizeMb: Math.ceil(memory.limit / 2 ** 20) };
  const thread = starter.startThread("coordinator/driver/thread", { workerData, resourceLimits });
  const dispatcher = new Dispatcher((event) =>
    thread.postMessage(event, event.kind === "sum" ? [event.bytes.buffer as ArrayBuffer] : []),
  );
  const result = new Promise<ResultOf<Kind>>((resolve, reject) => {
    const holder = { fail: reject };
    thread.on("exit", () => memory.release(holder));
    thread.on("error", (error: NodeJS.ErrnoException) => {
      const tooLarge = `The job's driver ran out of memory. Fit a smaller model, or ${MORE_MEMORY}.`;
      reject(error.code === "ERR_WORKER_OUT_OF_MEMORY" ? new KeelfitError("failed", tooLarge) : error);
    });
    thread.on("message", (message: DriverMessage) => {
      if (message.kind === "progress") observer.progress(message.progress);
      else if (message.kind === "warning") observer.warn(message.message);
      else if (message.kind === "notice") observer.notice(message.message);
      else if (message.kind === "done") resolve(message.result as ResultOf<Kind>);
      else if (message.kind === "failed") reject(fromFailure(message.failure));
      else if (message.kind === "holds") {
        observer.holds?.(message.bytes);
        memory.hold(holder, message.bytes);
      } else dispatcher.request(message);
    });
  });
  return { dispatcher, result, stop: () => thread.terminate() };
}
