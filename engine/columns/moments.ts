/** Weighted mean and variance that merge across partitions (Chan, Golub and LeVeque's update). */

export interface Moments {
  weight: number;
  mean: number;
  /** The sum of weight * (value - mean)^2. */
  squares: number;
  min: number;
  max: number;
}

export const NO_MOMENTS: Moments = { weight: 0, mean: 0, squares: 0, min: Infinity, max: -Infinity };

/** Numbers that differ by less than this share of their size, which is past 15 digits, differ by rounding alone. */
export const ROUNDING = 2 ** -48;

/** Whether all the values are one number, but for their last bits: 0.07 and 0.1 * 0.7, say. */
export function isConstant({ min, max }: Pick<Moments, "min" | "max">): boolean {
  return max - min <= ROUNDING * Math.min(Math.abs(min), Math.abs(max));
}

/** Nulls and values of weight zero take no part. */
export function momentsOf(values: Float64Array, weights: Float64Array): Moments {
  // V8 would keep variables that were set by destructuring on the heap.
  let weight = 0;
  let min = Infinity;
  let max = -Infinity;
  let sum = 0;
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (weights[i] === 0 || Number.isNaN(value)) continue;
    weight += weights[i];
    sum += weights[i] * value;
    if (value < min) min = value;
    if (value > max) max = value;
  }
  if (weight === 0) return NO_MOMENTS;
  // A constant column must come out with no spread at all, whatever the rounding.
  const mean = min === max ? min : sum / weight;
  let squares = 0;
  let drift = 0;
  for (let i = 0; i < values.length; i++) {
    const deviation = values[i] - mean;
    if (weights[i] === 0 || Number.isNaN(deviation)) continue;
    squares += weights[i] * deviation * deviation;
    drift += weights[i] * deviation;
  }
  // Far from zero, the rounding in the first sum can rival the spread. The deviations from its mean show by how much.
  const error = drift / weight;
  if (!(error * drift > Number.EPSILON * squares)) return { weight, mean, squares, min, max };
  return { weight, mean: mean + error, squares: Math.max(0, squares - error * drift), min, max };
}

export function mergeMoments(left: Moments, right: Moments): Moments {
  if (left.weight === 0 || right.weight === 0) return left.weight === 0 ? right : left;
  const weight = left.weight + right.weight;
  const gap = right.mean - left.mean;
  return {
    weight,
    mean: left.mean + gap * (right.weight / weight),
    squares: left.squares + right.squares + gap * gap * left.weight * (right.weight / weight),
    min: Math.min(left.min, right.min),
    max: Math.max(left.max, right.max),
  };
}
