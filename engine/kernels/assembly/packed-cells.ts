// Boosting's histograms as they travel, in about 10 bytes for a cell that has rows and a bit for one that has none.
//
// Cells go in runs of 32. A run is a u32 with a bit for each that has rows. Unless that is 0, three bytes then say how many
// bytes its curvatures, its slopes and its rows take, and each of those cells follows. A slope has its sign in the lowest bit.
// Each function reads, and may write, 8 bytes past the end.

import { COLUMN_BYTES } from "./block";
import { lanesSum } from "./sums";

export const COUNT_BITS: i64 = 21;

// A run, as three i64 for each cell.
const RUN = <u32>memory.data(32 * 24, 16);

function lengthOf(value: u64): u32 {
  return <u32>(71 - clz(value)) >> 3;
}

function lowBytes(length: u32): u64 {
  return ((<u64>1) << (8 * length)) - 1;
}

function folded(slope: i64): u64 {
  return (slope << 1) ^ (slope >> 63);
}

// Writes the cells of RUN that are in `mask`, and returns the end.
function writeRun(to: u32, mask: u32): u32 {
  store<u32>(to, mask);
  if (mask === 0) return to + 4;
  let curvatures: u64 = 0;
  let slopes: u64 = 0;
  let rows: u64 = 0;
  for (let left = mask; left; left &= left - 1) {
    const cell = 24 * ctz(left);
    curvatures |= load<u64>(cell, RUN);
    slopes |= inline.always(folded(load<i64>(cell + 8, RUN)));
    rows |= load<u64>(cell + 16, RUN);
  }
  const slopeAt = lengthOf(curvatures);
  const rowsAt = slopeAt + lengthOf(slopes);
  const length = rowsAt + lengthOf(rows);
  store<u32>(to, slopeAt | ((rowsAt - slopeAt) << 8) | ((length - rowsAt) << 16), 4);
  let at = to + 7;
  for (let left = mask; left; left &= left - 1, at += length) {
    const cell = 24 * ctz(left);
    store<u64>(at, load<u64>(cell, RUN));
    store<u64>(at + slopeAt, inline.always(folded(load<i64>(cell + 8, RUN))));
    store<u64>(at + rowsAt, load<u64>(cell + 16, RUN));
  }
  return at;
}

// Adds a run to cells of three i64, or of three f64. Returns its end.
function readRun<Value>(cells: u32, from: u32): u32 {
  const mask = load<u32>(from);
  if (mask === 0) return from + 4;
  const slopeAt = <u32>load<u8>(from, 4);
  const rowsAt = slopeAt + <u32>load<u8>(from, 5);
  const length = rowsAt + <u32>load<u8>(from, 6);
  const ofCurvature = lowBytes(slopeAt);
  const ofSlope = lowBytes(rowsAt - slopeAt);
  const ofRows = lowBytes(length - rowsAt);
  let at = from + 7;
  for (let left = mask; left; left &= left - 1, at += length) {
    const cell = cells + 24 * ctz(left);
    const slope = load<u64>(at + slopeAt) & ofSlope;
    inline.always(put<Value>(cell, load<u64>(at) & ofCurvature));
    inline.always(put<Value>(cell + 8, <i64>(slope >> 1) ^ -(<i64>(slope & 1))));
    inline.always(put<Value>(cell + 16, load<u64>(at + rowsAt) & ofRows));
  }
  return at;
}

function put<Value>(at: u32, value: i64): void {
  store<Value>(at, load<Value>(at) + <Value>value);
}

// Packs cells as gradient-sums.ts has them. Returns the length.
export function packCells(packed: u32, cells: u32, count: u32): u32 {
  let to = packed;
  for (let first: u32 = 0; first < count; first += 32) {
    const run = cells + 16 * first;
    let mask: u32 = 0;
    for (let at = run + 16 * min<u32>(32, count - first); at > run; at -= 16) {
      mask = 2 * mask + <u32>(load<u64>(at - 8) !== 0);
    }
    for (let left = mask; left; left &= left - 1) {
      const i = ctz(left);
      const both = load<u64>(run + 16 * i, 8);
      store<u64>(24 * i, both >> COUNT_BITS, RUN);
      store<u64>(24 * i + 8, load<u64>(run + 16 * i), RUN);
      store<u64>(24 * i + 16, both & ((1 << COUNT_BITS) - 1), RUN);
    }
    to = writeRun(to, mask);
  }
  return to - packed;
}

