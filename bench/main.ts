/** Keelfit against its peers and its targets. docs/performance.md has the method. */

import { mkdirSync, writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { join, resolve } from "node:path";
import { Argument, Command } from "commander";
import { alignColumns } from "../cli/text.ts";
import { chartOf } from "./chart.ts";
import { benchLatency, benchManyExecutors, benchManyFiles, benchManyThreads, benchTraffic } from "./cluster/costs.ts";
import { benchEstimate, benchEstimateCheck } from "./cluster/estimate.ts";
import { benchExplaining } from "./explaining.ts";
import { benchDeep, benchFull, benchScaling, benchSpill } from "./growth.ts";
import { benchKernels } from "./kernels.ts";
import { benchLoading } from "./loading.ts";
import { benchJobs } from "./many-jobs.ts";
import { pathOf, type Result, rounded } from "./measure.ts";
import { benchPass } from "./pass.ts";
import { benchQuality } from "./quality.ts";
import { type Race, race, tableOf } from "./race.ts";
import { benchScoring } from "./scoring.ts";
import { resultsOfRace } from "./targets.ts";
import { benchTuning } from "./tuning.ts";
import { dataIn, MissingData, SPARK, WORKLOADS, type Workload, type WorkloadName } from "./workloads.ts";

const ON_REQUEST: Record<string, (folder: string, turns: number) => Promise<Result[]>> = {
  loading: benchLoading,
  quality: benchQuality,
  scaling: benchScaling,
  full: benchFull,
  tuning: benchTuning,
  spill: benchSpill,
  deep: benchDeep,
  kernels: benchKernels,
  scoring: benchScoring,
  explain: benchExplaining,
  pass: benchPass,
  jobs: benchJobs,
  traffic: benchTraffic,
  latency: benchLatency,
  executors: benchManyExecutors,
  threads: benchManyThreads,
  files: benchManyFiles,
  estimate: benchEstimate,
  "estimate-check": benchEstimateCheck,
};

const workloads = Object.keys(WORKLOADS);
const command = new Command("npm run bench --")
  .argument(
    "<FOLDER>",
    "holds airline/, linkage/ and titanic/, and for some benchmarks airline-large/ or airline-full/",
  )
  .addArgument(new Argument("[NAME...]").choices([...workloads, ...Object.keys(ON_REQUEST)]).default(workloads))
  .option("--runs <N>", "how many runs each median is of", Number, 3)
  .option("--no-spark", "leave out Spark, which takes most of the time")
  .showHelpAfterError()
  .parse();
const [given, names] = command.processedArgs as [string, string[]];
const [folder, { runs, spark }] = [
  resolve(process.env.INIT_CWD ?? ".", given),
  command.opts<{ runs: number; spark: boolean }>(),
];

console.log(`${cpus()[0].model}, Node ${process.versions.node}`);
const [results, races]: [Result[], Race[]] = [[], []];

async function runRace(name: WorkloadName): Promise<Result[]> {
  const workload: Workload = WORKLOADS[name];
  const peers = workload.peers.filter((peer) => spark || peer !== SPARK);
  const outcome = await race({ ...workload, peers }, dataIn(folder, workload.data), runs);
  races.push(outcome);
  console.log(tableOf(outcome));
  return resultsOfRace(name, outcome);
}

for (const name of names) {
  console.log();
  try {
    results.push(...(await (name in WORKLOADS ? runRace(name as WorkloadName) : ON_REQUEST[name](folder, runs))));
  } catch (error) {
    if (!(error instanceof MissingData)) throw error;
    console.log(`${error.message}, so ${name} is skipped.`);
  }
}

const isMet = ({ value, relation, target }: Result): boolean =>
  relation === "at most" ? value <= target : value >= target;
const rows = results.map((result) => [
  result.measure,
  rounded(result.value),
  `${result.relation} ${rounded(result.target)}`,
  isMet(result) ? "met" : "MISSED",
]);
console.log(`\n${alignColumns([["measure", "value", "target", ""], ...rows]).join("\n")}`);
if (races.length > 0) {
  const out = pathOf("out/bench");
  mkdirSync(out, { recursive: true });
  writeFileSync(join(out, "races.json"), JSON.stringify(races, null, 2));
  writeFileSync(join(out, "performance.svg"), chartOf(races));
  console.log(`\nWrote races.json and performance.svg to ${out}`);
}
process.exitCode = results.length > 0 && results.every(isMet) ? 0 : 1;
