/** How far chance could move a classifier's metrics. */
import { total } from "../../passes/sums.ts";
import { aroundShare, type Interval, type Intervals } from "../intervals.ts";
import type { ClassMetrics } from "./metrics.ts";
import type { Bins } from "./ranking.ts";

/**
 * All but the log loss's.
 * @param bins With two classes.
 */
export function intervalsOf(metrics: ClassMetrics, bins: Bins | undefined, rows: number): Intervals {
  const { accuracy, precision, recall, f1, areaUnderROC, areaUnderPR, confusionMatrix } = metrics;
  const ofAll = { accuracy: aroundShare(accuracy, rows) };
  if (!bins) {
    return {
      ...ofAll,
      precision: aroundShare(precision, rows),
      recall: aroundShare(recall, rows),
      f1: aroundShare(f1, rows),
    };
  }
  const each = rows / total(confusionMatrix.flat());
  const [rejections, alarms, misses, hits] = confusionMatrix.flat().map((weight) => each * weight);
  // F1 is a function of the share of hits among the rows that are positive or are said to be.
  const overlap = aroundShare(f1 / (2 - f1), hits + alarms + misses);
  return {
    ...ofAll,
    precision: aroundShare(precision, hits + alarms),
    recall: aroundShare(recall, hits + misses),
    f1: overlap.map((share) => (2 * share) / (1 + share)) as Interval,
    ...(typeof areaUnderROC === "number" && {
      areaUnderROC: aroundArea(areaUnderROC, bins, hits + misses, alarms + rejections),
    }),
    // After Boyd, Eng and Page (2013).
    ...(typeof areaUnderPR === "number" && { areaUnderPR: aroundShare(areaUnderPR, hits + misses) }),
  };
}

/** With DeLong's variance, as a share of as many rows as would have that. */
function aroundArea(area: number, { positive, negative }: Bins, positives: number, negatives: number): Interval {
  const [allPositive, allNegative] = [total(positive), total(negative)];
  let [variance, positiveBelow, negativeBelow] = [0, 0, 0];
  for (let bin = 0; bin < positive.length; bin++) {
    const beats = (negativeBelow + negative[bin] / 2) / allNegative - area;
    const loses = 1 - (positiveBelow + positive[bin] / 2) / allPositive - area;
    variance += (positive[bin] * beats * beats) / allPositive / positives;
    variance += (negative[bin] * loses * loses) / allNegative / negatives;
    positiveBelow += positive[bin];
    negativeBelow += negative[bin];
  }
  return aroundShare(area, variance > 0 ? (area * (1 - area)) / variance : Math.min(positives, negatives));
}
