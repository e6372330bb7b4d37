/** The airline jobs as the data, the cores and the trees grow, and as the memory shrinks. */

import { join } from "node:path";
import { withCommas } from "../engine/errors.ts";
import { type KeelfitRun, runKeelfit, runScan } from "./contenders.ts";
import { atMost, type Result, rounded } from "./measure.ts";
import { mediansOf } from "./race.ts";
import { dataIn, WORKLOADS } from "./workloads.ts";

/** With the split that the published runs had. */
const LASSO = { ...WORKLOADS.lasso, dropsSplit: false };
const FOREST = WORKLOADS.forest;
/** Fit seconds on the real data, on 324 cores of a Cray Urika-GX. */
const PUBLISHED = { lasso: 560, forest: 411 };
const GIBIBYTE = 2 ** 30;

function told(what: string, run: KeelfitRun): KeelfitRun {
  const { rows, seconds } = run.report;
  const stages = `load ${seconds.load}, fit ${seconds.fit}, evaluate ${seconds.evaluate}`;
  const memory = `${rounded(run.peakBytes / GIBIBYTE)} GiB in all`;
  console.log(`${what}: ${withCommas(rows.read)} rows in ${rounded(run.whole)} s (${stages}), ${memory}`);
  return run;
}

function sameModels(name: string, runs: readonly KeelfitRun[]): Result {
  return atMost(`${name}: distinct models`, new Set(runs.map(({ model }) => model)).size, 1);
}

/** The most memory that any worker has occupied, from the log of a run at `--log-level debug`. */
function executorPeak({ stderr }: KeelfitRun): number {
  const peak = [...stderr.matchAll(/"peakBytes":(\d+)/g)].reduce((most, [, bytes]) => Math.max(most, Number(bytes)), 0);
  if (peak === 0) throw new Error("The workers logged no peak memory.");
  return peak;
}

export async function benchScaling(folder: string, turns: number): Promise<Result[]> {
  const [small, large] = [dataIn(folder, "airline"), dataIn(folder, "airline-large")];
  const [few, one, two, paired]: KeelfitRun[][] = [[], [], [], []];
  const on = (executors: number, data: string): Promise<KeelfitRun> =>
    runKeelfit(LASSO, data, "--executor-cores", "1", "--executor-memory", "4Gi", "--max-cores", String(executors));
  for (let turn = 0; turn < turns; turn++) {
    few.push(told("2 executors", await on(2, small)));
    one.push(told("1 executor", await on(1, large)));
    two.push(told("2 executors", await on(2, large)));
    for (const run of await Promise.all([on(1, large), on(1, large)])) {
      paired.push(told("1 executor, twice at once", run));
    }
  }
  const [before, alone, after] = [few, one, two].map((runs) => mediansOf("", runs));
  const ceiling = (2 * alone.whole) / mediansOf("", paired).whole;
  console.log(`Two jobs that share nothing get ${rounded(ceiling)} times one job's work done on this machine.`);
  const growth = Math.round(two[0].report.rows.read / few[0].report.rows.read);
  return [
    { measure: "scaling: 1 executor / 2", value: alone.whole / after.whole, relation: "at least", target: 1.8 },
    atMost(`scaling: time at ${growth}x the rows`, after.whole / before.whole, growth),
    atMost(`scaling: memory at ${growth}x the rows`, after.peakBytes / before.peakBytes, growth),
    sameModels("scaling", [...one, ...two]),
  ];
}

export async function benchFull(folder: string): Promise<Result[]> {
  const data = dataIn(folder, "airline-full");
  // The first run also brings the files into the page cache, as far as they fit.
  await runKeelfit(LASSO, data, "--set", "model.logisticRegression.maxIter=0");
  const lasso = told("full lasso", await runKeelfit(LASSO, data));
  const floor = await runScan(join(data, LASSO.scan), lasso);
  console.log(`full scan: ${rounded(floor.whole)} s`);
  const forest = told("full forest", await runKeelfit(FOREST, data));
  return [
    atMost("full: lasso / scan", lasso.whole / floor.whole, 1.2),
    atMost("full: lasso's peak GiB", lasso.peakBytes / GIBIBYTE, 2.8),
    atMost("full: lasso's fit, s", lasso.fit, PUBLISHED.lasso),
    atMost("full: forest's fit, s", forest.fit, PUBLISHED.forest),
  ];
}

export async function benchSpill(folder: string): Promise<Result[]> {
  const data = dataIn(folder, "airline-large");
  const within = async (memory: string): Promise<KeelfitRun> =>
    told(`in ${memory}`, await runKeelfit(LASSO, data, "--executor-memory", memory, "--log-level", "debug"));
  const [ample, small] = [await within("8Gi"), await within("768Mi")];
  console.log(`the ample executor's peak: ${rounded(executorPeak(ample) / 2 ** 20)} MiB`);
  return [
    atMost("spill: executor's peak MiB", executorPeak(small) / 2 ** 20, 768),
    sameModels("spill", [ample, small]),
  ];
}

export async function benchDeep(folder: string): Promise<Result[]> {
  const flags = ["--set", "model.randomForest.maxDepth=12", "--executor-memory", "2Gi", "--log-level", "debug"];
  const deep = told("depth 12", await runKeelfit(FOREST, dataIn(folder, "airline"), ...flags));
  console.log(JSON.stringify(deep.report.fit));
  return [atMost("deep: executor's peak GiB", executorPeak(deep) / GIBIBYTE, 2)];
}
