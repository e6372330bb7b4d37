/** From files to typed columns, beside Polars' read of the same columns. */
import { join } from "node:path";
import type { Model } from "../engine/model/model.ts";
import { runKeelfit } from "./contenders.ts";
import { atMost, median, pythonWithPeers, type Result, rounded } from "./measure.ts";
import { measureProcess } from "./process.ts";
import { dataIn, POLARS, WORKLOADS, type Workload } from "./workloads.ts";

export async function benchLoading(folder: string, turns: number): Promise<Result[]> {
  const [airline, continuous] = [dataIn(folder, "airline"), dataIn(folder, "continuous")];
  const loads: [title: string, workload: Workload, data: string, pattern: string][] = [
    ["Airline CSV", WORKLOADS.lasso, airline, "*.csv"],
    ["Airline CSV, quoted", WORKLOADS.lasso, dataIn(folder, "airline-quoted"), "*.csv"],
    ["Continuous CSV", WORKLOADS.continuous, dataIn(folder, "continuous-quoted"), "*.csv"],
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
