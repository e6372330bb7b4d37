// A row's gradient, in whole numbers, so that sums of them are exact in any order.
//
// It is two i32: the slope, and the curvature above 7 bits. Six of those are a shift, by which both are raised in a heavy
// row, and the lowest is 1, which counts the row.

import { logLanes } from "./lanes";
import { addTo, lanesSum } from "./sums";

// A row counts towards the noise as if it weighed at most this many units, or it would be all of it.
const NOISIEST: f64 = 64;

// Rounds scaled residuals and curvatures to the gradients of rows. A slope is cut to `limit` either way, times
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

// Read from memory, where V8 would otherwise rebuild each inside the loop: a floor on exp's argument, log2(e), 1.5 * 2^23 + 127,
// the high and low parts of ln(2), 1, and 1 / n! for n from 2 to 6.
const FLOATS = memory.data<f32>([
  -80,
  1.442695,
  12583039,
  0.693359375,
  -2.1219444e-4,
  1,
  1.0 / 2,
  1.0 / 6,
  1.0 / 24,
  1.0 / 120,
  1.0 / 720,
]);

function float(index: u32): v128 {
  return v128.load32_splat(FLOATS + 4 * index);
}

// As lanes.ts has it, for x <= 0 and to about 22 bits.
function expOfFour(given: v128): v128 {
  const x = f32x4.pmax(given, float(0));
  const rounded = f32x4.add(f32x4.mul(x, float(1)), float(2));
  const k = f32x4.sub(rounded, float(2));
  const r = f32x4.sub(f32x4.sub(x, f32x4.mul(k, float(3))), f32x4.mul(k, float(4)));
  const r2 = f32x4.mul(r, r);
  const high = f32x4.add(f32x4.add(float(8), f32x4.mul(r, float(9))), f32x4.mul(r2, float(10)));
  const tail = f32x4.add(f32x4.add(float(6), f32x4.mul(r, float(7))), f32x4.mul(r2, high));
  return f32x4.mul(f32x4.add(float(5), f32x4.add(r, f32x4.mul(r2, tail))), i32x4.shl(rounded, 23));
}

// So many rows' sums keep their precision in 32-bit floats, and the product of their denominators is below 2^64.
const ROWS_PER_SUM: u32 = 256;
// Their margins, and then exp of minus their sizes.
const MARGINS = memory.data(8 * ROWS_PER_SUM, 16);
const SMALL = MARGINS + 4 * ROWS_PER_SUM;

function sumOfFour(lanes: v128): v128 {
  return f64x2.add(f64x2.promote_low_f32x4(lanes), f64x2.promote_low_f32x4(v128.shuffle<f64>(lanes, lanes, 1, 1)));
}

function signsAt(classes: u32): v128 {
  return i32x4.shl(i32x4.extend_low_i16x8_u(v128.load8x8_u(classes)), 31);
}

// logistic.ts's binomialLoss and then packGradients, for rows of no weights, in a third of the time. It works in 32-bit floats,
// which have about the bits that a curvature is rounded to. It fills `margins` and `classes` to a multiple of four rows.
export function binomialGradients(
  gradients: u32,
  noise: u32,
  margins: u32,
  classes: u32,
  slopeScale: f32,
  curvatureScale: f32,
  rows: u32,
): f64 {
  for (let row = rows; row & 3; row++) {
    store<f64>(margins + 8 * row, -1000);
    store<u8>(classes + row, 0);
  }
  const slopeScales = f32x4.splat(slopeScale);
  const curvatureScales = f32x4.splat(curvatureScale);
  let loss = f64x2.splat(0);
  for (let first: u32 = 0; first < rows; first += ROWS_PER_SUM) {
    const end: u32 = 4 * min<u32>(ROWS_PER_SUM, rows - first);
    // exp has a loop to itself: a short body lets the processor overlap more rows.
    for (let at: u32 = 0, from = margins + 8 * first; at < end; at += 16, from += 32) {
      const low = f32x4.demote_f64x2_zero(v128.load(from));
      const own = v128.shuffle<f64>(low, f32x4.demote_f64x2_zero(v128.load(from, 16)), 0, 2);
      v128.store(at, own, MARGINS);
      v128.store(at, inline.always(expOfFour(f32x4.neg(f32x4.abs(own)))), SMALL);
    }
    const one = float(5);
    const rounder = f32x4.splat(8388608);
    const flag = i32x4.splat(0x80000001);
    let product = one;
    let linear = f32x4.splat(0);
    let squares = linear;
    let curved = linear;
    for (let at: u32 = 0, own = classes + first, to = gradients + 8 * first; at < end; at += 16, own += 4, to += 32) {
      const sign = inline.always(signsAt(own));
      const wrongness = v128.xor(v128.load(at, MARGINS), sign);
      const isRight = i32x4.shr_s(wrongness, 31);
      const small = v128.load(at, SMALL);
      const denominator = f32x4.add(one, small);
      const larger = f32x4.div(one, denominator);
      const smaller = f32x4.mul(small, larger);
      const slopes = f32x4.mul(v128.xor(v128.bitselect(smaller, larger, isRight), sign), slopeScales);
      const bends = f32x4.mul(f32x4.mul(smaller, larger), curvatureScales);
      linear = f32x4.add(linear, v128.andnot(wrongness, isRight));
      product = f32x4.mul(product, denominator);
      const rounded = f32x4.nearest(slopes);
      squares = f32x4.add(squares, f32x4.mul(rounded, rounded));
      curved = f32x4.add(curved, bends);
      // Adding 2^23 leaves the nearest integer in the low 23 bits. The two above them are 2, which the flag takes off again.
      const words = v128.xor(i32x4.shl(f32x4.add(f32x4.pmax(bends, one), rounder), 7), flag);
      const whole = i32x4.trunc_sat_f32x4_s(rounded);
      v128.store(to, v128.shuffle<i32>(whole, words, 0, 4, 1, 5));
      v128.store(to, v128.shuffle<i32>(whole, words, 2, 6, 3, 7), 16);
    }
    const both = f64x2.promote_low_f32x4(v128.shuffle<f64>(product, product, 1, 1));
    loss = f64x2.add(loss, f64x2.add(sumOfFour(linear), logLanes(f64x2.mul(f64x2.promote_low_f32x4(product), both))));
    addTo(noise, lanesSum(sumOfFour(squares)));
    addTo(noise + 8, lanesSum(sumOfFour(curved)));
  }
  return lanesSum(loss);
}
