/** The driver's side of evaluating a classifier: the metrics and curves of one split. */

import type { ExampleSets } from "../../examples/examples.ts";
import { predictorOf } from "../../learners/compiled.ts";
import type { Table } from "../../outputs/csv.ts";
import type { Cluster, Dataset } from "../../passes/contract.ts";
import { resultsOf, total } from "../../passes/sums.ts";
import type { Evaluated, Extent, Scoring } from "../task.ts";
import { MOST_POINTS } from "../task.ts";
import { calibrationOf } from "./calibration.ts";
import type { ClassMetrics } from "./metrics.ts";
import { refinePass, tabulatePass } from "./passes.ts";
import { areaUnder, type Curve, curvesOf, sweep, thin } from "./ranking.ts";
import { type Area, refineBins } from "./refine.ts";

export const AREAS: readonly Area[] = ["areaUnderROC", "areaUnderPR"];

/** Up to so many rows, ranks are sorted. Beyond, areas are within 1e-5. */
const EXACT_UP_TO_ROWS = { report: 1_000_000, trial: 100_000 };

export async function measureClasses(
  cluster: Cluster,
  examples: Dataset<ExampleSets>,
  scoring: Scoring,
  { rows, trialMetric }: Extent,
): Promise<Evaluated | undefined> {
  const exact = rows <= EXACT_UP_TO_ROWS[trialMetric ? "trial" : "report"];
  const { confusion, logLosses, distinct, histogram } = await cluster.run(tabulatePass, examples, {
    ...scoring,
    exact,
  });
  const weight = total(confusion);
  if (weight === 0) return undefined;

  const classCount = scoring.schema.label.classes.length;
  const confusionMatrix = Array.from({ length: classCount }, (_, k) => [
    ...confusion.subarray(k * classCount, (k + 1) * classCount),
  ]);
  const accuracy = total(confusionMatrix.map((row, k) => row[k])) / weight;
  const rest = {
    logLoss: total(resultsOf(logLosses)) / weight,
    ...precisionAndRecall(confusionMatrix),
    confusionMatrix,
  };
  if (classCount > 2)
    return { metrics: { accuracy, ...rest }, tables: {}, diagnose: () => ({ task: "classification" }) };

  const areas = AREAS.filter((area) => !trialMetric || area === trialMetric);
  const bins = exact
    ? distinct
    : await refineBins(histogram, areas, (cut) => cluster.run(refinePass, examples, { ...scoring, ...cut }));
  const swept = sweep(bins);
  const { roc, pr } = curvesOf(swept);
  const { probabilityOfRank } = predictorOf(scoring.learner, "classification");
  const thresholdAt = (i: number): number => (i === 0 ? 1 : probabilityOfRank(bins.low[bins.low.length - i]));
  const pointsOf = (curve: Curve, first: Float64Array, second: Float64Array): Table =>
    thin(curve, MOST_POINTS).map((i) => [thresholdAt(i), first[i], second[i]]);
  return {
    metrics: {
      accuracy,
      areaUnderROC: swept.positives > 0 && swept.negatives > 0 ? areaUnder(roc) : null,
      areaUnderPR: swept.positives > 0 ? areaUnder(pr) : null,
      ...rest,
    },
    diagnose: () => ({
      task: "classification",
      points: [...new Set([...thin(roc, MOST_POINTS / 2), ...thin(pr, MOST_POINTS / 2)])]
        .sort((a, b) => a - b)
        .map((i) => [thresholdAt(i), swept.truePositives[i], swept.falsePositives[i]]),
      calibration: calibrationOf(bins, rows, probabilityOfRank),
    }),
    tables: {
      "pr.csv": [["threshold", "precision", "recall"], ...pointsOf(pr, pr.y, pr.x)],
      "roc.csv": [["threshold", "falsePositiveRate", "truePositiveRate"], ...pointsOf(roc, roc.x, roc.y)],
    },
  };
}

/**
 * The positive class's with two classes, and beyond two the mean over classes by their weight. As in Spark,
 * 0 / 0 is 0.
 */
function precisionAndRecall(matrix: readonly number[][]): Pick<ClassMetrics, "precision" | "recall" | "f1"> {
  const weight = total(matrix.flat());
  const mean = { precision: 0, recall: 0, f1: 0 };
  for (const [k, row] of matrix.entries()) {
    const share = matrix.length === 2 ? k : total(row) / weight;
    const precision = row[k] / total(matrix.map((other) => other[k])) || 0;
    const recall = row[k] / total(row) || 0;
    mean.precision += share * precision;
    mean.recall += share * recall;
    mean.f1 += share * ((2 * precision * recall) / (precision + recall) || 0);
  }
  return mean;
}
