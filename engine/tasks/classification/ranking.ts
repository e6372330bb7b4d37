/** Areas and curves from rows grouped by score. The definitions are Spark's, with no binning of its kind. */

/**
 * Groups of rows in rising order of rank, with the weight of each class in each. A group is exact where low
 * equals high.
 */
export interface Bins {
  readonly low: Float64Array;
  readonly high: Float64Array;
  readonly positive: Float64Array;
  readonly negative: Float64Array;
}

export function emptyBins(count: number): Bins {
  return {
    low: new Float64Array(count).fill(Infinity),
    high: new Float64Array(count).fill(-Infinity),
    positive: new Float64Array(count),
    negative: new Float64Array(count),
  };
}

/** The given bins of several sets, as one set. */
export function collectBins(capacity: number, fill: (take: (from: Bins, bin: number) => void) => void): Bins {
  const bins = emptyBins(capacity);
  let count = 0;
  fill((from, bin) => {
    if (from.positive[bin] + from.negative[bin] === 0) return;
    // Exact groups of one rank, from two sets, are one group.
    if (count === 0 || bins.high[count - 1] < from.low[bin]) count++;
    bins.low[count - 1] = from.low[bin];
    bins.high[count - 1] = from.high[bin];
    bins.positive[count - 1] += from.positive[bin];
    bins.negative[count - 1] += from.negative[bin];
  });
  const used = (values: Float64Array): Float64Array => values.subarray(0, count);
  return { low: used(bins.low), high: used(bins.high), positive: used(bins.positive), negative: used(bins.negative) };
}

export function withoutEmpty(bins: Bins): Bins {
  return collectBins(bins.low.length, (take) => {
    for (let bin = 0; bin < bins.low.length; bin++) take(bins, bin);
  });
}

/** The weight of each class at or above each bin, from the top down. */
export interface Sweep {
  readonly ranks: Float64Array;
  readonly truePositives: Float64Array;
  readonly falsePositives: Float64Array;
  readonly positives: number;
  readonly negatives: number;
}

export function sweep({ low, positive, negative }: Bins): Sweep {
  const [truePositives, falsePositives] = [positive.toReversed(), negative.toReversed()];
  for (let i = 1; i < low.length; i++) {
    truePositives[i] += truePositives[i - 1];
    falsePositives[i] += falsePositives[i - 1];
  }
  const [positives, negatives] = [truePositives.at(-1) ?? 0, falsePositives.at(-1) ?? 0];
  return { ranks: low.toReversed(), truePositives, falsePositives, positives, negatives };
}

/** Point 0 is the start, above every rank. Point i + 1 takes in the sweep's bin i. */
export interface Curve {
  readonly x: Float64Array;
  readonly y: Float64Array;
}

function curveOf(
  points: number,
  pointAt: (i: number) => number,
  heightAt: (i: number) => number,
  startHeight: number,
): Curve {
  const [x, y] = [new Float64Array(points + 1), new Float64Array(points + 1)];
  y[0] = startHeight;
  for (let i = 0; i < points; i++) {
    x[i + 1] = pointAt(i) || 0;
    y[i + 1] = heightAt(i) || 0;
  }
  return { x, y };
}

export function rocCurve({ truePositives, falsePositives, positives, negatives }: Sweep): Curve {
  return curveOf(
    truePositives.length,
    (i) => falsePositives[i] / negatives,
    (i) => truePositives[i] / positives,
    0,
  );
}

/** As in Spark, it starts at recall 0 with the first point's precision. */
export function prCurve({ truePositives, falsePositives, positives }: Sweep): Curve {
  const precisionAt = (i: number): number => truePositives[i] / (truePositives[i] + falsePositives[i]);
  return curveOf(truePositives.length, (i) => truePositives[i] / positives, precisionAt, precisionAt(0) || 0);
}

export function areaUnder({ x, y }: Curve): number {
  let area = 0;
  for (let i = 1; i < x.length; i++) area += ((x[i] - x[i - 1]) * (y[i] + y[i - 1])) / 2;
  return area;
}

/** At most `limit` of the curve's points, evenly spaced along it, with both ends among them. */
export function thin({ x, y }: Curve, limit: number): number[] {
  if (x.length <= limit) return [...x.keys()];
  const travelled = new Float64Array(x.length);
  for (let i = 1; i < x.length; i++) {
    travelled[i] = travelled[i - 1] + Math.abs(x[i] - x[i - 1]) + Math.abs(y[i] - y[i - 1]);
  }
  const stretchOf = (i: number): number => Math.floor((travelled[i] / travelled[x.length - 1]) * (limit - 2));
  const kept = [0];
  for (let i = 1; i < x.length - 1; i++) if (stretchOf(i) > stretchOf(i - 1)) kept.push(i);
  return [...kept, x.length - 1];
}
