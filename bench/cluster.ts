/** What a cluster costs its coordinator: real processes, through a relay that counts and delays their bytes. */
import { fork } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { withCommas } from "../engine/errors.ts";
import { SPENT_NAMES } from "../engine/jobs/time-spent.ts";
import { checkManifest, readManifest } from "../engine/spec/manifest.ts";
import type { JobSpec } from "../engine/spec/schema.ts";
import { seeded } from "../test/support/random.ts";
import { startRelay } from "../test/support/relay.ts";
import { atMost, median, pathOf, type Result, rounded } from "./measure.ts";
import type { RelayedJob, RelayedResult } from "./relayed-coordinator.ts";
import { dataIn, WORKLOADS } from "./workloads.ts";

const SMALL_PARTITIONS = "data.partitionSize=4m";

interface Shape {
  executors: number;
  threads: number;
  roundTripMilliseconds?: number;
}

type Run = RelayedResult & { megabytes: number };

function specOf(name: "lasso" | "forest" | "boosting", ...overrides: string[]): JobSpec {
  return readManifest(pathOf(WORKLOADS[name].manifest), overrides).spec;
}

async function relayed(title: string, spec: JobSpec, dataRoot: string, shape: Shape): Promise<Run> {
  const { executors, threads, roundTripMilliseconds } = shape;
  const child = fork(pathOf("bench/relayed-coordinator.ts"));
  const failed = once(child, "exit").then(() => Promise.reject(new Error(`${title} failed.`)));
  const next = async <Message>(): Promise<Message> => (await Promise.race([once(child, "message"), failed]))[0];
  const relay = await startRelay(await next<number>(), roundTripMilliseconds);
  const size = { executors, executorCores: threads, executorMemory: 2 ** 34 };
  child.send({ spec, dataRoot, size, relayPort: relay.port } satisfies RelayedJob);
  const run = await next<RelayedResult>().finally(() => relay.close());
  const [into, outOf] = [relay.bytes.toServer / 1e6, relay.bytes.toClient / 1e6];
  const parts = SPENT_NAMES.map((name) => `${name} ${run.report.seconds[name]}`).join(", ");
  console.log(
    `${title}, ${executors} x ${threads}: ${rounded(into)} MB in, ${rounded(outOf)} MB out, ` +
      `${rounded(run.processorSeconds)} processor s, in ${rounded(run.seconds)} s (${parts})`,
  );
  return { ...run, megabytes: into + outOf };
}

function sameModels(name: string, runs: readonly Run[]): Result {
  return atMost(`${name}: distinct models`, new Set(runs.map(({ modelSha256 }) => modelSha256)).size, 1);
}

export async function benchTraffic(folder: string): Promise<Result[]> {
  const results: Result[] = [];
  for (const name of ["lasso", "forest", "boosting"] as const) {
    const [spec, data] = [specOf(name, SMALL_PARTITIONS), dataIn(folder, WORKLOADS[name].data)];
    const narrow = await relayed(name, spec, data, { executors: 2, threads: 1 });
    const wide = await relayed(name, spec, data, { executors: 2, threads: 16 });
    results.push(atMost(`traffic: ${name}, 16 threads / 1`, wide.megabytes / narrow.megabytes, 1.3));
    results.push(sameModels(`traffic: ${name}`, [narrow, wide]));
  }
  return results;
}

export async function benchLatency(folder: string, turns: number): Promise<Result[]> {
  const [spec, data] = [specOf("lasso", SMALL_PARTITIONS), dataIn(folder, "airline")];
  const [near, far]: Run[][] = [[], []];
  for (let turn = 0; turn < turns; turn++) {
    near.push(await relayed("lasso", spec, data, { executors: 2, threads: 1 }));
    far.push(await relayed("lasso at 20 ms", spec, data, { executors: 2, threads: 1, roundTripMilliseconds: 20 }));
  }
  const [quick, slow] = [near, far].map((runs) => median(runs.map(({ seconds }) => seconds)));
  return [atMost("latency: 20 ms / none", slow / quick, 1.4), sameModels("latency", [...near, ...far])];
}

export async function benchManyExecutors(folder: string): Promise<Result[]> {
  const run = await relayed("lasso", specOf("lasso"), dataIn(folder, "airline-large"), { executors: 48, threads: 1 });
  return [atMost("executors: MB", run.megabytes, 250)];
}

export async function benchManyThreads(folder: string): Promise<Result[]> {
  const run = await relayed("lasso", specOf("lasso"), dataIn(folder, "airline-full"), { executors: 9, threads: 12 });
  return [atMost("threads: MB", run.megabytes, 200), atMost("threads: coordinator's s", run.processorSeconds, 4)];
}

export async function benchManyFiles(): Promise<Result[]> {
  const runs: Run[] = [];
  for (const files of [1000, 10_000, 100_000]) runs.push(await onFiles(files));
  return runs.slice(1).map((run, at) => {
    const growth = run.processorSeconds / runs[at].processorSeconds;
    return atMost(`files: coordinator's time at ${withCommas(10 ** (4 + at))} / a tenth of them`, growth, 12);
  });
}

async function onFiles(files: number): Promise<Run> {
  const [root, random] = [mkdtempSync(join(tmpdir(), "keelfit-bench-")), seeded(files)];
  try {
    for (let file = 0; file < files; file++) {
      const folder = join(root, `part${Math.floor(file / 1000)}`);
      mkdirSync(folder, { recursive: true });
      const rows = Array.from({ length: 20 }, () => Math.floor(10 * random())).map(
        (x) => `${x},${"abc"[Math.floor(3 * random())]},${Number(10 * random() < x)}\n`,
      );
      writeFileSync(join(folder, `${file}.csv`), `x,c,y\n${rows.join("")}`);
    }
    const features = { numeric: ["x"], categorical: ["c"] };
    const spec = { data: { paths: ["."] }, label: "y", features, model: { logisticRegression: {} } };
    const manifest = { apiVersion: "keelfit.dev/v1", kind: "TrainingJob", metadata: { name: "files" }, spec };
    const title = `${withCommas(files)} files`;
    const run = await relayed(title, checkManifest(manifest, title).spec, root, { executors: 1, threads: 2 });
    console.log(`It showed no progress for at most ${rounded(run.silentSeconds)} s.`);
    return run;
  } finally {
    rmSync(root, { recursive: true });
  }
}
