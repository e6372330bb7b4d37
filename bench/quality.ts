/** `--model auto` on real tables, beside the defaults of LightGBM and CatBoost on the same splits. */
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { alignColumns } from "../cli/text.ts";
import { withCommas } from "../engine/errors.ts";
import type { TrainReport } from "../engine/jobs/job.ts";
import { total } from "../engine/passes/sums.ts";
import { atMost, pathOf, pythonWithPeers, type Result, rounded, run } from "./measure.ts";
import { measureProcess } from "./process.ts";

const SMALL_ROWS = 20_000;

interface Table {
  source: string;
  label: string;
  isRegression: boolean;
  isUnseen: boolean;
}

interface Scored {
  score: number;
  /** From the start of its process to its exit. */
  seconds: number;
}

interface Outcome extends Table {
  rows: number;
  auto: Scored;
  peers: (Scored & { fit: number })[];
}

async function ask<Answer>(...args: string[]): Promise<{ answer: Answer; seconds: number }> {
  const { stdout, seconds } = await measureProcess([pythonWithPeers(), pathOf("bench/peers/quality.py"), ...args]);
  return { answer: JSON.parse(stdout), seconds };
}

async function outcomeOn(table: Table): Promise<Outcome> {
  const folder = mkdtempSync(join(tmpdir(), "keelfit-bench-"));
  const [command, predictions] = [pathOf("dist/cli/main.js"), join(folder, "predictions.csv")];
  try {
    await ask("write", table.source, folder);
    const training = [
      "train",
      join(folder, "train.csv"),
      "--label",
      table.label,
      "--model",
      "auto",
      "--set",
      "split=null",
    ];
    const { seconds } = await measureProcess([process.execPath, command, ...training, "--out", folder]);
    run(process.execPath, command, "predict", folder, join(folder, "test.csv"), "--out", predictions);
    const { answer: score } = await ask<number>("score", table.source, folder, predictions);
    const peers: Outcome["peers"] = [];
    for (const peer of ["LightGBM", "CatBoost"]) {
      const { answer, seconds } = await ask<{ score: number; fit: number }>("fit", table.source, folder, peer);
      peers.push({ ...answer, seconds });
    }
    const report: TrainReport = JSON.parse(readFileSync(join(folder, "metrics.json"), "utf8"));
    return { ...table, rows: report.rows.read, auto: { score, seconds }, peers };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** How far auto is behind the better peer on this table: in area, or as a share of its rmse. */
function lagOf({ isRegression, auto, peers }: Outcome): number {
  const scores = peers.map(({ score }) => score);
  return isRegression ? auto.score / Math.min(...scores) - 1 : Math.max(...scores) - auto.score;
}

export async function benchQuality(): Promise<Result[]> {
  const outcomes: Outcome[] = [];
  for (const table of (await ask<Table[]>("list")).answer) outcomes.push(await outcomeOn(table));
  const rows = outcomes.map((outcome) => {
    const { source, isUnseen, isRegression, rows, auto, peers } = outcome;
    const scores = [auto, ...peers].map(({ score }) =>
      isRegression ? String(Number(score.toPrecision(5))) : score.toFixed(4),
    );
    const lead = isRegression ? `${(-100 * lagOf(outcome)).toFixed(1)}%` : (-lagOf(outcome)).toFixed(4);
    return [
      source,
      isUnseen ? "unseen" : "",
      withCommas(rows),
      ...scores,
      lead,
      ...[auto.seconds, peers[1].seconds, peers[1].fit].map(rounded),
    ];
  });
  const head = [
    "",
    "",
    "training rows",
    "auto",
    "LightGBM",
    "CatBoost",
    "auto's lead",
    "auto, s",
    "CatBoost, s",
    "its fit, s",
  ];
  console.log(alignColumns([head, ...rows]).join("\n"));
  const slowest = Math.max(
    ...outcomes.flatMap(({ rows, auto, peers }) => (rows < SMALL_ROWS ? auto.seconds / peers[1].seconds : [])),
  );
  return [
    ...[false, true].flatMap((isRegression) => {
      const lags = outcomes.filter((one) => one.isUnseen && one.isRegression === isRegression).map(lagOf);
      const name = isRegression ? "rmse over the better peer's, less 1" : "the better peer's area less auto's";
      return [
        atMost(`quality, unseen: mean ${name}`, total(lags) / lags.length, 0),
        atMost(`quality, unseen: worst ${name}`, Math.max(...lags), isRegression ? 0.04 : 0.007),
      ];
    }),
    atMost("quality: auto / CatBoost, the slowest of the small tables", slowest, 5),
  ];
}
