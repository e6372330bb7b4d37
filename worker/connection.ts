/** A worker's stream to its coordinator. */

import type { MessagePort } from "node:worker_threads";
import { status } from "@grpc/grpc-js";
import { doneWith } from "../engine/heap.ts";
import type { Logger } from "../engine/log.ts";
import { total } from "../engine/passes/sums.ts";
import { BUILD } from "../engine/version.ts";
import { bearing, dial } from "../proto/dial.ts";
import {
  type AttachRequest,
  type AttachResponse,
  type Order,
  type Task,
  WorkerServiceClient,
} from "../proto/generated/keelfit/worker/v1/worker.ts";
import { PieceCollector, sendPieces } from "../proto/pieces.ts";
import { holdStream, type Session } from "./redial.ts";
import type { WorkerSettings } from "./settings.ts";
import { type ThreadPool, UNANSWERED } from "./thread-pool.ts";

/** Serves tasks for as long as the worker is wanted. */
export async function serveCoordinator(
  settings: WorkerSettings,
  pool: ThreadPool,
  log: Logger,
): Promise<{ reason: string; isDismissed: boolean }> {
  const { reason, refusal } = await holdStream(
    () => attach(settings, pool, log),
    settings.patienceSeconds ?? Infinity,
    log,
  );
  return { reason, isDismissed: refusal === status.UNAUTHENTICATED };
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
    doneWith(outcome.sum.length);
    const data = sendPieces(outcome.sum, (piece) => send({ $case: "piece", value: { data: piece } }));
    send({ $case: "answer", value: { taskId, data, milliseconds, threadMilliseconds: total(times) } });
  };
  const questions: MessagePort[] = [];
  pool.onQuestion = ({ port, ...question }) => {
    if (hasEnded) port.postMessage(UNANSWERED);
    else send({ $case: "question", value: { ...question, id: questions.push(port) - 1 } });
  };
  const pieces = new PieceCollector();
  const carryOut = ({ order }: Order): void => {
    if (order?.$case === "piece") pieces.add(order.value.data);
    else if (order?.$case === "share") pool.share(order.value.id, pieces.finish(order.value.data));
    else if (order?.$case === "release") pool.release(order.value.shareIds);
    else if (order?.$case === "evict" && order.value.holding) pool.evict(order.value.holding);
    else if (order?.$case === "task") void answer(order.value);
  };
  return {
    client,
    stream,
    receive({ message }) {
      if (message?.$case === "reply") questions[message.value.id].postMessage(message.value);
      else if (message?.$case === "orders") for (const order of message.value.orders) carryOut(order);
    },
    beat: () => send({ $case: "heartbeat", value: { residentBytes: process.memoryUsage.rss() } }),
    accepted: () => log.info({ threads, memoryBytes, build: BUILD }, "attached"),
    ended() {
      hasEnded = true;
      for (const port of questions) port.postMessage(UNANSWERED);
      pool.startOver();
    },
  };
}
