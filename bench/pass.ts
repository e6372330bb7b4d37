/** An empty pass, from a driver's thread to two worker processes' threads and back, beside bare gRPC. */
import { fork } from "node:child_process";
import { once } from "node:events";
import { setTimeout } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { Client } from "@grpc/grpc-js";
import { createLogger } from "../engine/log.ts";
import { dial } from "../proto/dial.ts";
import { built, median, microsecondsOf, pathOf, type Result } from "./measure.ts";
import type { Timing } from "./pass-driver.ts";

const TURNS = 7;
const RUNS = 3000;
/** The airline lasso's coefficients one way, and its gradient the other. */
const PAYLOAD = Buffer.alloc(8 * 720, 1);
/** Its Hessian. */
const LARGE_PAYLOAD = Buffer.alloc(4 * 720 * 721, 1);

interface Subject {
  /** Median microseconds. */
  time(payload?: Uint8Array, runs?: number): Promise<number>;
  stop(): unknown;
}

async function emptyPass(): Promise<Subject> {
  const { Originals } = await built<typeof import("../coordinator/originals.ts")>("coordinator/originals");
  const { WorkerRegistry } =
    await built<typeof import("../coordinator/worker-registry.ts")>("coordinator/worker-registry");
  const { Dispatcher } = await built<typeof import("../coordinator/scheduling/dispatcher.ts")>(
    "coordinator/scheduling/dispatcher",
  );
  const { localLauncher } =
    await built<typeof import("../coordinator/launchers/local.ts")>("coordinator/launchers/local");
  const { serveLocalWorkers } =
    await built<typeof import("../coordinator/worker-service.ts")>("coordinator/worker-service");

  const source = JSON.stringify(pathOf("bench/pass-driver.ts"));
  const thread = new Worker(`import("tsx/esm/api").then(({ register }) => register() && import(${source}))`, {
    eval: true,
  });
  const dispatcher = new Dispatcher((event) => thread.postMessage(event));
  thread.on("message", (message) =>
    typeof message === "number" ? thread.emit("timed", message) : dispatcher.request(message),
  );
  const log = createLogger("bench", "silent");
  const { server, address } = await serveLocalWorkers({
    registryFor: () => registry,
    heartbeatTimeoutSeconds: 10,
    log,
  });
  const launcher = localLauncher({ address, cores: 2, memory: 2 ** 31, log });
  const registry: InstanceType<typeof WorkerRegistry> = new WorkerRegistry(
    dispatcher,
    new Originals(),
    launcher,
    { jobId: "bench", token: "bench", attempt: 1 },
    {
      joined() {},
      left() {},
      said() {},
      setAside() {},
      lost({ subject, how }) {
        throw new Error(`${subject} ${how}.`);
      },
    },
  );
  registry.workerSet.resize({ executors: 2, executorCores: 1, executorMemory: 2 ** 30 });
  while (registry.size < 2) await setTimeout(50);
  return {
    async time(payload = PAYLOAD, runs = RUNS) {
      thread.postMessage({ kind: "time", payload: Uint8Array.from(payload), runs } satisfies Timing);
      const [microseconds] = await once(thread, "timed");
      if (!registry.executors().every(({ partitions }) => partitions === 1)) {
        throw new Error("A worker had no part in the pass.");
      }
      return microseconds;
    },
    async stop() {
      await Promise.all([registry.workerSet.stop(), thread.terminate()]);
      server.forceShutdown();
    },
  };
}

async function bareRoundTrips(): Promise<{ call: Subject; onStream: Subject }> {
  const server = fork(pathOf("bench/echo-server.ts"));
  const [port] = await once(server, "message");
  const client = dial(Client, { address: `127.0.0.1:${port}` });
  const same = (bytes: Buffer): Buffer => bytes;
  const stream = client.makeBidiStreamRequest("/echo/Stream", same, same).on("error", () => {});
  const call = (): Promise<unknown> =>
    new Promise((resolve, reject) =>
      client.makeUnaryRequest("/echo/Unary", same, same, PAYLOAD, (error) => (error ? reject(error) : resolve(null))),
    );
  const message = (): Promise<unknown> => new Promise((resolve) => stream.once("data", resolve).write(PAYLOAD));
  return {
    call: { time: () => microsecondsOf(call, RUNS), stop: () => client.close() },
    onStream: { time: () => microsecondsOf(message, RUNS), stop: () => server.kill() },
  };
}

export async function benchPass(): Promise<Result[]> {
  const { call, onStream } = await bareRoundTrips();
  const subjects = [await emptyPass(), call, onStream];
  const times = subjects.map((): number[] => []);
  try {
    for (let turn = 0; turn < TURNS; turn++) {
      for (const [at, subject] of subjects.entries()) times[at].push(await subject.time());
    }
    const large = await subjects[0].time(LARGE_PAYLOAD, 100);
    console.log(
      `pass: ${Math.round(large / 1000)} ms with 2 MB to and from each worker, ${Math.round((4 * LARGE_PAYLOAD.length) / large)} MB/s`,
    );
  } finally {
    for (const subject of subjects) await subject.stop();
  }
  const [pass, bareCall, bareMessage] = times.map((each) => Math.round(median(each)));
  console.log(
    `pass: ${pass} µs. A bare call takes ${bareCall} µs, and a message and its answer on an open stream ${bareMessage} µs`,
  );
  return [
    { measure: "empty pass over 2 workers / bare gRPC call", value: pass / bareCall, relation: "at most", target: 3 },
  ];
}
