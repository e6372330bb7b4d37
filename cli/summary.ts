/** Results for people. */

import { isDeepStrictEqual } from "node:util";
import type { Standing } from "../engine/auto/schema.ts";
import { counted, withCommas } from "../engine/errors.ts";
import type { EvaluateReport, Judgement, TrainReport } from "../engine/jobs/job.ts";
import type { FitSummary } from "../engine/learners/fit-summary.ts";
import type { Sizing } from "../engine/spec/sizing.ts";
import type { MetricName, Metrics } from "../engine/tasks/metrics.ts";
import { METRICS, metricIn } from "../engine/tasks/metrics.ts";
import type { TuningReport } from "../engine/tuning/schema.ts";
import { alignColumns, formatSeconds } from "./text.ts";

type Shape = Pick<Sizing, "executors" | "executorCores">;

const MOST_CLASSES_SHOWN = 10;

export function describeExecutors({ executors, executorCores }: Shape): string {
  return `${counted(executors, "executor")} of ${counted(executorCores, "core")}`;
}

export function summarizeTraining(name: string, report: TrainReport, sizing: Shape): string[] {
  const { rows, fit, seconds, labels } = report;
  const splits = (["train", "validation", "test"] as const).flatMap((split) => {
    const metrics = report[split];
    return metrics ? [{ name: split, rows: rows[split], metrics }] : [];
  });
  return [
    "",
    `${name}: ${counted(rows.read, "row")} read and ${counted(fit.features, "feature")} fitted in ` +
      `${formatSeconds(seconds.total)}, on ${describeExecutors(sizing)}.`,
    ...(report.tuning ? [describeTuning(report.tuning)] : []),
    ...(report.leaderboard ? leaderboardLines(report.leaderboard) : []),
    describeFit(fit),
    ...metricLines(splits, labels, report.judged),
  ];
}

function describeTuning({ metric, folds, best, trials }: TuningReport): string {
  const score = trials.find(({ parameters }) => isDeepStrictEqual(parameters, best))?.score ?? Number.NaN;
  const setting = Object.entries(best).map(([name, value]) => `${name} ${JSON.stringify(value)}`);
  const where = folds ? `over ${folds} folds` : "on the validation rows";
  return `The best of ${counted(trials.length, "candidate")} is ${setting.join(", ") || "the model as given"}, with ${METRICS[metric].title} ${score.toFixed(4)} ${where}.`;
}

function leaderboardLines(standings: readonly Standing[]): string[] {
  const rows = standings.map(({ learner, score, weight }) => [
    learner,
    score.toFixed(4),
    weight > 0 ? weight.toFixed(2) : "",
  ]);
  return ["", ...alignColumns([["on folds", METRICS[standings[0].metric].title, "weight"], ...rows]), ""];
}

function describeFit(fit: FitSummary): string {
  const passes = counted(fit.passes, "pass", "passes");
  if ("members" in fit) return `Fitted a blend of ${counted(fit.members, "model")}, in ${passes}.`;
  if ("trees" in fit) {
    const outOfBag =
      "outOfBagError" in fit && fit.outOfBagError !== null ? ` Out-of-bag error ${fit.outOfBagError.toFixed(4)}.` : "";
    return `Grew ${counted(fit.trees, "tree")} to depth ${fit.depth}, ${counted(fit.nodes, "node")} in all, in ${passes}.${outOfBag}`;
  }
  const ending = fit.converged ? "converged in" : "stopped, not converged, after";
  const solved = `Objective ${fit.objective.toFixed(8)}: ${fit.solver} ${ending} ${counted(fit.iterations, "iteration")} (${passes}).`;
  if (!("deviance" in fit)) return solved;
  const figures = {
    Deviance: fit.deviance,
    "null deviance": fit.nullDeviance,
    dispersion: fit.dispersion,
    AIC: fit.aic,
  };
  const given = Object.entries(figures).flatMap(([name, value]) =>
    value === null ? [] : `${name} ${Number(value.toPrecision(7))}`,
  );
  return `${solved} ${given.join(", ")}.`;
}

export function summarizeEvaluation({ rows, labels, test }: EvaluateReport): string[] {
  return metricLines([{ name: "test", rows: rows.test, metrics: test }], labels);
}

function metricLines(
  splits: readonly { name: string; rows: number; metrics: Metrics }[],
  labels: readonly string[],
  judged?: Judgement,
): string[] {
  const textOf = (value: number | undefined): string => value?.toFixed(4) ?? "-";
  const besideOf = (key: MetricName): string[] =>
    judged ? [judged.intervals[key]?.map(textOf).join(" to ") ?? "-", textOf(metricIn(judged.baseline, key))] : [];
  const measures = (Object.keys(splits[0].metrics) as MetricName[])
    .filter((key) => key in METRICS)
    .map((key) => [
      METRICS[key].title,
      ...splits.map(({ metrics }) => textOf(metricIn(metrics, key))),
      ...besideOf(key),
    ]);
  const table = [
    [
      judged?.weighted ? "weighted" : "",
      ...splits.map(({ name }) => name),
      ...(judged ? ["95% interval", "constant guess"] : []),
    ],
    ["rows", ...splits.map(({ rows }) => withCommas(rows))],
    ...measures,
  ];
  const lines = ["", ...alignColumns(table)];
  const { name, metrics } = splits[splits.length - 1];
  if (!("confusionMatrix" in metrics) || labels.length > MOST_CLASSES_SHOWN) return lines;

  const count = (weight: number): string => (Number.isInteger(weight) ? withCommas(weight) : weight.toFixed(2));
  const titleOf = (k: number): string => `actual ${labels[k]}${labels.length === 2 && k === 1 ? " (positive)" : ""}`;
  const confusion = metrics.confusionMatrix.map((row, k) => [titleOf(k), ...row.map(count)]);
  return [
    ...lines,
    "",
    ...alignColumns([[`${name} rows`, ...labels.map((label) => `predicted ${label}`)], ...confusion]),
  ];
}