// packed = left + right. Returns its length.
export function addPacked(packed: u32, left: u32, right: u32, count: u32): u32 {
  let to = packed;
  for (let first: u32 = 0, a = left, b = right; first < count; first += 32) {
    const mask = load<u32>(a) | load<u32>(b);
    if (mask) memory.fill(RUN, 0, 32 * 24);
    a = readRun<i64>(RUN, a);
    b = readRun<i64>(RUN, b);
    to = writeRun(to, mask);
  }
  return to - packed;
}

// Adds them to three f64 for each cell: curvature, slope and rows.
export function unpackCells(cells: u32, packed: u32, count: u32): void {
  for (let first: u32 = 0, at = packed; first < count; first += 32) at = readRun<f64>(cells + 24 * first, at);
}

// In each of `count` sparse columns, gives the absent bin what the others lack of the unpacked cell `whole`.
export function fillAbsentBins(cells: u32, whole: u32, columns: u32, count: u32): void {
  for (let column = columns; column < columns + COLUMN_BYTES * count; column += COLUMN_BYTES) {
    const first = cells + 24 * load<u32>(column);
    let rest = v128.load(cells + 24 * whole);
    let rows = load<f64>(cells + 24 * whole, 16);
    for (let cell = first, end = first + 24 * load<u32>(column, 12); cell < end; cell += 24) {
      rest = f64x2.sub(rest, v128.load(cell));
      rows -= load<f64>(cell, 16);
    }
    v128.store(first + 24 * load<u32>(column, 16), rest);
    store<f64>(first + 24 * load<u32>(column, 16), rows, 16);
  }
}

// Of unpacked cells, the most that G^2 / (H + ridge) sums to over the two sides of a threshold, where the node has sums G
// of slopes and H of curvatures. The last cell may also go with the first, as nulls do.
export function mostWorth(cells: u32, count: u32, curvature: f64, slope: f64, ridge: f64, hasNulls: bool): f64 {
  const last = cells + 24 * (count - 1);
  // Each pair is the left side and the right.
  const signs = f64x2(1, -1);
  let most = f64x2.splat(0);
  for (let turn = 0, turns = hasNulls && load<f64>(last, 16) > 0 ? 2 : 1; turn < turns; turn++) {
    let curvatures = f64x2(turn * load<f64>(last), curvature - turn * load<f64>(last));
    let slopes = f64x2(turn * load<f64>(last, 8), slope - turn * load<f64>(last, 8));
    for (let at = cells; at < last; at += 24) {
      curvatures = f64x2.add(curvatures, f64x2.mul(signs, v128.load64_splat(at)));
      slopes = f64x2.add(slopes, f64x2.mul(signs, v128.load64_splat(at, 8)));
      const worths = f64x2.div(f64x2.mul(slopes, slopes), f64x2.add(curvatures, f64x2.splat(ridge)));
      most = f64x2.pmax(most, f64x2.add(worths, v128.shuffle<f64>(worths, worths, 1, 0)));
    }
  }
  return f64x2.extract_lane(most, 0);
}

// Of unpacked cells, the sum of G^2 / H, which no two sets of them sum to more than.
export function levelsWorth(cells: u32, count: u32): f64 {
  let worths = f64x2.splat(0);
  const least = f64x2.splat(1e-200);
  for (let at = cells, end = cells + 24 * count; at < end; at += 48) {
    const second = at + 24 < end ? v128.load(at, 24) : f64x2.splat(0);
    const slopes = v128.shuffle<f64>(v128.load(at), second, 1, 3);
    const curvatures = f64x2.pmax(v128.shuffle<f64>(v128.load(at), second, 0, 2), least);
    worths = f64x2.add(worths, f64x2.div(f64x2.mul(slopes, slopes), curvatures));
  }
  return lanesSum(worths);
}
