// Products with columns of plain f64. Every vector has `count` values.

import { lanesSum } from "./sums";

// sums[i] += scale * (x[i] - centre)
export function addScaled(sums: u32, x: u32, centre: f64, scale: f64, count: u32): void {
  const centres = f64x2.splat(centre);
  const scales = f64x2.splat(scale);
  const end: u32 = 8 * count;
  let at: u32 = 0;
  for (; at + 32 <= end; at += 32) {
    const low = f64x2.mul(scales, f64x2.sub(v128.load(x + at), centres));
    const high = f64x2.mul(scales, f64x2.sub(v128.load(x + at, 16), centres));
    v128.store(sums + at, f64x2.add(v128.load(sums + at), low));
    v128.store(sums + at, f64x2.add(v128.load(sums + at, 16), high), 16);
  }
  for (; at < end; at += 8) store<f64>(sums + at, load<f64>(sums + at) + scale * (load<f64>(x + at) - centre));
}

// sums[i] += (scale * (x[i] - centre))^2
export function addSquared(sums: u32, x: u32, centre: f64, scale: f64, count: u32): void {
  const centres = f64x2.splat(centre);
  const scales = f64x2.splat(scale);
  const end: u32 = 8 * count;
  let at: u32 = 0;
  for (; at + 16 <= end; at += 16) {
    const value = f64x2.mul(scales, f64x2.sub(v128.load(x + at), centres));
    v128.store(sums + at, f64x2.add(v128.load(sums + at), f64x2.mul(value, value)));
  }
  if (at < end) {
    const value = scale * (load<f64>(x + at) - centre);
    store<f64>(sums + at, load<f64>(sums + at) + value * value);
  }
}

function addProduct(sum: v128, y: u32, x: u32, centres: v128): v128 {
  return f64x2.add(sum, f64x2.mul(v128.load(y), f64x2.sub(v128.load(x), centres)));
}

// The sum of y[i] * (x[i] - centre), in eight running sums so that additions overlap.
export function dot(y: u32, x: u32, centre: f64, count: u32): f64 {
  const centres = f64x2.splat(centre);
  const end: u32 = 8 * count;
  let a = f64x2.splat(0);
  let b = a;
  let c = a;
  let d = a;
  let at: u32 = 0;
  for (; at + 64 <= end; at += 64) {
    a = inline.always(addProduct(a, y + at, x + at, centres));
    b = inline.always(addProduct(b, y + at + 16, x + at + 16, centres));
    c = inline.always(addProduct(c, y + at + 32, x + at + 32, centres));
    d = inline.always(addProduct(d, y + at + 48, x + at + 48, centres));
  }
  let sum = lanesSum(f64x2.add(f64x2.add(a, b), f64x2.add(c, d)));
  for (; at < end; at += 8) sum += load<f64>(y + at) * (load<f64>(x + at) - centre);
  return sum;
}

// The sum of x[i].
export function sumOf(x: u32, count: u32): f64 {
  const end: u32 = 8 * count;
  let a = f64x2.splat(0);
  let b = a;
  let at: u32 = 0;
  for (; at + 32 <= end; at += 32) {
    a = f64x2.add(a, v128.load(x + at));
    b = f64x2.add(b, v128.load(x + at, 16));
  }
  let sum = lanesSum(f64x2.add(a, b));
  for (; at < end; at += 8) sum += load<f64>(x + at);
  return sum;
}

// totals[i] += (sums[i] - scale * centres[i]) * factors[i], rounded to the grid of `shift`. It may do one too many.
export function addOnGrid(
  totals: u32,
  sums: u32,
  centres: u32,
  factors: u32,
  scale: f64,
  shift: f64,
  count: u32,
): void {
  const scales = f64x2.splat(scale);
  const shifts = f64x2.splat(shift);
  for (let at: u32 = 0; at < 8 * count; at += 16) {
    const centred = f64x2.sub(v128.load(sums + at), f64x2.mul(scales, v128.load(centres + at)));
    const rounded = f64x2.sub(f64x2.add(f64x2.mul(centred, v128.load(factors + at)), shifts), shifts);
    v128.store(totals + at, f64x2.add(v128.load(totals + at), rounded));
  }
}

// Of the x[i] that are not NaN and whose weight w[i] is not 0, with d = x[i] - centre, adds w, w d and w d^2 to the first three
// f64 of `sums`, and keeps the least and the most x[i] in the next two. It has no lanes, so what it skips moves no rounding.
export function addMoments(sums: u32, x: u32, weights: u32, centre: f64, count: u32): void {
  let whole = load<f64>(sums);
  let first = load<f64>(sums, 8);
  let second = load<f64>(sums, 16);
  let least = v128.load64_splat(sums, 24);
  let most = v128.load64_splat(sums, 32);
  for (let at: u32 = 0; at < 8 * count; at += 8) {
    const value = load<f64>(x + at);
    const weight = load<f64>(weights + at);
    if (weight === 0 || Number.isNaN(value)) continue;
    whole += weight;
    first += weight * (value - centre);
    second += weight * (value - centre) * (value - centre);
    least = f64x2.pmin(least, v128.load64_splat(x + at));
    most = f64x2.pmax(most, v128.load64_splat(x + at));
  }
  store<f64>(sums, whole);
  store<f64>(sums, first, 8);
  store<f64>(sums, second, 16);
  store<f64>(sums, f64x2.extract_lane(least, 0), 24);
  store<f64>(sums, f64x2.extract_lane(most, 0), 32);
}
