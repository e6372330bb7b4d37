// One level of a boosted tree, for a block of rows that each know their node, a u16.
//
// `bins` has a row's features side by side, each a u16 or u32 that numbers its bin among those of all the features.
// A node's route is four i32:
//   its feature's place in a row, where its sides start, its left child, and where its histogram starts (or -1)
// A row goes to the left child plus the u8 at `sides` + start + bin. A leaf is its own left child.
// A row's gradient is two i32: the slope, and the curvature above 7 bits. Six of those are a shift, by which both are
// raised in a heavy row, and the lowest is set if the row is in the sample.
// A histogram's cell is two i64: the sum of slopes, and that of curvatures above 21 bits that count the rows.

import { lanesSum } from "./sums";

const COUNT_BITS: i64 = 21;

function descendAs<Bin>(nodes: u32, bins: u32, features: u32, routes: u32, sides: u32, rows: u32): void {
  const rowBytes = features * <u32>sizeof<Bin>();
  for (let at = nodes, row = bins; at < nodes + 2 * rows; at += 2, row += rowBytes) {
    const route = routes + 16 * <u32>load<u16>(at);
    const bin = <u32>load<Bin>(row + load<u32>(route) * <u32>sizeof<Bin>());
    store<u16>(at, <u16>(load<u32>(route, 8) + <u32>load<u8>(sides + load<u32>(route, 4) + bin)));
  }
}

// Moves each row down one level.
export function descend(nodes: u32, bins: u32, binWidth: u32, features: u32, routes: u32, sides: u32, rows: u32): void {
  if (binWidth === 2) descendAs<u16>(nodes, bins, features, routes, sides, rows);
  else descendAs<u32>(nodes, bins, features, routes, sides, rows);
}

function listRow(next: u32, row: u32, nodes: u32, routes: u32): u32 {
  const first = load<i32>(routes + 16 * <u32>load<u16>(nodes + 2 * row), 12);
  store<u32>(next, row);
  store<i32>(next, first, 4);
  return next + ((<u32>~first >> 31) << 3);
}

// Lists the rows whose node has a histogram, as pairs of u32: the row, and that histogram's first cell.
export function listCounted(list: u32, nodes: u32, routes: u32, rows: u32): u32 {
  let next = list;
  let row: u32 = 0;
  for (; row + 4 <= rows; row += 4) {
    next = inline.always(listRow(next, row, nodes, routes));
    next = inline.always(listRow(next, row + 1, nodes, routes));
    next = inline.always(listRow(next, row + 2, nodes, routes));
    next = inline.always(listRow(next, row + 3, nodes, routes));
  }
  for (; row < rows; row++) next = inline.always(listRow(next, row, nodes, routes));
  return (next - list) / 8;
}

function addToCell<Bin>(cells: u32, bin: u32, amounts: v128): void {
  const cell = cells + 16 * <u32>load<Bin>(bin);
  v128.store(cell, i64x2.add(v128.load(cell), amounts));
}

function addGradientsAs<Bin>(histograms: u32, list: u32, count: u32, gradients: u32, bins: u32, features: u32): void {
  const width = <u32>sizeof<Bin>();
  const rowBytes = features * width;
  for (let at = list; at < list + 8 * count; at += 8) {
    const gradient = gradients + 8 * load<u32>(at);
    const word = <i64>load<u32>(gradient, 4);
    const shift = (word >> 1) & 63;
    const amounts = i64x2((<i64>load<i32>(gradient)) << shift, ((word >> 7) << (shift + COUNT_BITS)) | (word & 1));
    const cells = histograms + 16 * load<u32>(at, 4);
    let bin = bins + rowBytes * load<u32>(at);
    const end = bin + rowBytes;
    for (; bin + 4 * width <= end; bin += 4 * width) {
      inline.always(addToCell<Bin>(cells, bin, amounts));
      inline.always(addToCell<Bin>(cells, bin + width, amounts));
      inline.always(addToCell<Bin>(cells, bin + 2 * width, amounts));
      inline.always(addToCell<Bin>(cells, bin + 3 * width, amounts));
    }
    if (features & 2) {
      inline.always(addToCell<Bin>(cells, bin, amounts));
      inline.always(addToCell<Bin>(cells, bin + width, amounts));
    }
    if (features & 1) inline.always(addToCell<Bin>(cells, end - width, amounts));
  }
}

// Adds each listed row's gradient to its bin of every feature.
export function addGradients(
  cells: u32,
  list: u32,
  count: u32,
  gradients: u32,
  bins: u32,
  binWidth: u32,
  features: u32,
): void {
  if (binWidth === 2) addGradientsAs<u16>(cells, list, count, gradients, bins, features);
  else addGradientsAs<u32>(cells, list, count, gradients, bins, features);
}

// Empties each cell into three f64 of `totals`: curvature, slope and rows. Do so before any counts 2^21 rows.
export function collectCells(totals: u32, cells: u32, count: u32): void {
  for (let to = totals, at = cells; at < cells + 16 * count; to += 24, at += 16) {
    const packed = load<i64>(at, 8);
    store<f64>(to, load<f64>(to) + <f64>(packed >>> COUNT_BITS));
    store<f64>(to, load<f64>(to, 8) + <f64>load<i64>(at), 8);
    store<f64>(to, load<f64>(to, 16) + <f64>(packed & ((1 << COUNT_BITS) - 1)), 16);
  }
  memory.fill(cells, 0, 16 * count);
}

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
