/**
 * Preloaded into every thread of a job, to record its processor time. Unlike wall time, that means the same when a
 * hundred threads share two cores.
 */
import { appendFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { isMainThread, type MessagePort, parentPort, threadId, workerData } from "node:worker_threads";
import type { DriverMessage } from "../../coordinator/driver/driver.ts";
import type { Pass } from "../../engine/passes/contract.ts";

/** One thread's part of a task. All times are in processor seconds. */
export interface PartRecord {
  passId: number;
  process: number;
  thread: number;
  /** Decoding the parameters. */
  before: number;
  partitions: { index: number; seconds: number }[];
  /** Merging the sums of `inputs` other threads, and packing. */
  after: number;
  inputs: number;
  /** So far: of this thread before its first task, of its worker's event loop, and of its whole process. */
  clocks: { started: number; loop: number; process: number };
}

export interface PassRecord {
  passId: number;
  name: string;
  answers: number;
  bytes: number;
  /** The driver's, in unpacking and merging answers. */
  merging: number;
  /** The event loop's, since the pass before ended. */
  loop: number;
}

export interface DriverRecord {
  passes: PassRecord[];
  /** Of the driver's thread, from its start. */
  seconds: number;
}

const { TRACE_DIST = "", TRACE_FOLDER = "" } = process.env;
const built = <Module>(path: string): Promise<Module> => import(pathToFileURL(join(TRACE_DIST, `${path}.js`)).href);
const write = (name: string, record: PartRecord | DriverRecord): void =>
  appendFileSync(join(TRACE_FOLDER, name), `${JSON.stringify(record)}\n`);

function processSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

function secondsOf(task = "thread-self"): number {
  // The kernel otherwise brings a running thread's figure up to date only at a tick.
  processSeconds();
  return Number.parseInt(readFileSync(`/proc/${task}/schedstat`, "latin1"), 10) / 1e9;
}

const loopSeconds = (): number => secondsOf(`self/task/${process.pid}`);

async function traceComputing(): Promise<void> {
  const { loadCatalog } = await built<typeof import("../../engine/catalog.ts")>("engine/catalog");
  const { TaskRunner } = await built<typeof import("../../engine/passes/task-runner.ts")>("engine/passes/task-runner");
  let [last, before, started] = [0, 0, 0];
  let partitions: PartRecord["partitions"] = [];
  const lap = (): number => {
    const since = last;
    last = secondsOf();
    return last - since;
  };
  for (const pass of new Set((await loadCatalog()).passes as Pass<unknown, unknown, unknown>[])) {
    const run = pass.run.bind(pass);
    pass.run = async (given, parameters) => {
      async function* timed(): typeof given {
        before = lap();
        for await (const partition of given) {
          yield partition;
          partitions.push({ index: partition.index, seconds: lap() });
        }
      }
      return run(timed(), parameters);
    };
  }
  const { run } = TaskRunner.prototype;
  TaskRunner.prototype.run = async function (work, others = []) {
    lap();
    started ||= last;
    partitions = [];
    let inputs = 0;
    async function* counted(): AsyncIterable<Uint8Array> {
      for await (const sum of others) {
        inputs++;
        yield sum;
      }
    }
    const sum = await run.call(this, work, counted());
    const [after, clocks] = [lap(), { started, loop: loopSeconds(), process: processSeconds() }];
    const where = { passId: work.parametersId, process: process.pid, thread: threadId };
    write("parts", { ...where, before, partitions, after, inputs, clocks });
    return sum;
  };
}

async function traceDriver(): Promise<void> {
  const { DriverCluster } =
    await built<typeof import("../../coordinator/driver/cluster.ts")>("coordinator/driver/cluster");
  const { run, receive } = DriverCluster.prototype;
  const passes: PassRecord[] = [];
  let loop = loopSeconds();
  DriverCluster.prototype.run = function (pass, ...rest) {
    const record = { passId: passes.length + 1, name: pass.name, answers: 0, bytes: 0, merging: 0, loop: 0 };
    passes.push(record);
    return (run<never, never, never>).call(this, pass as never, ...(rest as [never, never])).finally(() => {
      record.loop = loopSeconds() - loop;
      loop += record.loop;
    });
  };
  DriverCluster.prototype.receive = function (event) {
    const [record, start] = [passes[event.id - 1], secondsOf()];
    record.answers++;
    record.bytes += event.kind === "sum" ? event.bytes.length : 0;
    receive.call(this, event);
    record.merging += secondsOf() - start;
  };
  const port = parentPort as MessagePort;
  const post = port.postMessage.bind(port);
  port.postMessage = (message: DriverMessage) => {
    if (message.kind === "done") write("driver", { passes, seconds: secondsOf() });
    post(message);
  };
}

/** A traced job runs far longer than the one that it stands for, and should have no more ticks and heartbeats. */
function slowTimers(): void {
  const { setInterval } = globalThis;
  const slowed = (tick: () => void, milliseconds: number): NodeJS.Timeout =>
    // Node takes a longer delay for 1 ms.
    setInterval(tick, Math.min(2 ** 31 - 1, 25 * milliseconds));
  globalThis.setInterval = slowed as typeof setInterval;
}

if (isMainThread) slowTimers();
else if (workerData?.scratch) await traceComputing();
else if (workerData?.job) await traceDriver();
