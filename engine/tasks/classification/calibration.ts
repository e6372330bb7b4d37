/** Whether probabilities mean what they say: rows in groups of rising score, each with its mean and its outcome. */
import { total } from "../../passes/sums.ts";
import type { Bins } from "./ranking.ts";

export interface CalibrationPoint {
  predicted: number;
  observed: number;
  weight: number;
}

const MOST_GROUPS = 20;
const ROWS_PER_GROUP = 30;
/** Rows of a rare class all fall in the last group by weight, so a group also ends after this much probability. */
const WIDEST_GROUP = 0.1;

export function calibrationOf(
  { low, high, positive, negative }: Bins,
  rows: number,
  probabilityOfRank: (rank: number) => number,
): CalibrationPoint[] {
  const whole = total(positive) + total(negative);
  const [least, enough] = [(ROWS_PER_GROUP * whole) / rows, whole / MOST_GROUPS];
  const groups: CalibrationPoint[] = [];
  let start = 0;
  for (let bin = 0; bin < low.length; bin++) {
    const weight = positive[bin] + negative[bin];
    const probability = probabilityOfRank(low[bin] / 2 + high[bin] / 2);
    const filled = bin > 0 ? groups[groups.length - 1].weight : Infinity;
    if (filled >= least && (filled >= enough || probability - start > WIDEST_GROUP)) {
      groups.push({ predicted: 0, observed: 0, weight: 0 });
      start = probability;
    }
    const group = groups[groups.length - 1];
    group.predicted += weight * probability;
    group.observed += positive[bin];
    group.weight += weight;
  }
  return groups.map(({ predicted, observed, weight }) => ({
    predicted: predicted / weight,
    observed: observed / weight,
    weight,
  }));
}
