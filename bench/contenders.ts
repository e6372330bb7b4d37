/** One run of a workload by Keelfit, by a peer, or by the bare scan. */

import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TrainReport } from "../engine/jobs/job.ts";
import type { Model } from "../engine/model/model.ts";
import { readManifest } from "../engine/spec/manifest.ts";
import type { ClassMetrics } from "../engine/tasks/classification/metrics.ts";
import { pathOf, pythonWithPeers } from "./measure.ts";
import { measureProcess } from "./process.ts";
import { SPARK, type Workload } from "./workloads.ts";

export interface Figures {
  /** Seconds from starting the process to its exit. */
  whole: number;
  fit?: number;
  peakBytes: number;
  objective?: number;
  /** Under ROC, or beyond two classes the accuracy. */
  area?: number;
}

export interface KeelfitRun extends Figures {
  fit: number;
  report: TrainReport;
  model: string;
  stderr: string;
}

export async function runKeelfit(workload: Workload, data: string, ...flags: string[]): Promise<KeelfitRun> {
  const out = mkdtempSync(join(tmpdir(), "keelfit-bench-"));
  try {
    const { stdout, stderr, seconds, peakBytes } = await measureProcess([
      ...[process.execPath, pathOf("dist/cli/main.js"), "train", pathOf(workload.manifest)],
      ...["--data-root", data, "--out", out, "--json", ...(workload.dropsSplit ? ["--set", "split=null"] : [])],
      ...(workload.changes ?? []).flatMap((change) => ["--set", change]),
      ...flags,
    ]);
    const report: TrainReport = JSON.parse(stdout);
    const { areaUnderROC, accuracy } = (report.test ?? report.train) as ClassMetrics;
    return {
      whole: seconds,
      fit: report.seconds.fit,
      peakBytes,
      objective: "objective" in report.fit ? report.fit.objective : undefined,
      area: areaUnderROC ?? accuracy,
      report,
      model: readFileSync(join(out, "model.json"), "utf8"),
      stderr,
    };
  } finally {
    rmSync(out, { recursive: true, force: true });
  }
}

export async function runPeer(workload: Workload, data: string, peer: string, limitSeconds: number): Promise<Figures> {
  const [[learner, parameters]] = Object.entries(readManifest(pathOf(workload.manifest), workload.changes).spec.model);
  const words = peer.toLowerCase().split(" ");
  const [script, ...choice] =
    peer === SPARK
      ? ["spark_ml", learner]
      : !/Regression$/.test(learner)
        ? ["trees", ...words]
        : ["linear", words[words.length - 1]];
  const { stdout, seconds, peakBytes } = await measureProcess(
    [pythonWithPeers(), pathOf(`bench/peers/${script}.py`), workload.data, data, JSON.stringify(parameters), ...choice],
    limitSeconds,
  );
  return { ...JSON.parse(stdout), whole: seconds, peakBytes };
}

/** Of the columns that a model read. Its time alone leaves out starting up. */
export async function runScan(files: string, { model }: KeelfitRun): Promise<Figures> {
  const columns = (JSON.parse(model) as Model).inputs.map(({ name }) => name);
  const scan = [process.execPath, ...process.execArgv, pathOf("bench/duckdb-scan.ts"), files, ...columns];
  const { stdout, peakBytes } = await measureProcess(scan);
  return { whole: Number(stdout), peakBytes };
}
