/** What a worker's event loop and its compute threads say to each other. */
import type { MessagePort } from "node:worker_threads";
import type { Work } from "../engine/passes/task-runner.ts";
import type { Failure, FileQuestion } from "../proto/generated/keelfit/worker/v1/worker.ts";
import type { WorkerSettings } from "./settings.ts";

export type ThreadData = Pick<WorkerSettings, "scratch" | "memory" | "threads">;

/** One thread's part of a task. It merges what comes from `inputs` into its own sum, and sends that to `output`. */
export interface PartRequest {
  kind: "part";
  thread: number;
  /** Whether it answers for all the others. */
  leads: boolean;
  work: Work;
  fresh: number[];
  inputs: MessagePort[];
  output: MessagePort;
}

export type ThreadRequest =
  | { kind: "share"; id: number; bytes: Uint8Array }
  | { kind: "release"; ids: number[] }
  | { kind: "evict"; datasetId: number; partition: number }
  | { kind: "surrender"; datasetId: number; partition: number; port: MessagePort }
  | { kind: "adopt"; port: MessagePort }
  | PartRequest;

export interface PartReport {
  thread: number;
  /** On its own partitions, without merging or waiting for others. */
  milliseconds: number;
  /** Of each fresh partition. */
  bytes: number[];
}

/** Of one thread and all that it answers for. */
export type Outcome = { reports: PartReport[] } & ({ sum: Uint8Array } | { failure: Omit<Failure, "taskId"> });

/** The only message that a thread starts. The reply goes to its port. */
export type ThreadQuestion = Omit<FileQuestion, "id"> & { port: MessagePort };

/** The one message of a channel that is made for it. */
export function receive<Message>(port: MessagePort): Promise<Message> {
  return new Promise((resolve) =>
    port.once("message", (message: Message) => {
      port.close();
      resolve(message);
    }),
  );
}
