/**
 * The thread that drives one job. Solvers and merges run here, so the coordinator's event loop only ever
 * moves bytes.
 */
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { toFailure } from "../../engine/errors.ts";
import { doneWith } from "../../engine/heap.ts";
import { type Observer, runJob } from "../../engine/jobs/run.ts";
import { CheckpointFile } from "./checkpoint.ts";
import { DriverCluster } from "./cluster.ts";
import type { DriverData, DriverMessage } from "./driver.ts";
import { Meter } from "./meter.ts";
import type { PassEvent } from "./protocol.ts";

export async function main(): Promise<void> {
  const port = parentPort as MessagePort;
  const post = (message: DriverMessage): void => port.postMessage(message);
  const { job, memory, checkpointPath } = workerData as DriverData;
  const meter = new Meter(memory, (bytes) => post({ kind: "holds", bytes }));
  const cluster = new DriverCluster((request) => {
    meter.measure();
    post(request);
  });
  port.on("message", (event: PassEvent) => {
    cluster.receive(event);
    if (event.kind === "sum") doneWith(event.bytes.length);
  });

  try {
    const checkpoint = checkpointPath === undefined ? undefined : new CheckpointFile(checkpointPath);
    if (checkpoint?.notice) post({ kind: "notice", message: checkpoint.notice });
    const observer: Observer = {
      progress: (progress) => post({ kind: "progress", progress }),
      warn: (message) => post({ kind: "warning", message }),
      reserve: (need) => meter.reserve(need),
    };
    const result = await runJob(job, cluster, observer, checkpoint);
    post({ kind: "done", result });
  } catch (error) {
    post({ kind: "failed", failure: toFailure(error) });
  }
}
