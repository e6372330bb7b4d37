// A row's gradient, in whole numbers, so that sums of them are exact in any order.
//
// It is two i32: the slope, and the curvature above 7 bits. Six of those are a shift, by which both are raised in a heavy
// row, and the lowest is set if the row is in the sample.

import { lanesSum } from "./sums";

// A row counts towards the noise as if it weighed at most this many units, or it would be all of it.
const NOISIEST: f64 = 64;

// Rounds scaled residuals and curvatures to the gradients of sampled rows. A slope is cut to `limit` either way, times
// the row's weight in units if that is more than one. It adds to the two f64 at `noise` the sums of the scaled slopes'
// squares, and of the scaled curvatures.
export function packGradients(
  gradients: u32,
  noise: u32,
  residuals: u32,
  curvatures: u32,
  weights: u32,
  slopeScale: f64,
  curvatureScale: f64,
  limit: f64,
  unitWeight: f64,
  rows: u32,
): void {
  if (rows & 1) {
    store<f64>(residuals + 8 * rows, 0);
    store<f64>(curvatures + 8 * rows, 0);
    if (weights) store<f64>(weights + 8 * rows, 0);
  }
  // Adding 1.5 * 2^52 leaves the nearest integer in the low bits.
  const rounder = f64x2.splat(6755399441055744.0);
  const slopeScales = f64x2.splat(slopeScale);
  const curvatureScales = f64x2.splat(curvatureScale);
  const one = f64x2.splat(1);
  let squares = f64x2.splat(0);
  let curved = squares;
  for (let at: u32 = 0; at < 8 * rows; at += 16) {
    let slopes = f64x2.mul(v128.load(residuals + at), slopeScales);
    let bends = f64x2.mul(v128.load(curvatures + at), curvatureScales);
    let most = f64x2.splat(limit);
    let flags = i64x2.splat(1);
    if (weights) {
      const units = f64x2.pmax(f64x2.div(v128.load(weights + at), f64x2.splat(unitWeight)), one);
      const share = f64x2.pmin(f64x2.div(f64x2.splat(NOISIEST), units), one);
      squares = f64x2.add(squares, f64x2.mul(f64x2.mul(slopes, share), f64x2.mul(slopes, share)));
      curved = f64x2.add(curved, f64x2.mul(bends, share));
      // The logarithm of `units`, rounded up, and 2 to the minus that.
      const shifts = i64x2.shr_u(i64x2.add(i64x2.sub(units, one), i64x2.splat(0xfffffffffffff)), 52);
      const lowered = i64x2.sub(one, i64x2.shl(shifts, 52));
      slopes = f64x2.mul(slopes, lowered);
      bends = f64x2.mul(bends, lowered);
      most = f64x2.mul(most, f64x2.mul(units, lowered));
      flags = v128.or(flags, i64x2.shl(shifts, 1));
    } else {
      squares = f64x2.add(squares, f64x2.mul(slopes, slopes));
      curved = f64x2.add(curved, bends);
    }
    // No curvature rounds to nothing, or rows of which the model is sure, and wrong, could never be split off.
    bends = f64x2.pmax(bends, v128.and(f64x2.gt(bends, f64x2.splat(0)), one));
    slopes = f64x2.add(f64x2.pmin(f64x2.pmax(slopes, f64x2.neg(most)), most), rounder);
    const words = v128.or(i64x2.shl(f64x2.add(bends, rounder), 7), flags);
    v128.store(gradients + at, v128.shuffle<i32>(slopes, words, 0, 4, 2, 6));
  }
  store<f64>(noise, load<f64>(noise) + lanesSum(squares));
  store<f64>(noise, load<f64>(noise, 8) + lanesSum(curved), 8);
}
