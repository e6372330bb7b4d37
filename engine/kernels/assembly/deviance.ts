// Half the deviance of a generalized linear model, for one block. Vectors are as in logistic.ts.
//
// With m the mean that a link makes of a margin, m' and m'' its derivatives, and V the family's variance at m:
//   slope = (m - y) m' / V      information = m'^2 / V      curvature = information + slope * (m'' / m' - m' V' / V)
// Beyond the margins at which those can be worked out, the loss goes on as a parabola, so that every point has a finite one.

import { expLanes, ones } from "./lanes";
import { addTo, lanesSum } from "./sums";

// As ../../learners/linear/distribution.ts numbers them.
const POWER = 0;
const LOGIT = 1;
const PROBIT = 2;

// The curvature of one row may be negative, and is kept above this share of its information.
const LEAST_CURVATURE: f64 = 0.01;

let mean: f64 = 0;
// 1 - mean, without the cancellation.
let rest: f64 = 0;
let rate: f64 = 0;
// m'' / m'
let bend: f64 = 0;

function normalDensity(x: f64): f64 {
  return Math.exp(-0.5 * x * x) / Math.sqrt(2 * Math.PI);
}

// P(Z > x) for a standard normal Z and x >= 0, to full relative precision far into the tail.
export function normalTail(x: f64): f64 {
  if (x < 2) {
    // Phi(x) - 1/2 = density * (x + x^3 / 3 + x^5 / (3 * 5) + ...)
    let sum: f64 = 0;
    for (let term = x, n: f64 = 3; sum + term !== sum; n += 2) {
      sum += term;
      term *= (x * x) / n;
    }
    return 0.5 - normalDensity(x) * sum;
  }
  // 1 - Phi(x) = density / (x + 1 / (x + 2 / (x + 3 / ...)))
  let fraction = x;
  for (let n = floor(16 + 600 / (x * x)); n >= 1; n--) fraction = x + n / fraction;
  return normalDensity(x) / fraction;
}

// A power of 0 stands for the logarithm.
function invertPower(margin: f64, power: f64): void {
  if (power === 0) {
    mean = rate = Math.exp(margin);
    bend = 1;
  } else if (power === 1) {
    mean = margin;
    rate = 1;
    bend = 0;
  } else {
    mean = power === -1 ? 1 / margin : power === 0.5 ? margin * margin : max(margin, 0) ** (1 / power);
    rate = mean / (power * margin);
    bend = (1 / power - 1) / margin;
  }
  rest = 1 - mean;
}

function invertLink(margin: f64, link: i32): void {
  if (link === LOGIT) {
    const odds = Math.exp(-abs(margin));
    mean = (margin < 0 ? odds : 1) / (1 + odds);
    rest = (margin < 0 ? 1 : odds) / (1 + odds);
    rate = mean * rest;
    bend = rest - mean;
  } else if (link === PROBIT) {
    const tail = normalTail(abs(margin));
    mean = margin < 0 ? tail : 1 - tail;
    rest = margin < 0 ? 1 - tail : tail;
    rate = normalDensity(margin);
    bend = -margin;
  } else {
    const hazard = Math.exp(margin);
    mean = -Math.expm1(-hazard);
    rest = Math.exp(-hazard);
    rate = hazard * rest;
    bend = 1 - hazard;
  }
}

export function meanAt(margin: f64, link: i32, power: f64): f64 {
  if (link === POWER) invertPower(margin, power);
  else invertLink(margin, link);
  return mean;
}

function logRatio(y: f64, m: f64): f64 {
  return y > 0 ? y * Math.log(y / m) : 0;
}

function halfDeviance(y: f64, power: f64, variance: f64): f64 {
  if (power < 0) return logRatio(y, mean) + logRatio(1 - y, rest);
  if (power === 0) return 0.5 * (y - mean) * (y - mean);
  if (power === 1) return logRatio(y, mean) + mean - y;
  if (power === 2) return (y - mean) / mean - Math.log(y / mean);
  const ofLabel = y > 0 ? y ** (2 - power) / (2 - power) : 0;
  return (ofLabel - (y * mean) / variance) / (1 - power) + (mean * mean) / variance / (2 - power);
}

