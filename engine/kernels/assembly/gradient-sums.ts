// Boosting's histograms: for the rows that descent.ts lists, the gradients in each bin of every feature. What costs is the
// cache, so features go a word at a time, and only that word's cells are in use.
//
// A word has a u64 for each row, of 8, 4 or 2 lanes. It is described by ten u32:
//   the width of a lane, the number of lanes in use, and for each of those where its feature's cells start in a node's
// A cell is two i64: the sum of slopes, and that of curvatures above 21 bits that count the rows.

import { Eight, Five, Four, numberOf, One, Seven, Six, Three, Two, Zero } from "./constants";
import { COUNT_BITS } from "./packed-cells";

// The block's gradients, and its lists.
let gradients: u32 = 0;
let hasShifts: bool = false;
let listed: u32 = 0;
let firsts: u32 = 0;

export function setCounted(gradientsAt: u32, areShifted: bool, listedAt: u32, firstsAt: u32): void {
  gradients = gradientsAt;
  hasShifts = areShifted;
  listed = listedAt;
  firsts = firstsAt;
}

// What a gradient adds to a cell. gradients.ts describes it.
function amountsOf(gradient: u32): v128 {
  const word = <i64>load<u32>(gradient, 4);
  const shift = (word >> 1) & 63;
  return i64x2((<i64>load<i32>(gradient)) << shift, ((word >> 7) << (shift + COUNT_BITS)) | (word & 1));
}

// Read from memory, where V8 would otherwise rebuild each inside the loop.
const MASKS = memory.data<i64>([0, ~127, -1, 1]);

// The same, in a third of the steps, for a gradient with no shift.
function unshiftedAmountsOf(gradient: u32, raised: v128, kept: v128): v128 {
  const both = v128.load32x2_s(gradient);
  return v128.or(i64x2.shl(v128.and(both, raised), <i32>COUNT_BITS - 7), v128.and(both, kept));
}

function addToCell(cell: u32, amounts: v128): void {
  v128.store(cell, i64x2.add(v128.load(cell), amounts));
}

function countLanes<Width, Used, Shifted>(lanes: u32, words: u32, count: u32): void {
  const width = numberOf<Width>();
  const used = numberOf<Used>();
  if (width * used > 8) return;
  const low = v128.load(lanes, 8);
  const high = v128.load(lanes, 24);
  const raised = v128.load(MASKS);
  const kept = v128.load(MASKS, 16);
  const own = gradients;
  const isShifted = numberOf<Shifted>() === 1;
  for (let at = listed, next = firsts, left = count; left > 0; at += 4, next += 4, left--) {
    const row = load<u32>(at);
    const first = v128.load32_splat(next);
    let bins = v128.load64_zero(words + row);
    if (width === 1) bins = i16x8.extend_low_i8x16_u(bins);
    const some = width === 4 ? bins : i32x4.extend_low_i16x8_u(bins);
    // The cells' addresses, four at a time.
    const front = i32x4.add(i32x4.shl(some, 4), i32x4.add(first, low));
    const back = i32x4.add(i32x4.shl(i32x4.extend_high_i16x8_u(bins), 4), i32x4.add(first, high));
    const amounts = isShifted
      ? inline.always(amountsOf(own + row))
      : inline.always(unshiftedAmountsOf(own + row, raised, kept));
    inline.always(addToCell(i32x4.extract_lane(front, 0), amounts));
    if (used > 1) inline.always(addToCell(i32x4.extract_lane(front, 1), amounts));
    if (used > 2) inline.always(addToCell(i32x4.extract_lane(front, 2), amounts));
    if (used > 3) inline.always(addToCell(i32x4.extract_lane(front, 3), amounts));
    if (used > 4) inline.always(addToCell(i32x4.extract_lane(back, 0), amounts));
    if (used > 5) inline.always(addToCell(i32x4.extract_lane(back, 1), amounts));
    if (used > 6) inline.always(addToCell(i32x4.extract_lane(back, 2), amounts));
    if (used > 7) inline.always(addToCell(i32x4.extract_lane(back, 3), amounts));
  }
}

function countUsed<Width, Shifted>(lanes: u32, words: u32, count: u32): void {
  const used = load<u32>(lanes, 4);
  if (used === 1) countLanes<Width, One, Shifted>(lanes, words, count);
  else if (used === 2) countLanes<Width, Two, Shifted>(lanes, words, count);
  else if (used === 3) countLanes<Width, Three, Shifted>(lanes, words, count);
  else if (used === 4) countLanes<Width, Four, Shifted>(lanes, words, count);
  else if (used === 5) countLanes<Width, Five, Shifted>(lanes, words, count);
  else if (used === 6) countLanes<Width, Six, Shifted>(lanes, words, count);
  else if (used === 7) countLanes<Width, Seven, Shifted>(lanes, words, count);
  else countLanes<Width, Eight, Shifted>(lanes, words, count);
}

function countAs<Shifted>(lanes: u32, words: u32, count: u32): void {
  const width = load<u32>(lanes);
  if (width === 1) countUsed<One, Shifted>(lanes, words, count);
  else if (width === 2) countUsed<Two, Shifted>(lanes, words, count);
  else countUsed<Four, Shifted>(lanes, words, count);
}

export function countWord(lanes: u32, words: u32, count: u32): void {
  if (hasShifts) countAs<One>(lanes, words, count);
  else countAs<Zero>(lanes, words, count);
}

// Adds each sparse row to the cells that it names, and to its node's cell `whole`.
export function countSparse(whole: u32, bins: u32, count: u32): void {
  for (let at: u32 = 0; at < 4 * count; at += 4) {
    const starts = bins + load<u32>(listed + at) / 2;
    const own = load<u32>(firsts + at);
    const amounts = inline.always(amountsOf(gradients + load<u32>(listed + at)));
    inline.always(addToCell(own + 16 * whole, amounts));
    for (let entry = bins + load<u32>(starts), end = bins + load<u32>(starts, 4); entry < end; entry += 4) {
      inline.always(addToCell(own + 16 * load<u32>(entry), amounts));
    }
  }
}
