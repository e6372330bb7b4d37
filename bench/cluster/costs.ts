/** What a cluster costs its coordinator, in bytes, round trips and processor time. */
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { withCommas } from "../../engine/errors.ts";
import { checkManifest } from "../../engine/spec/manifest.ts";
import { seeded } from "../../test/support/random.ts";
import { atMost, median, type Result, rounded } from "../measure.ts";
import { dataIn, WORKLOADS } from "../workloads.ts";
import { type Run, relayed, SMALL_PARTITIONS, specOf } from "./relayed.ts";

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
