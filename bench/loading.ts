/** From files to typed columns, beside Polars' read of the same columns. */
import { existsSync, mkdirSync, renameSync } from "node:fs";
import { join } from "node:path";
import type { Model } from "../engine/model/model.ts";
import { runKeelfit } from "./contenders.ts";
import { atMost, median, pathOf, pythonWithPeers, type Result, rounded, run } from "./measure.ts";
import { measureProcess } from "./process.ts";
import { dataIn, WORKLOADS, type Workload } from "./workloads.ts";

const POLARS = pathOf("bench/peers/polars_read.py");

/** The same rows as CSV with their text in quotes, which is written beside them the first time. */
function asQuotedCsv(data: string, pattern: string): string {
  const path = `${data}-quoted`;
  if (existsSync(path)) return path;
  mkdirSync(`${path}.partial`, { recursive: true });
  run(pythonWithPeers(), POLARS, "quote", join(data, pattern), `${path}.partial`);
  renameSync(`${path}.partial`, path);
  return path;
}

export async function benchLoading(folder: string, turns: number): Promise<Result[]> {
  const [airline, continuous] = [dataIn(folder, "airline"), dataIn(folder, "continuous")];
  const loads: [title: string, workload: Workload, data: string, pattern: string][] = [
    ["Airline CSV", WORKLOADS.lasso, airline, "*.csv"],
    ["Airline CSV, quoted", WORKLOADS.lasso, asQuotedCsv(airline, "*.csv"), "*.csv"],
    ["Continuous CSV", WORKLOADS.continuous, asQuotedCsv(continuous, "*.parquet"), "*.csv"],
    ["Continuous Parquet", WORKLOADS.continuous, continuous, "*.parquet"],
  ];
  const times = loads.map(() => ({ ours: [] as number[], theirs: [] as number[] }));
  for (let turn = 0; turn < turns; turn++) {
    for (const [at, [, workload, data, pattern]] of loads.entries()) {
      const changes = [`data.paths=["${pattern}"]`, "model.logisticRegression.maxIter=0"];
      const { report, model } = await runKeelfit({ ...workload, changes }, data);
      const columns = (JSON.parse(model) as Model).inputs.map(({ name }) => name);
      const { stdout } = await measureProcess([pythonWithPeers(), POLARS, "read", join(data, pattern), ...columns]);
      times[at].ours.push(report.seconds.load);
      times[at].theirs.push(Number(stdout));
    }
  }
  const [ours, theirs] = [times.map(({ ours }) => median(ours)), times.map(({ theirs }) => median(theirs))];
  for (const [at, [title]] of loads.entries()) {
    console.log(`${title}: Keelfit ${rounded(ours[at])} s, Polars ${rounded(theirs[at])} s`);
  }
  return [
    atMost("loading: quoted / unquoted", ours[1] / ours[0], 1.35),
    atMost("loading: continuous CSV, Keelfit / Polars", ours[2] / theirs[2], 1.75),
  ];
}
