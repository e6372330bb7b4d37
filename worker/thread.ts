/** One compute thread: a task runner behind a message port. */

import { MessageChannel, type MessagePort, parentPort, workerData } from "node:worker_threads";
import { loadCatalog } from "../engine/catalog.ts";
import { collect } from "../engine/heap.ts";
import { MemoryGuard } from "../engine/passes/memory-guard.ts";
import { type Original, Resources } from "../engine/passes/resources.ts";
import { TaskRunner } from "../engine/passes/task-runner.ts";
import { runPart } from "./part.ts";
import type { ThreadData, ThreadQuestion, ThreadRequest } from "./thread-protocol.ts";
import { receive } from "./thread-protocol.ts";

const { scratch, memory, threads } = workerData as ThreadData;
const resources = new Resources(
  scratch,
  new MemoryGuard(memory, threads, collect),
  ({ path, size, modified = 0 }, wantsDigest) => {
    const { port1, port2 } = new MessageChannel();
    parentPort?.postMessage({ path, size, modified, wantsDigest, port: port1 } satisfies ThreadQuestion, [port1]);
    return receive<Original>(port2);
  },
);

async function handle(runner: TaskRunner, request: ThreadRequest): Promise<void> {
  switch (request.kind) {
    case "share":
      return runner.share(request.id, request.bytes);
    case "release":
      return runner.release(request.ids);
    case "evict":
      return runner.cache.delete(request.datasetId, request.partition);
    case "surrender": {
      const bytes = runner.cache.surrender(request.datasetId, request.partition);
      return request.port.postMessage(bytes, [bytes.buffer as ArrayBuffer]);
    }
    case "adopt":
      return runner.cache.adopt(await receive<Uint8Array>(request.port));
    case "part":
      return runPart(runner, request);
  }
}

export async function main(): Promise<void> {
  const runner = new TaskRunner(await loadCatalog(), resources);
  // In order, so that a release cannot overtake the task that still needs the share. All threads get requests in one
  // order, and so none waits for a thread that waits for it.
  let queue = Promise.resolve();
  (parentPort as MessagePort).on("message", (requests: ThreadRequest[]) => {
    for (const request of requests) queue = queue.then(() => handle(runner, request));
  });
}
