/** Gradients are whole numbers, so that their sums are exact in any order. This picks their scales. */

export interface Quantization {
  readonly slopeScale: number;
  readonly curvatureScale: number;
  /** The largest size of a scaled slope, before its shift. */
  readonly limit: number;
  /** The weight that fills a gradient's bits. A heavier row's gradient is stored with a shift. */
  readonly unitWeight: number;
}

/** As multiples of the median. */
export interface Weights {
  readonly largest: number;
  readonly total: number;
}

/** On the slope and the curvature of a row of weight 1. */
export interface Limits {
  readonly slope: number;
  readonly curvature: number;
}

/** In units. Beyond it a curvature would have under 7 bits, so the unit grows instead. */
const MOST_WEIGHT = 2 ** 34;
/** The most that a cell counts before it is packed. */
export const CELL_ROWS = 2 ** 21 - 1;

const bitsOf = (count: number): number => Math.ceil(count).toString(2).length;

export function quantizationFor(weights: Weights, limits: Limits): Quantization {
  const unitWeight = Math.max(1, weights.total / MOST_WEIGHT);
  // Every sum must be a whole number that a double holds, and a cell has 43 bits for curvatures. One is spare.
  const bits = 52 - bitsOf(weights.total / unitWeight);
  const inCell = 42 - bitsOf(Math.min(weights.total, CELL_ROWS * weights.largest) / unitWeight);
  const limit = 2 ** Math.min(30, bits);
  return {
    slopeScale: limit / (limits.slope * unitWeight),
    curvatureScale: 2 ** Math.min(21, bits, inCell) / (limits.curvature * unitWeight),
    limit,
    unitWeight,
  };
}
