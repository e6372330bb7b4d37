/** A workload by Keelfit and each of its peers in turn, so that a busy moment on the machine falls on all of them. */
import { join } from "node:path";
import { alignColumns } from "../cli/text.ts";
import { withCommas } from "../engine/errors.ts";
import { type Figures, type KeelfitRun, runKeelfit, runPeer, runScan } from "./contenders.ts";
import { median, rounded } from "./measure.ts";
import { TimeLimitError } from "./process.ts";
import { SPARK, type Workload } from "./workloads.ts";

export const FLOOR = "DuckDB scan";

/** A peer is not run again once it has had this long in all. */
const ENOUGH_SECONDS = 20;

/** A single-machine peer that takes longer is not the best one. Spark has as long as it needs. */
function limitFor(peer: string, { whole }: Figures): number {
  return peer === SPARK ? Infinity : Math.max(90, Math.ceil(4 * whole));
}

export interface Entry extends Figures {
  name: string;
  runs: number;
}

export interface Race {
  title: string;
  rows: number;
  passes: number;
  keelfit: Entry & { fit: number };
  /** At the workload's `looseTol`. */
  loose?: Entry;
  /** The peers that finished, and the floor. */
  others: Entry[];
  /** A sentence for each peer that did not finish. */
  stopped: string[];
}

export function peersOf({ others }: Race): { spark?: Entry; single: Entry[] } {
  return {
    spark: others.find(({ name }) => name === SPARK),
    single: others.filter(({ name }) => name !== SPARK && name !== FLOOR),
  };
}

export function mediansOf(name: string, runs: readonly Figures[]): Entry {
  const middle = (key: keyof Figures): number | undefined =>
    runs[0][key] === undefined ? undefined : median(runs.map((figures) => figures[key] as number));
  const [whole, peakBytes] = [middle("whole") as number, middle("peakBytes") as number];
  return {
    name,
    runs: runs.length,
    whole,
    fit: middle("fit"),
    peakBytes,
    objective: middle("objective"),
    area: middle("area"),
  };
}

export async function race(workload: Workload, data: string, turns: number): Promise<Race> {
  const [ours, looser]: KeelfitRun[][] = [[], []];
  const theirs = new Map([...workload.peers, ...(workload.scan ? [FLOOR] : [])].map((name) => [name, [] as Figures[]]));
  const stopped: string[] = [];
  for (let turn = 0; turn < turns; turn++) {
    ours.push(await runKeelfit(workload, data));
    const { looseTol } = workload;
    if (looseTol) looser.push(await runKeelfit(workload, data, "--set", `model.logisticRegression.tol=${looseTol}`));
    for (const [name, runs] of theirs) {
      if (runs.reduce((sum, { whole }) => sum + whole, 0) > ENOUGH_SECONDS) continue;
      const limit = limitFor(name, ours[0]);
      try {
        runs.push(
          await (name === FLOOR
            ? runScan(join(data, workload.scan ?? ""), ours[0])
            : runPeer(workload, data, name, limit)),
        );
      } catch (error) {
        if (!(error instanceof TimeLimitError)) throw error;
        theirs.delete(name);
        stopped.push(`${name} was stopped after ${limit} s.`);
      }
    }
  }
  const { rows, fit } = ours[0].report;
  const keelfit = mediansOf("Keelfit", ours) as Race["keelfit"];
  const others = [...theirs].map(([name, runs]) => mediansOf(name, runs));
  const loose = looser.length > 0 ? mediansOf(`Keelfit, tol ${workload.looseTol}`, looser) : undefined;
  return { title: workload.title, rows: rows.read, passes: fit.passes, keelfit, loose, others, stopped };
}

/** Each of a peer's figures is followed by its ratio to Keelfit's. */
export function tableOf({ title, rows, keelfit, loose, others, stopped }: Race): string {
  const lines = [keelfit, ...(loose ? [loose] : []), ...others].map((entry) => {
    const cell = (key: "whole" | "fit" | "peakBytes", unit = 1): string => {
      const value = entry[key];
      if (value === undefined) return "";
      return `${rounded(value / unit)}${entry === keelfit ? "" : ` (${rounded(value / keelfit[key])}x)`}`;
    };
    const quality = [entry.objective?.toFixed(8) ?? "", entry.area?.toFixed(4) ?? ""];
    return [entry.name, String(entry.runs), cell("whole"), cell("fit"), cell("peakBytes", 2 ** 30), ...quality];
  });
  return [
    `${title}, ${withCommas(rows)} rows`,
    ...alignColumns([["", "runs", "whole job, s", "fit, s", "peak GiB", "objective", "area or accuracy"], ...lines]),
    ...stopped,
  ].join("\n");
}
