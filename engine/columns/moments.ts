/** Weighted mean and variance that merge across partitions (Chan, Golub and LeVeque's update). */
import { borrowWorkspace } from "../kernels/workspace.ts";

const VALUES_AT_ONCE = 1 << 11;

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

/** Nulls and values of weight zero take no part. With no weights, each has 1. It borrows the thread's workspace. */
export function momentsOf(values: Float64Array, weights: Float64Array | null): Moments {
  const [weight, sum, , min, max] = sumsAbout(0, values, weights);
  if (weight === 0) return NO_MOMENTS;
  // A constant column must come out with no spread at all, whatever the rounding.
  const mean = min === max ? min : sum / weight;
  const [, drift, squares] = sumsAbout(mean, values, weights);
  // Far from zero, the rounding in the first sum can rival the spread. The deviations from its mean show by how much.
  const error = drift / weight;
  if (!(error * drift > Number.EPSILON * squares)) return { weight, mean, squares, min, max };
  return { weight, mean: mean + error, squares: Math.max(0, squares - error * drift), min, max };
}

function sumsAbout(centre: number, values: Float64Array, weights: Float64Array | null): Float64Array {
  const workspace = borrowWorkspace();
  const most = Math.min(values.length, VALUES_AT_ONCE);
  const sums = workspace.copy(Float64Array.of(0, 0, 0, Infinity, -Infinity));
  const [staged, weighed] = [workspace.reserve(8 * most), workspace.reserve(8 * most)];
  if (!weights) workspace.doubles(weighed, most).fill(1);
  for (let first = 0; first < values.length; first += VALUES_AT_ONCE) {
    const some = values.subarray(first, first + VALUES_AT_ONCE);
    workspace.write(some, staged);
    if (weights) workspace.write(weights.subarray(first, first + some.length), weighed);
    workspace.kernels.addMoments(sums, staged, weighed, centre, some.length);
  }
  return workspace.doubles(sums, 5).slice();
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
