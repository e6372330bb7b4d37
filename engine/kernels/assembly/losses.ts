// The losses of one block that are not logistic, and a perceptron's activations. Vectors are as in logistic.ts.

import { expLanes, ones } from "./lanes";
import { lanesSum } from "./sums";

// With d = margin - (target - centre) * scale, and w the weight (1 if `weights` is 0):
//   residuals = w * d, curvatures = w; returns the sum of w * d^2 / 2.
export function squaredLoss(
  margins: u32,
  targets: u32,
  centre: f64,
  scale: f64,
  weights: u32,
  residuals: u32,
  curvatures: u32,
  rows: u32,
): f64 {
  const end: u32 = 8 * rows;
  if (rows & 1) {
    store<f64>(margins + end, 0);
    store<f64>(targets + end, centre);
  }
  const centres = f64x2.splat(centre);
  const scales = f64x2.splat(scale);
  let loss = f64x2.splat(0);
  for (let at: u32 = 0; at < end; at += 16) {
    const error = f64x2.sub(v128.load(margins + at), f64x2.mul(f64x2.sub(v128.load(targets + at), centres), scales));
    const weight = weights ? v128.load(weights + at) : ones();
    const residual = f64x2.mul(weight, error);
    v128.store(residuals + at, residual);
    v128.store(curvatures + at, weight);
    loss = f64x2.add(loss, f64x2.mul(residual, error));
  }
  return lanesSum(loss) / 2;
}

// With d = margin - target, the loss is d * (1 - quantile) above 0 and -d * quantile below.
//   residuals = w * its slope, curvatures = w; returns the sum of w * the loss.
export function pinballLoss(
  margins: u32,
  targets: u32,
  quantile: f64,
  weights: u32,
  residuals: u32,
  curvatures: u32,
  rows: u32,
): f64 {
  let loss: f64 = 0;
  for (let at: u32 = 0; at < 8 * rows; at += 8) {
    const error = load<f64>(margins + at) - load<f64>(targets + at);
    const weight = weights ? load<f64>(weights + at) : 1;
    const residual = weight * (<f64>(<i32>(error > 0)) * (1 - quantile) - <f64>(<i32>(error < 0)) * quantile);
    store<f64>(residuals + at, residual);
    store<f64>(curvatures + at, weight);
    loss += residual * error;
  }
  return loss;
}

// With d = margin - target, the loss is d^2 / 2 up to `delta` either way, and straight beyond. The curvature is that of the
// flattest parabola which touches it at d and is nowhere below it, so no step can overshoot.
//   residuals = w * its slope, curvatures = w * min(1, delta / |d|); returns the sum of w * the loss.
export function huberLoss(
  margins: u32,
  targets: u32,
  delta: f64,
  weights: u32,
  residuals: u32,
  curvatures: u32,
  rows: u32,
): f64 {
  let loss: f64 = 0;
  for (let at: u32 = 0; at < 8 * rows; at += 8) {
    const error = load<f64>(margins + at) - load<f64>(targets + at);
    const weight = weights ? load<f64>(weights + at) : 1;
    const share = delta / max(delta, abs(error));
    store<f64>(residuals + at, weight * share * error);
    store<f64>(curvatures + at, weight * share);
    loss += weight * share * error * error * (1 - share / 2);
  }
  return loss;
}

function boundedExp(x: v128): v128 {
  return inline.always(expLanes(f64x2.pmin(x, f64x2.splat(700))));
}

let largestTerm: f64 = 0;

// Tweedie's, for a power p from 1 (Poisson) to 2 (gamma) and a mean of exp(margin). With a = target * exp((1 - p) * margin)
// and b = exp((2 - p) * margin):
//   residuals = w * (b - a), curvatures = w * ((p - 1) * a + (2 - p) * b)
// It returns the sum of w * half the deviance, less the terms that no margin changes.
export function tweedieLoss(
  margins: u32,
  targets: u32,
  power: f64,
  weights: u32,
  residuals: u32,
  curvatures: u32,
  rows: u32,
): f64 {
  const below = f64x2.splat(power - 1);
  const above = f64x2.splat(2 - power);
  let loss = f64x2.splat(0);
  let largest = loss;
  for (let at: u32 = 0; at < 8 * rows; at += 16) {
    // A spare row repeats the last, and weighs nothing.
    const isReal = i64x2(-1, at + 8 < 8 * rows ? -1 : 0);
    const margin = v128.bitselect(v128.load(margins + at), v128.load64_splat(margins + at), isReal);
    const target = v128.bitselect(v128.load(targets + at), v128.load64_splat(targets + at), isReal);
    const weight = v128.and(weights ? v128.load(weights + at) : ones(), isReal);
    const a = power === 1 ? target : f64x2.mul(target, boundedExp(f64x2.neg(f64x2.mul(below, margin))));
    const b = power === 2 ? ones() : boundedExp(f64x2.mul(above, margin));
    v128.store(residuals + at, f64x2.mul(weight, f64x2.sub(b, a)));
    v128.store(curvatures + at, f64x2.mul(weight, f64x2.add(f64x2.mul(below, a), f64x2.mul(above, b))));
    const ofA = power === 1 ? f64x2.neg(f64x2.mul(target, margin)) : f64x2.div(a, below);
    loss = f64x2.add(loss, f64x2.mul(weight, f64x2.add(ofA, power === 2 ? margin : f64x2.div(b, above))));
    largest = f64x2.pmax(largest, v128.and(f64x2.pmax(a, b), f64x2.gt(weight, f64x2.splat(0))));
  }
  largestTerm = max(f64x2.extract_lane(largest, 0), f64x2.extract_lane(largest, 1));
  return lanesSum(loss);
}

// The largest a or b in the last call of tweedieLoss, which bounds a row's slope and its curvature.
export function largestTweedieTerm(): f64 {
  return largestTerm;
}

// With y = 1 or -1 by the class, returns the sum of w * max(0, 1 - y * margin). It replaces each margin by
// (margin - y) * sharpness, whose logistic loss over `sharpness` is that hinge with its corner rounded.
export function hingeMargins(margins: u32, classes: u32, weights: u32, sharpness: f64, rows: u32): f64 {
  let loss: f64 = 0;
  for (let row: u32 = 0; row < rows; row++) {
    const sign = <f64>(2 * <i32>load<u8>(classes + row) - 1);
    const beyond = load<f64>(margins + 8 * row) - sign;
    loss += (weights ? load<f64>(weights + 8 * row) : 1) * (abs(beyond) - sign * beyond);
    store<f64>(margins + 8 * row, beyond * sharpness);
  }
  return loss / 2;
}

// x = 1 / (1 + exp(-x))
export function sigmoid(x: u32, count: u32): void {
  for (let at = x; at < x + 8 * count; at += 16) {
    const value = v128.load(at);
    const small = inline.always(expLanes(f64x2.neg(f64x2.abs(value))));
    const above = v128.bitselect(small, ones(), i64x2.shr_s(value, 63));
    v128.store(at, f64x2.div(above, f64x2.add(ones(), small)));
  }
}

// x *= p * (1 - p): the slope of a sigmoid that gave p, and the curvature of a class that has probability p.
export function scaleBySpread(x: u32, p: u32, count: u32): void {
  for (let at: u32 = 0; at < 8 * count; at += 16) {
    const share = v128.load(p + at);
    v128.store(x + at, f64x2.mul(v128.load(x + at), f64x2.mul(share, f64x2.sub(ones(), share))));
  }
}
