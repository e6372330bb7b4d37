/** A worker's compute threads. They hold the partitions and merge the sums, so the event loop that owns the stream stays idle. */
import { MessageChannel, type MessagePort, type Worker } from "node:worker_threads";
import type { Original } from "../engine/passes/resources.ts";
import type { Holding, Task } from "../proto/generated/keelfit/worker/v1/worker.ts";
import { Placement } from "./placement.ts";
import type { WorkerSettings } from "./settings.ts";
import starter from "./start.cjs";
import { type Outcome, receive, type ThreadData, type ThreadQuestion, type ThreadRequest } from "./thread-protocol.ts";

/** It fails a task whose stream has ended, and which nobody is waiting for. */
export const UNANSWERED: Original = { isAsListed: false, digest: "" };

const LEAST_SHARED_BYTES = 1 << 14;

export class ThreadPool {
  /** Set by whoever holds the stream. */
  onQuestion = ({ port }: ThreadQuestion): void => port.postMessage(UNANSWERED);
  readonly #threads: Worker[];
  readonly #placement: Placement;
  readonly #shareIds = new Set<number>();
  /** For each thread. A thread that woke for each request would take the core from this one, and so delay the others. */
  readonly #unsent: { requests: ThreadRequest[]; ports: MessagePort[] }[];

  constructor({ threads, memory, scratch }: WorkerSettings, onCrash: (error: unknown) => void) {
    const workerData: ThreadData = { scratch, memory, threads };
    // Data is in buffers, so a young generation of the usual 48 MB would hold only garbage.
    const resourceLimits = { maxOldGenerationSizeMb: Math.ceil(memory / 2 ** 20), maxYoungGenerationSizeMb: 12 };
    this.#threads = Array.from({ length: threads }, () =>
      starter
        .startThread("worker/thread", { workerData, resourceLimits })
        .on("error", onCrash)
        .on("message", (question) => this.onQuestion(question)),
    );
    this.#unsent = this.#threads.map(() => ({ requests: [], ports: [] }));
    this.#placement = new Placement(threads);
  }

  /** Threads read one copy of a large one, in shared memory. Passes never change their parameters. */
  share(id: number, payload: Uint8Array): void {
    const bytes = payload.length < LEAST_SHARED_BYTES ? payload : new Uint8Array(new SharedArrayBuffer(payload.length));
    if (bytes !== payload) bytes.set(payload);
    this.#shareIds.add(id);
    for (const thread of this.#threads.keys()) this.#post(thread, { kind: "share", id, bytes });
  }

  release(ids: number[]): void {
    for (const id of ids) this.#shareIds.delete(id);
    for (const thread of this.#threads.keys()) this.#post(thread, { kind: "release", ids });
  }

  evict({ datasetId, partitions }: Holding): void {
    for (const partition of partitions) {
      const thread = this.#placement.evict(datasetId, partition);
      if (thread !== undefined) this.#post(thread, { kind: "evict", datasetId, partition });
    }
    this.#send();
  }

  /** Sums merge up a binary tree of the threads that have a part, in which part n answers for parts 2n + 1 and 2n + 2. */
  async run(task: Task): Promise<Outcome> {
    const [{ moves, parts }, [datasetId]] = [this.#placement.plan(task), task.lineageIds];
    for (const { partition, from, to } of moves) {
      const { port1, port2 } = new MessageChannel();
      this.#post(from, { kind: "surrender", datasetId, partition, port: port1 }, [port1]);
      this.#post(to, { kind: "adopt", port: port2 }, [port2]);
    }
    const channels = parts.map(() => new MessageChannel());
    for (const [at, { thread, partitions, fresh }] of parts.entries()) {
      const [output, inputs] = [channels[at].port1, channels.slice(2 * at + 1, 2 * at + 3).map(({ port2 }) => port2)];
      const work = { ...task, partitions };
      this.#post(thread, { kind: "part", thread, leads: at === 0, work, fresh, inputs, output }, [output, ...inputs]);
    }
    this.#send();
    const outcome = await receive<Outcome>(channels[0].port2);
    const bytes = new Map(outcome.reports.map((report) => [report.thread, report.bytes]));
    for (const part of parts) this.#placement.ended(datasetId, part, bytes.get(part.thread) ?? []);
    return outcome;
  }

  get isIdle(): boolean {
    return this.#placement.isIdle;
  }

  holdings(): Holding[] {
    return this.#placement.holdings();
  }

  /** Forgets the shares of a stream that has ended, and keeps the partitions. */
  startOver(): void {
    this.release([...this.#shareIds]);
  }

  #post(thread: number, request: ThreadRequest, ports: MessagePort[] = []): void {
    this.#unsent[thread].requests.push(request);
    this.#unsent[thread].ports.push(...ports);
  }

  #send(): void {
    for (const [thread, { requests, ports }] of this.#unsent.entries()) {
      if (requests.length > 0) this.#threads[thread].postMessage(requests.splice(0), ports.splice(0));
    }
  }
}
