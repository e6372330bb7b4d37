/**
 * `keelfit worker`: lends this machine to a coordinator, and starts a worker process on it whenever a job needs one.
 */
import { once } from "node:events";
import { hostname } from "node:os";
import { setTimeout } from "node:timers/promises";
import { status } from "@grpc/grpc-js";
import { KeelfitError } from "../engine/errors.ts";
import type { Logger } from "../engine/log.ts";
import { BUILD } from "../engine/version.ts";
import type { Endpoint } from "../proto/address.ts";
import { bearing, dial } from "../proto/dial.ts";
import {
  type EnlistRequest,
  type EnlistResponse,
  MachineServiceClient,
} from "../proto/generated/keelfit/worker/v1/machine.ts";
import { WorkerProcesses } from "./processes.ts";
import { holdStream, type Session } from "./redial.ts";

const GOODBYE_MILLISECONDS = 2000;

export interface MachineOptions {
  endpoint: Endpoint;
  token: string;
  cores: number;
  memory: number;
  log: Logger;
  /** Told each time that the coordinator accepts the machine, and of the reason when first it does not. */
  onContact(problem?: string): void;
  /** Makes the machine leave. */
  signal: AbortSignal;
}

export async function lendMachine(options: MachineOptions): Promise<void> {
  const { endpoint, token, cores, memory, log, onContact, signal } = options;
  const name = `${hostname()}-${process.pid}`;
  let stream: ReturnType<MachineServiceClient["enlist"]>;
  let isTroubled = false;
  const send = (message: EnlistRequest["message"]): void => {
    if (stream.writable) stream.write({ message });
  };
  const workers = new WorkerProcesses({ machine: name, endpoint }, log, (value) => send({ $case: "ended", value }));

  const enlist = (): Session<EnlistResponse> => {
    signal.throwIfAborted();
    const client = dial(MachineServiceClient, endpoint);
    stream = client.enlist(bearing(token));
    send({ $case: "offer", value: { name, version: BUILD, cores, memoryBytes: memory } });
    return {
      client,
      stream,
      receive({ message }) {
        if (message?.$case === "start" && !signal.aborted) workers.start(message.value);
        if (message?.$case === "stop" && !workers.stop(message.value)) {
          send({ $case: "ended", value: { ...message.value, how: "had ended", detail: "" } });
        }
      },
      beat: () => send({ $case: "heartbeat", value: { residentBytes: 0 } }),
      accepted() {
        isTroubled = false;
        onContact();
      },
      ended(reason) {
        if (!isTroubled && !signal.aborted) onContact(reason);
        isTroubled = true;
      },
    };
  };

  try {
    const held = holdStream(enlist, Infinity, log);
    const disconnect = await Promise.race([held, once(signal, "abort").then(() => undefined)]);
    if (disconnect) {
      const code = disconnect.refusal === status.UNAUTHENTICATED ? "unauthenticated" : "usage";
      const reason =
        disconnect.refusal === status.UNIMPLEMENTED
          ? "It starts its own workers. Start it with --launcher external."
          : disconnect.reason;
      throw new KeelfitError(code, `The coordinator at ${endpoint.address} refused this worker. ${reason}`);
    }
    send({ $case: "goodbye", value: {} });
    await Promise.race([held.catch(() => {}), setTimeout(GOODBYE_MILLISECONDS, undefined, { ref: false })]);
  } finally {
    await workers.stopAll();
  }
}
