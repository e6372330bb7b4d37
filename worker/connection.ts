/** A worker's stream to its coordinator. */

import type { Logger } from "../engine/log.ts";
import { total } from "../engine/passes/sums.ts";
import { BUILD } from "../engine/version.ts";
import { bearing, dial } from "../proto/dial.ts";
import {
  type AttachRequest,
  type AttachResponse,
  type Task,
  WorkerServiceClient,
} from "../proto/generated/keelfit/worker/v1/worker.ts";
import { PieceCollector, sendPieces } from "../proto/pieces.ts";
import { type Disconnect, holdStream, type Session } from "./redial.ts";
import type { WorkerSettings } from "./settings.ts";
import type { ThreadPool } from "./thread-pool.ts";

/** Serves tasks for as long as the worker is wanted. */
export function serveCoordinator(settings: WorkerSettings, pool: ThreadPool, log: Logger): Promise<Disconnect> {
  return holdStream(() => attach(settings, pool, log), settings.patienceSeconds ?? Infinity, log);
}

function attach(settings: WorkerSettings, pool: ThreadPool, log: Logger): Session<AttachResponse> {
  const { name, machine, endpoint, token, threads, memory: memoryBytes } = settings;
  const client = dial(WorkerServiceClient, endpoint);
  const stream = client.attach(bearing(token));
  const send = (message: AttachRequest["message"]): void => void stream.write({ message });
  const holdings = pool.holdings();
  send({ $case: "hello", value: { name, version: BUILD, threads, holdings, memoryBytes, machine, pid: process.pid } });

  let hasEnded = false;
  const answer = async (task: Task): Promise<void> => {
    const [{ id: taskId, pass }, start] = [task, performance.now()];
    const outcome = await pool.run(task);
    // A task's id means nothing on a later stream.
    if (hasEnded) return;
    const milliseconds = performance.now() - start;
    const times = outcome.reports.map((report) => report.milliseconds);
    if (log.isLevelEnabled("debug")) {
      const peakBytes = 1024 * process.resourceUsage().maxRSS;
      for (const [at, { thread }] of outcome.reports.entries()) {
        const partitions = task.partitions.length;
        log.debug(
          { task: taskId, partitions, thread, pass, milliseconds: Math.round(times[at]), peakBytes },
          "task ended",
        );
      }
    }
    if ("failure" in outcome) return send({ $case: "failure", value: { taskId, ...outcome.failure } });
    const data = sendPieces(outcome.sum, (piece) => send({ $case: "piece", value: { data: piece } }));
    send({ $case: "answer", value: { taskId, data, milliseconds, threadMilliseconds: total(times) } });
  };
  const pieces = new PieceCollector();
  return {
    client,
    stream,
    receive({ message }) {
      if (message?.$case === "piece") pieces.add(message.value.data);
      else if (message?.$case === "share") pool.share(message.value.id, pieces.finish(message.value.data));
      else if (message?.$case === "release") pool.release(message.value.shareIds);
      else if (message?.$case === "evict" && message.value.holding) pool.evict(message.value.holding);
      else if (message?.$case === "task") void answer(message.value);
    },
    beat: () => send({ $case: "heartbeat", value: { residentBytes: process.memoryUsage.rss() } }),
    accepted: () => log.info({ threads, memoryBytes, build: BUILD }, "attached"),
    ended() {
      hasEnded = true;
      pool.startOver();
    },
  };
}
