/** The gRPC service that workers dial. A worker's token says which job it may serve. */

import { type Server, ServerCredentials, status } from "@grpc/grpc-js";
import { doneWith } from "../engine/heap.ts";
import type { Logger } from "../engine/log.ts";
import {
  type AttachRequest,
  type AttachResponse,
  type Hello,
  type Order,
  WorkerServiceService,
} from "../proto/generated/keelfit/worker/v1/worker.ts";
import { PIECE_BYTES, PieceCollector, sendPieces } from "../proto/pieces.ts";
import { GrpcServer } from "./grpc-server.ts";
import { type Call, PeerStream, problemWithBuild } from "./peer-stream.ts";
import { bearerOf } from "./tokens.ts";
import type { Attached, WorkerRegistry } from "./worker-registry.ts";

type Stream = PeerStream<AttachRequest, AttachResponse>;

const MOST_THREADS = 4096;
/** What one takes beside its payload. */
const ORDER_BYTES = 24;

export interface WorkerServiceOptions {
  /** The workers of the running job whose token this is. */
  registryFor(token: string): WorkerRegistry | undefined;
  heartbeatTimeoutSeconds: number;
  log: Logger;
}

export function addWorkerService(server: Server, options: WorkerServiceOptions): void {
  server.addService(WorkerServiceService, {
    attach: (call: Call<AttachRequest, AttachResponse>) => attach(call, options),
  });
}

/** Resolves with the port. */
export function listen(server: Server, address: string, credentials: ServerCredentials): Promise<number> {
  return new Promise((resolve, reject) => {
    server.bindAsync(address, credentials, (error, port) => (error ? reject(error) : resolve(port)));
  });
}

/** For workers on this machine: plain text on loopback, on the given port if that is free. */
export async function serveLocalWorkers(
  options: WorkerServiceOptions,
  wantedPort = 0,
): Promise<{ server: Server; address: string; port: number }> {
  const server = new GrpcServer();
  addWorkerService(server, options);
  const on = (port: number): Promise<number> => listen(server, `127.0.0.1:${port}`, ServerCredentials.createInsecure());
  const port = await on(wantedPort).catch(() => on(0));
  const address = `127.0.0.1:${port}`;
  options.log.info({ address }, "listening for workers");
  return { server, address, port };
}

function attach(call: Call<AttachRequest, AttachResponse>, options: WorkerServiceOptions): void {
  const { heartbeatTimeoutSeconds, log } = options;
  const registry = options.registryFor(bearerOf(call.metadata));
  const pieces = new PieceCollector();
  let worker: Attached | undefined;
  const refuse = (code: status, details: string): void => {
    log.info({ peer: call.getPeer(), details }, "refused a worker");
    stream.close(code, details);
  };
  const greet = (hello: Hello, known: WorkerRegistry): void => {
    const problem = problemWith(hello);
    const admission = problem ? "no" : known.admits(hello);
    if (admission === "yes") {
      stream.accept();
      worker = attached(stream, hello);
      known.attach(worker);
    } else if (admission === "later") {
      refuse(status.UNAVAILABLE, "The job cannot take this worker yet.");
    } else {
      refuse(status.FAILED_PRECONDITION, problem ?? "The job no longer needs this worker.");
    }
  };
  const stream: Stream = new PeerStream(call, heartbeatTimeoutSeconds, {
    lost: (how, wasSilent) => worker && registry?.detach(worker, how, wasSilent),
    receive({ message }) {
      if (!registry) return;
      if (!worker) {
        if (message?.$case === "hello") greet(message.value, registry);
        else refuse(status.FAILED_PRECONDITION, "The first message must be a Hello.");
      } else if (message?.$case === "piece") {
        pieces.add(message.value.data);
      } else if (message?.$case === "answer") {
        const sum = pieces.finish(message.value.data);
        doneWith(sum.length);
        registry.dispatcher.answer(worker.name, message.value, sum);
      } else if (message?.$case === "failure") {
        registry.fail(worker, message.value);
      } else if (message?.$case === "question") {
        void registry.originals.replyTo(message.value).then((value) => stream.send({ $case: "reply", value }));
      } else if (message?.$case === "heartbeat") {
        worker.residentBytes = message.value.residentBytes;
      }
    },
  });
  if (!registry) refuse(status.UNAUTHENTICATED, "The token is missing, or is not that of a running job's workers.");
}

function problemWith({ version, threads }: Hello): string | undefined {
  if (threads < 1 || threads > MOST_THREADS) return `A worker must have from 1 to ${MOST_THREADS} threads.`;
  return problemWithBuild(version);
}

function attached(stream: Stream, { name, threads, holdings, machine, pid }: Hello): Attached {
  const orders: Order[] = [];
  let bytes = 0;
  /** Any other waits for one that is due, or for a piece's worth of bytes. */
  const give = (order: Order["order"], { size = 0, isDue = false }): void => {
    orders.push({ order });
    bytes += size + ORDER_BYTES;
    if (!isDue && bytes < PIECE_BYTES) return;
    stream.send({ $case: "orders", value: { orders: orders.splice(0) } });
    bytes = 0;
  };
  return {
    name,
    threads,
    holdings,
    machine,
    pid,
    residentBytes: 0,
    share(id, payload) {
      const data = sendPieces(payload, (piece) => give({ $case: "piece", value: { data: piece } }, { isDue: true }));
      give({ $case: "share", value: { id, data } }, { size: data.length });
    },
    release: (shareIds) => give({ $case: "release", value: { shareIds } }, {}),
    evict: (holding) => give({ $case: "evict", value: { holding } }, { isDue: true }),
    run: (task) => give({ $case: "task", value: task }, { isDue: true }),
    hangUp: () => stream.close(status.UNAVAILABLE, "The coordinator hung up."),
    dismiss: () => stream.close(status.UNAUTHENTICATED, "The job has stopped."),
  };
}