// devianceLoss for counts under a logarithm, two rows at a time. The curvature is the mean.
function poissonLoss(
  margins: u32,
  targets: u32,
  weights: u32,
  residuals: u32,
  curvatures: u32,
  totals: u32,
  rows: u32,
  scale: f64,
  shift: f64,
  low: f64,
  high: f64,
): void {
  const zeros = f64x2.splat(0);
  let losses = zeros;
  let squares = zeros;
  let pearson = zeros;
  let informations = zeros;
  let largest = v128.load64_splat(totals, 32);
  for (let at: u32 = 0; at < 8 * rows; at += 16) {
    const given = weights ? v128.load(weights + at) : ones();
    const counts = v128.and(f64x2.gt(given, zeros), i64x2(-1, at + 8 < 8 * rows ? -1 : 0));
    const weight = v128.and(given, counts);
    const y = v128.and(f64x2.mul(v128.load(targets + at), f64x2.splat(scale)), counts);
    const margin = v128.and(f64x2.add(v128.load(margins + at), f64x2.splat(shift)), counts);
    const within = f64x2.pmin(f64x2.pmax(margin, f64x2.splat(low)), f64x2.splat(high));
    const means = inline.always(expLanes(within));
    const error = f64x2.sub(means, y);
    const beyond = f64x2.sub(margin, within);
    const slope = f64x2.add(error, f64x2.mul(means, beyond));
    let loss = f64x2.add(error, f64x2.mul(f64x2.mul(f64x2.splat(0.5), beyond), f64x2.add(error, slope)));
    if (v128.any_true(y)) {
      const first = logRatio(f64x2.extract_lane(y, 0), f64x2.extract_lane(means, 0));
      loss = f64x2.add(loss, f64x2(first, logRatio(f64x2.extract_lane(y, 1), f64x2.extract_lane(means, 1))));
    }
    v128.store(residuals + at, f64x2.mul(weight, slope));
    v128.store(curvatures + at, f64x2.mul(weight, means));
    losses = f64x2.add(losses, f64x2.mul(weight, loss));
    squares = f64x2.add(squares, f64x2.mul(f64x2.mul(weight, loss), loss));
    pearson = f64x2.add(pearson, f64x2.div(f64x2.mul(f64x2.mul(weight, error), error), means));
    informations = f64x2.add(informations, f64x2.mul(weight, means));
    largest = f64x2.pmax(largest, v128.and(f64x2.pmax(f64x2.abs(slope), means), counts));
  }
  addTo(totals, lanesSum(losses));
  addTo(totals + 8, lanesSum(squares));
  addTo(totals + 16, lanesSum(pearson));
  addTo(totals + 24, lanesSum(informations));
  store<f64>(totals, max(f64x2.extract_lane(largest, 0), f64x2.extract_lane(largest, 1)), 32);
}

// For labels y = targets * scale, margins + shift kept from `low` to `high`, and a variance of m^power, or if that power is
// negative of m (1 - m): residuals = w * slope, and curvatures = w * the curvature, or if `isExpected` the information.
// It adds to the four f64 at `totals` the sums of w times the loss, its square, (y - m)^2 / V and the information, and keeps
// in a fifth the largest slope or curvature.
export function devianceLoss(
  margins: u32,
  targets: u32,
  weights: u32,
  residuals: u32,
  curvatures: u32,
  totals: u32,
  rows: u32,
  power: f64,
  link: i32,
  linkPower: f64,
  scale: f64,
  shift: f64,
  low: f64,
  high: f64,
  isExpected: bool,
): void {
  if (power === 1 && link === POWER && linkPower === 0) {
    poissonLoss(margins, targets, weights, residuals, curvatures, totals, rows, scale, shift, low, high);
    return;
  }
  let losses: f64 = 0;
  let squares: f64 = 0;
  let pearson: f64 = 0;
  let informations: f64 = 0;
  let largest = load<f64>(totals, 32);
  for (let at: u32 = 0; at < 8 * rows; at += 8) {
    const weight = weights ? load<f64>(weights + at) : 1;
    store<f64>(residuals + at, 0);
    store<f64>(curvatures + at, 0);
    if (weight === 0) continue;
    const y = load<f64>(targets + at) * scale;
    const margin = load<f64>(margins + at) + shift;
    const within = margin < low ? low : margin > high ? high : margin;
    inline.always(meanAt(within, link, linkPower));
    const variance =
      power < 0 ? mean * rest : power === 0 ? 1 : power === 1 ? mean : power === 2 ? mean * mean : mean ** power;
    const error = power < 0 ? (1 - y) * mean - y * rest : mean - y;
    const ratio = rate / variance;
    const growth = power < 0 ? ratio * (rest - mean) : power === 0 ? 0 : (power * rate) / mean;
    const information = ratio * rate;
    const observed = information + error * ratio * (bend - growth);
    const curvature = max(observed, LEAST_CURVATURE * information);
    const beyond = margin - within;
    const slope = error * ratio + curvature * beyond;
    const loss = inline.always(halfDeviance(y, power, variance)) + 0.5 * beyond * (error * ratio + slope);
    store<f64>(residuals + at, weight * slope);
    store<f64>(curvatures + at, weight * (isExpected ? information : curvature));
    losses += weight * loss;
    squares += weight * loss * loss;
    pearson += (weight * error * error) / variance;
    informations += weight * information;
    if (abs(slope) > largest) largest = abs(slope);
    if (curvature > largest) largest = curvature;
    if (information > largest) largest = information;
  }
  addTo(totals, losses);
  addTo(totals + 8, squares);
  addTo(totals + 16, pearson);
  addTo(totals + 24, informations);
  store<f64>(totals, largest, 32);
}
