/** The driver's side of evaluating a classifier: the metrics and curves of one split. */

import { mergeMoments } from "../../columns/moments.ts";
import type { ExampleSets } from "../../examples/examples.ts";
import { predictorOf } from "../../learners/compiled.ts";
import type { Table } from "../../outputs/csv.ts";
import type { Cluster, Dataset } from "../../passes/contract.ts";
import { resultsOf, total } from "../../passes/sums.ts";
import { aroundLoss, effectiveRows } from "../intervals.ts";
import type { Evaluated, Extent, Scoring } from "../task.ts";
import { MOST_POINTS } from "../task.ts";
import { calibrationOf } from "./calibration.ts";
import { intervalsOf } from "./intervals.ts";
import type { ClassMetrics } from "./metrics.ts";
import { LEAST_PROBABILITY, refinePass, tabulatePass } from "./passes.ts";
import { areaUnder, type Bins, type Curve, curvesOf, sweep, thin } from "./ranking.ts";
import { type Area, refineBins } from "./refine.ts";

export const AREAS: readonly Area[] = ["areaUnderROC", "areaUnderPR"];

/** Up to so many rows, ranks are sorted. Beyond, areas are within 1e-5. */
const EXACT_UP_TO_ROWS = { report: 1_000_000, trial: 100_000 };

/** Enough that few models need a second pass, which scores every row again. Precision is the more sensitive. */
const FIRST_BINS: Record<Area, number> = { areaUnderROC: 1 << 16, areaUnderPR: 1 << 18 };

export async function measureClasses(
  cluster: Cluster,
  examples: Dataset<ExampleSets>,
  scoring: Scoring,
  { rows, trialMetric }: Extent,
): Promise<Evaluated | undefined> {
  const exact = rows <= EXACT_UP_TO_ROWS[trialMetric ? "trial" : "report"];
  const areas = AREAS.filter((area) => !trialMetric || area === trialMetric);
  const classCount = scoring.schema.label.classes.length;
  const firstBins = exact || classCount > 2 ? 0 : FIRST_BINS[areas.at(-1) ?? "areaUnderROC"];
  const { confusion, losses, distinct, histogram } = await cluster.run(tabulatePass, examples, {
    ...scoring,
    firstBins,
  });
  const weight = total(confusion);
  if (weight === 0) return undefined;

  const confusionMatrix = Array.from({ length: classCount }, (_, k) => [
    ...confusion.subarray(k * classCount, (k + 1) * classCount),
  ]);
  const parts = resultsOf(losses);
  const { accuracy, ...rest } = metricsOf(confusionMatrix, total(parts.map(({ sum }) => sum)) / weight);
  const judged = (
    metrics: ClassMetrics,
    bins?: Bins,
  ): Pick<Evaluated, "metrics" | "guess" | "ofGuess" | "intervals"> => ({
    metrics,
    guess: confusionMatrix.map((row) => total(row) / weight),
    ofGuess: async (shares) => ofGuess(shares, metrics),
    intervals() {
      const [some, weights] = (["some", "weights"] as const).map((key) =>
        parts.map((part) => part[key]).reduce(mergeMoments),
      );
      const count = effectiveRows(weights);
      return {
        ...intervalsOf(metrics, bins, count),
        logLoss: aroundLoss(metrics.logLoss, some.squares / some.weight || 0, count),
      };
    },
  });
  if (classCount > 2)
    return { ...judged({ accuracy, ...rest }), tables: {}, diagnose: () => ({ task: "classification" }) };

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
    ...judged(
      {
        accuracy,
        areaUnderROC: swept.positives > 0 && swept.negatives > 0 ? areaUnder(roc) : null,
        areaUnderPR: swept.positives > 0 ? areaUnder(pr) : null,
        ...rest,
      },
      bins,
    ),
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

function metricsOf(confusionMatrix: number[][], logLoss: number): ClassMetrics {
  const accuracy = total(confusionMatrix.map((row, k) => row[k])) / total(confusionMatrix.flat());
  return { accuracy, logLoss, ...precisionAndRecall(confusionMatrix), confusionMatrix };
}

/** The metrics, on the rows that gave these, of giving every row the same probabilities. */
function ofGuess(
  shares: readonly number[],
  { confusionMatrix, areaUnderROC, areaUnderPR }: ClassMetrics,
): ClassMetrics {
  const [weights, commonest] = [confusionMatrix.map(total), shares.indexOf(Math.max(...shares))];
  const loss = total(weights.map((weight, k) => -weight * Math.log(Math.max(shares[k], LEAST_PROBABILITY))));
  const matrix = weights.map((weight) => weights.map((_, k) => (k === commonest ? weight : 0)));
  const areas = weights.length === 2 && {
    areaUnderROC: areaUnderROC === null ? null : 0.5,
    areaUnderPR: areaUnderPR === null ? null : weights[1] / total(weights),
  };
  return { ...areas, ...metricsOf(matrix, loss / total(weights)) };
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
