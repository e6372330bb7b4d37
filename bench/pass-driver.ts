/** A driver's thread that times empty passes whenever it is asked to. */
import { type MessagePort, parentPort } from "node:worker_threads";
import { DriverCluster } from "../coordinator/driver/cluster.ts";
import type { PassEvent } from "../coordinator/driver/protocol.ts";
import { Dataset } from "../engine/passes/contract.ts";
import { echoPass } from "../engine/passes/echo.ts";
import { microsecondsOf } from "./measure.ts";

export interface Timing {
  kind: "time";
  payload: Uint8Array;
  runs: number;
}

const port = parentPort as MessagePort;
const cluster = new DriverCluster((request) => port.postMessage(request));
const partitions = Dataset.of([0, 1], { cacheAs: "bench" });
port.on("message", async (message: PassEvent | Timing) => {
  if (message.kind !== "time") return cluster.receive(message);
  port.postMessage(await microsecondsOf(() => cluster.run(echoPass, partitions, message.payload), message.runs));
});
