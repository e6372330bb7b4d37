/** Estimates for clusters that are not at hand, from traces of real runs. docs/performance.md has the method. */
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { alignColumns } from "../../cli/text.ts";
import { total } from "../../engine/passes/sums.ts";
import type { JobSpec } from "../../engine/spec/schema.ts";
import { atMost, median, pathOf, type Result, rounded } from "../measure.ts";
import { dataIn, WORKLOADS } from "../workloads.ts";
import { criticalPath, type Path, type Trace } from "./critical-path.ts";
import { bundled, relayed, type Shape, SMALL_PARTITIONS, specOf } from "./relayed.ts";

const [EXECUTORS, THREADS, REFERENCE] = [[1, 3, 9, 36], 36, 9];
const TARGET_SECONDS = { lasso: 8, forest: 12 };

const secondsOf = (path: Path): number => total(Object.values(path));

async function traced(name: string, spec: JobSpec, dataRoot: string, shape: Shape): Promise<Trace> {
  const folder = mkdtempSync(join(tmpdir(), "keelfit-bench-"));
  try {
    const env = {
      NODE_OPTIONS: `--import ${pathToFileURL(bundled("tracer"))}`,
      TRACE_FOLDER: folder,
      // The tracer patches the built modules.
      KEELFIT_UNBUNDLED: "1",
      TRACE_DIST: pathOf("dist"),
    };
    const { megabytesOut } = await relayed(`${name}, traced`, spec, dataRoot, { ...shape, env });
    const linesOf = (file: string): string[] => readFileSync(join(folder, file), "utf8").trim().split("\n");
    const [[driver], parts] = ["driver", "parts"].map((file) => linesOf(file).map((line) => JSON.parse(line)));
    const trace = { driver, parts, bytesOut: 1e6 * megabytesOut };
    mkdirSync(pathOf("out/bench"), { recursive: true });
    writeFileSync(pathOf(`out/bench/trace-${name}-${shape.executors}x${shape.threads}.json`), JSON.stringify(trace));
    return trace;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export async function benchEstimate(folder: string): Promise<Result[]> {
  const results: Result[] = [];
  for (const name of ["lasso", "forest"] as const) {
    const [spec, data] = [specOf(name), dataIn(folder, "airline-full")];
    const trace = await traced(name, spec, data, { executors: REFERENCE, threads: 12 });
    const widest = await traced(name, spec, data, { executors: Math.max(...EXECUTORS), threads: 1 });
    const paths = EXECUTORS.map((executors) =>
      criticalPath(trace, executors > REFERENCE ? widest : trace, executors, THREADS),
    );
    const rows = paths.map((path, at) => [THREADS * EXECUTORS[at], secondsOf(path), ...Object.values(path)]);
    const table = rows.map(([cores, ...seconds]) => [String(cores), ...seconds.map((value) => value.toFixed(2))]);
    console.log(alignColumns([["cores", "seconds", ...Object.keys(paths[0])], ...table], 0).join("\n"));
    results.push(
      atMost(`estimate: ${name} at 324 cores, s`, secondsOf(paths[EXECUTORS.indexOf(REFERENCE)]), TARGET_SECONDS[name]),
    );
    for (const [at, [cores, seconds]] of rows.slice(1).entries()) {
      results.push(atMost(`estimate: ${name} at ${cores} cores / at ${rows[at][0]}`, seconds / rows[at][1], 1));
    }
  }
  return results;
}

/** The same method against the clock, from a trace of another shape. It may err high, and must not flatter. */
export async function benchEstimateCheck(folder: string, turns: number): Promise<Result[]> {
  const results: Result[] = [];
  for (const name of ["lasso", "forest", "boosting"] as const) {
    const [spec, data] = [specOf(name, SMALL_PARTITIONS), dataIn(folder, WORKLOADS[name].data)];
    const trace = await traced(name, spec, data, { executors: 2, threads: 1 });
    for (const cores of [1, 2]) {
      const real: number[] = [];
      for (let turn = 0; turn < turns; turn++) {
        const { seconds, report } = await relayed(name, spec, data, { executors: 1, threads: cores, cores });
        real.push(seconds - (report.seconds.starting ?? 0));
      }
      const estimate = secondsOf(criticalPath(trace, trace, 1, cores));
      console.log(
        `${name} on ${cores}: ${rounded(estimate)} s by the estimate, and ${rounded(median(real))} s by the clock.`,
      );
      results.push(atMost(`estimate-check: ${name} on ${cores}, clock / estimate`, median(real) / estimate, 1.1));
    }
  }
  return results;
}
