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

/** Collects exact groups, from ranks that never fall. Their lows and highs are one array. */
export class ExactBins {
  readonly #ranks: Float64Array;
  readonly #positive: Float64Array;
  readonly #negative: Float64Array;
  #count = 0;

  constructor(most: number) {
    this.#ranks = new Float64Array(most);
    this.#positive = new Float64Array(most);
    this.#negative = new Float64Array(most);
  }

  add(rank: number, positive: number, negative: number): void {
    if (this.#count === 0 || this.#ranks[this.#count - 1] < rank) this.#ranks[this.#count++] = rank;
    this.#positive[this.#count - 1] += positive;
    this.#negative[this.#count - 1] += negative;
  }

  finish(): Bins {
    const [low, positive, negative] = [this.#ranks, this.#positive, this.#negative].map((all) =>
      all.subarray(0, this.#count),
    );
    return { low, high: low, positive, negative };
  }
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

/**
 * The weight of each class at or above each bin, from the top down. Point 0 is the start, above every rank, and point i takes
 * in the bin i from the top.
 */
export interface Sweep {
  readonly truePositives: Float64Array;
  readonly falsePositives: Float64Array;
  readonly positives: number;
  readonly negatives: number;
}

export function sweep({ positive, negative }: Bins): Sweep {
  const [truePositives, falsePositives] = [sumsFromTop(positive), sumsFromTop(negative)];
  return {
    truePositives,
    falsePositives,
    positives: truePositives[positive.length],
    negatives: falsePositives[positive.length],
  };
}

function sumsFromTop(weights: Float64Array): Float64Array {
  const sums = new Float64Array(weights.length + 1);
  for (let i = 1; i < sums.length; i++) sums[i] = sums[i - 1] + weights[weights.length - i];
  return sums;
}

export interface Curve {
  readonly x: Float64Array;
  readonly y: Float64Array;
}

/** As in Spark, the curve of precision starts at recall 0 with the first point's. */
export function curvesOf({ truePositives, falsePositives, positives, negatives }: Sweep): { roc: Curve; pr: Curve } {
  const recall = new Float64Array(truePositives.length);
  const alarms = new Float64Array(recall.length);
  const precision = new Float64Array(recall.length);
  for (let i = 1; i < recall.length; i++) {
    recall[i] = truePositives[i] / positives || 0;
    alarms[i] = falsePositives[i] / negatives || 0;
    precision[i] = truePositives[i] / (truePositives[i] + falsePositives[i]) || 0;
  }
  precision[0] = precision[1] ?? 0;
  return { roc: { x: alarms, y: recall }, pr: { x: recall, y: precision } };
}

export function areaUnder({ x, y }: Curve): number {
  let area = 0;
  for (let i = 1; i < x.length; i++) area += ((x[i] - x[i - 1]) * (y[i] + y[i - 1])) / 2;
  return area;
}

/** At most `limit` of the curve's points, evenly spaced along it, with both ends among them. */
export function thin({ x, y }: Curve, limit: number): number[] {
  if (x.length <= limit) return [...x.keys()];
  let length = 0;
  for (let i = 1; i < x.length; i++) length = length + Math.abs(x[i] - x[i - 1]) + Math.abs(y[i] - y[i - 1]);
  const kept = [0];
  for (let i = 1, travelled = 0, last = 0; i < x.length - 1; i++) {
    travelled = travelled + Math.abs(x[i] - x[i - 1]) + Math.abs(y[i] - y[i - 1]);
    const stretch = Math.floor((travelled / length) * (limit - 2));
    if (stretch > last) kept.push(i);
    last = stretch;
  }
  return [...kept, x.length - 1];
}
