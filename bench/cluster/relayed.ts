/** One job on real processes, through a relay that counts and delays their bytes. */
import { fork } from "node:child_process";
import { once } from "node:events";
import { buildSync } from "esbuild";
import { SPENT_NAMES } from "../../engine/jobs/time-spent.ts";
import { readManifest } from "../../engine/spec/manifest.ts";
import type { JobSpec } from "../../engine/spec/schema.ts";
import { startRelay } from "../../test/support/relay.ts";
import { pathOf, rounded } from "../measure.ts";
import { WORKLOADS } from "../workloads.ts";
import type { RelayedJob, RelayedResult } from "./coordinator.ts";

export const SMALL_PARTITIONS = "data.partitionSize=4m";

export interface Shape {
  executors: number;
  threads: number;
  roundTripMilliseconds?: number;
  /** Holds every process to this many of the machine's. */
  cores?: number;
  env?: NodeJS.ProcessEnv;
}

export type Run = RelayedResult & { megabytes: number; megabytesOut: number };

export function specOf(name: "lasso" | "forest" | "boosting", ...overrides: string[]): JobSpec {
  return readManifest(pathOf(WORKLOADS[name].manifest), overrides).spec;
}

/** As plain JavaScript, so that no thread spends time on a TypeScript loader. */
export function bundled(name: "coordinator" | "tracer"): string {
  const outfile = pathOf(`out/bench-${name}.mjs`);
  buildSync({
    entryPoints: [pathOf(`bench/cluster/${name}.ts`)],
    outfile,
    format: "esm",
    platform: "node",
    bundle: true,
  });
  return outfile;
}

export async function relayed(title: string, spec: JobSpec, dataRoot: string, shape: Shape): Promise<Run> {
  const { executors, threads, roundTripMilliseconds, cores, env } = shape;
  const pinned = cores && { execPath: "taskset", execArgv: ["-c", `0-${cores - 1}`, process.execPath] };
  const child = fork(bundled("coordinator"), { env: { ...process.env, ...env }, execArgv: [], ...pinned });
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
  return { ...run, megabytes: into + outOf, megabytesOut: outOf };
}
