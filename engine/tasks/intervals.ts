/** 95% intervals for the metrics of some rows, as if those had been drawn one by one. Under weights, rows count as fewer. */
import { type Moments, momentsOf } from "../columns/moments.ts";
import type { Examples } from "../examples/examples.ts";
import type { MetricName } from "./metrics.ts";

const Z = 1.959964;

export type Interval = [low: number, high: number];
export type Intervals = Partial<Record<MetricName, Interval>>;

export function momentsOfWeights({ rows, weights }: Examples): Moments {
  return weights ? momentsOf(weights, null) : { weight: rows, mean: 1, squares: 0, min: 1, max: 1 };
}

/** Kish's effective number of rows, from the moments of their weights. */
export function effectiveRows({ weight: rows, mean, squares }: Moments): number {
  return (rows * mean * mean) / (mean * mean + squares / rows);
}

/** Wilson's, for a share of so many rows. */
export function aroundShare(share: number, rows: number): Interval {
  const pull = (Z * Z) / rows;
  const [centre, reach] = [share + pull / 2, Math.sqrt(pull * share * (1 - share) + (pull * pull) / 4)];
  return rows > 0 ? [Math.max(0, (centre - reach) / (1 + pull)), Math.min(1, (centre + reach) / (1 + pull))] : [0, 1];
}

/** For the mean of a loss, which is never negative and is skewed upwards. So it is even on the scale of logarithms. */
export function aroundLoss(mean: number, variance: number, rows: number): Interval {
  const factor = mean > 0 ? Math.exp((Z * Math.sqrt(Math.max(0, variance) / Math.max(1, rows - 1))) / mean) : 1;
  return [mean / factor, mean * factor];
}
