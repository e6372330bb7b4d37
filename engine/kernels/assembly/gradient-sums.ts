// Boosting's histograms: for the rows that descent.ts lists, the gradients in each bin of every feature. What costs is the
// cache, so features go a word at a time, and only that word's cells are in use.
//
// A word has a u64 for each row, of 8, 4 or 2 lanes. It is described by ten u32:
//   the width of a lane, the number of lanes in use, and for each of those its feature's first cell
// A cell is two i64: the sum of slopes, and that of curvatures above 21 bits that count the rows.

import { COLUMN_BYTES } from "./block";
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

function addLane<Bin>(cells: u32, first: u32, word: u32, lane: u32, amounts: v128): void {
  inline.always(addToCell(cells + 16 * (first + <u32>load<Bin>(word + lane * <u32>sizeof<Bin>())), amounts));
}

function countLanes<Bin>(used: u32, cells: u32, lanes: u32, words: u32, count: u32): void {
  const a = cells + 16 * load<u32>(lanes, 8);
  const b = cells + 16 * load<u32>(lanes, 12);
  const c = cells + 16 * load<u32>(lanes, 16);
  const d = cells + 16 * load<u32>(lanes, 20);
  const e = cells + 16 * load<u32>(lanes, 24);
  const f = cells + 16 * load<u32>(lanes, 28);
  const g = cells + 16 * load<u32>(lanes, 32);
  const h = cells + 16 * load<u32>(lanes, 36);
  const raised = v128.load(MASKS);
  const kept = v128.load(MASKS, 16);
  const own = gradients;
  const isShifted = hasShifts;
  const toFirsts = firsts - listed;
  for (let at = listed, end = listed + 4 * count; at < end; at += 4) {
    const row = load<u32>(at);
    const first = load<u32>(at + toFirsts);
    const word = words + row;
    const amounts = isShifted
      ? inline.always(amountsOf(own + row))
      : inline.always(unshiftedAmountsOf(own + row, raised, kept));
    inline.always(addLane<Bin>(a, first, word, 0, amounts));
    if (used > 1) inline.always(addLane<Bin>(b, first, word, 1, amounts));
    if (used > 2) inline.always(addLane<Bin>(c, first, word, 2, amounts));
    if (used > 3) inline.always(addLane<Bin>(d, first, word, 3, amounts));
    if (used > 4) inline.always(addLane<Bin>(e, first, word, 4, amounts));
    if (used > 5) inline.always(addLane<Bin>(f, first, word, 5, amounts));
    if (used > 6) inline.always(addLane<Bin>(g, first, word, 6, amounts));
    if (used > 7) inline.always(addLane<Bin>(h, first, word, 7, amounts));
  }
}

export function countWord(cells: u32, lanes: u32, words: u32, count: u32): void {
  const width = load<u32>(lanes);
  const used = load<u32>(lanes, 4);
  if (width === 4) countLanes<u32>(used, cells, lanes, words, count);
  else if (width === 2) countLanes<u16>(used, cells, lanes, words, count);
  // Constants, so that each case has a loop with no tests in it.
  else if (used === 8) inline.always(countLanes<u8>(8, cells, lanes, words, count));
  else if (used === 7) inline.always(countLanes<u8>(7, cells, lanes, words, count));
  else if (used === 6) inline.always(countLanes<u8>(6, cells, lanes, words, count));
  else if (used === 5) inline.always(countLanes<u8>(5, cells, lanes, words, count));
  else countLanes<u8>(used, cells, lanes, words, count);
}

// Adds each sparse row to the cells that it names, and to its node's cell `whole`.
export function countSparse(cells: u32, whole: u32, bins: u32, count: u32): void {
  for (let at: u32 = 0; at < 4 * count; at += 4) {
    const starts = bins + load<u32>(listed + at) / 2;
    const own = cells + 16 * load<u32>(firsts + at);
    const amounts = inline.always(amountsOf(gradients + load<u32>(listed + at)));
    inline.always(addToCell(own + 16 * whole, amounts));
    for (let entry = bins + load<u32>(starts), end = bins + load<u32>(starts, 4); entry < end; entry += 4) {
      inline.always(addToCell(own + 16 * load<u32>(entry), amounts));
    }
  }
}

// In each of `count` sparse columns, gives the absent bin what the others lack of a node's cell `whole`.
export function fillAbsentBins(cells: u32, whole: u32, columns: u32, count: u32): void {
  for (let column = columns; column < columns + COLUMN_BYTES * count; column += COLUMN_BYTES) {
    const first = cells + 16 * load<u32>(column);
    let rest = v128.load(cells + 16 * whole);
    for (let cell = first; cell < first + 16 * load<u32>(column, 12); cell += 16)
      rest = i64x2.sub(rest, v128.load(cell));
    v128.store(first + 16 * load<u32>(column, 16), rest);
  }
}
