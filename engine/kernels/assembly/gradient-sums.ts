// Boosting's histograms: the gradients in each bin of every feature. What costs is the cache. So features go a word at a time,
// and each node's rows are first copied together, which leaves in use only the cells of one word of one node.
//
// A word has a u64 for each row, of 8, 4 or 2 lanes. It is described by two u32, the width of a lane and the number of lanes in
// use, and then two for each of those: where its feature's cells start in a node's, and their number.
// A cell is two i64: the sum of slopes, and that of curvatures above 21 bits that count the rows. A row's amounts are alike.

import { rowAt } from "./block";
import { Eight, Five, Four, numberOf, One, Seven, Six, Three, Two } from "./constants";
import { COUNT_BITS } from "./packed-cells";

// Reads some bytes in order. The processor fetches ahead of that, as it cannot for the rows of a list.
export function bringIntoCache(start: u32, bytes: u32): u32 {
  let any: u32 = 0;
  for (let at = start; at + 256 <= start + bytes; at += 256) {
    any |= load<u32>(at) | load<u32>(at, 64) | load<u32>(at, 128) | load<u32>(at, 192);
  }
  return any;
}

// Copies the u64 of each of a list's rows.
export function pickRows(to: u32, values: u32, list: u32, count: u32): void {
  const end = list + 2 * count;
  let at = list;
  let next = to;
  for (; at + 8 <= end; at += 8, next += 32) {
    store<u64>(next, load<u64>(values + 8 * <u32>load<u16>(at)));
    store<u64>(next, load<u64>(values + 8 * <u32>load<u16>(at, 2)), 8);
    store<u64>(next, load<u64>(values + 8 * <u32>load<u16>(at, 4)), 16);
    store<u64>(next, load<u64>(values + 8 * <u32>load<u16>(at, 6)), 24);
  }
  for (; at < end; at += 2, next += 8) store<u64>(next, load<u64>(values + 8 * <u32>load<u16>(at)));
}

// What a gradient adds to a cell. gradients.ts describes it.
function amountsOf(gradient: u32): v128 {
  const word = <i64>load<u32>(gradient, 4);
  const shift = (word >> 1) & 63;
  return i64x2((<i64>load<i32>(gradient)) << shift, ((word >> 7) << (shift + COUNT_BITS)) | 1);
}

// Read from memory, where V8 would otherwise rebuild each inside the loop.
const MASKS = memory.data<i64>([0, ~127, -1, 1]);

// Writes the amounts of a list's rows. Those of gradients with no shift take a third of the steps.
export function pickAmounts(to: u32, gradients: u32, areShifted: bool, list: u32, count: u32): void {
  const end = list + 2 * count;
  if (areShifted) {
    for (let at = list, next = to; at < end; at += 2, next += 16) {
      v128.store(next, inline.always(amountsOf(gradients + 8 * inline.always(rowAt(at)))));
    }
    return;
  }
  const raised = v128.load(MASKS);
  const kept = v128.load(MASKS, 16);
  for (let at = list, next = to; at < end; at += 2, next += 16) {
    const both = v128.load32x2_s(gradients + 8 * inline.always(rowAt(at)));
    v128.store(next, v128.or(i64x2.shl(v128.and(both, raised), <i32>COUNT_BITS - 7), v128.and(both, kept)));
  }
}

function addToCell(cell: u32, amounts: v128): void {
  v128.store(cell, i64x2.add(v128.load(cell), amounts));
}

function countLane<Bin>(cells: u32, bins: u32, amounts: u32, count: u32): void {
  for (let at = bins, next = amounts; at < bins + 8 * count; at += 8, next += 16) {
    inline.always(addToCell(cells + 16 * <u32>load<Bin>(at), v128.load(next)));
  }
}

// Adds some rows to one node's cells.
export function countWord(lanes: u32, cells: u32, words: u32, amounts: u32, count: u32): void {
  const width = load<u32>(lanes);
  for (let lane: u32 = 0; lane < load<u32>(lanes, 4); lane++) {
    const own = cells + load<u32>(lanes + 8 * lane, 8);
    if (width === 1) countLane<u8>(own, words + lane, amounts, count);
    else if (width === 2) countLane<u16>(own, words + 2 * lane, amounts, count);
    else countLane<u32>(own, words + 4 * lane, amounts, count);
  }
}

// Many rows of one-byte lanes go twice as fast into a tally, whose address is a constant, and from there to their cells.
// Rows that share a cell wait for each other, as nearly all do in a feature that is sorted or mostly one value. So in a lane of
// few bins, the rows take turns at four copies of its cells.
const FEW_BINS: u32 = 64;
// Lanes that were 4 KiB apart would share the sets of the cache.
const LANE_BYTES: u32 = 16 * (256 + 20);
const TALLY = memory.data(8 * LANE_BYTES, 64);

// For four lanes from `first`, what takes those of few bins to their next copy.
function stepOf(lanes: u32, first: u32): u32 {
  let step: u32 = 0;
  for (let lane = first; lane < min<u32>(first + 4, load<u32>(lanes, 4)); lane++) {
    if (load<u32>(lanes + 8 * lane, 12) <= FEW_BINS) step |= FEW_BINS << (8 * lane);
  }
  return step;
}

function tallyRow<Used>(low: u32, high: u32, amounts: v128): void {
  const used = numberOf<Used>();
  {
    const cell = (low << 4) & 0xff0;
    v128.store(cell, i64x2.add(v128.load(cell, TALLY + 0 * LANE_BYTES), amounts), TALLY + 0 * LANE_BYTES);
  }
  if (used > 1) {
    const cell = (low >> 4) & 0xff0;
    v128.store(cell, i64x2.add(v128.load(cell, TALLY + 1 * LANE_BYTES), amounts), TALLY + 1 * LANE_BYTES);
  }
  if (used > 2) {
    const cell = (low >> 12) & 0xff0;
    v128.store(cell, i64x2.add(v128.load(cell, TALLY + 2 * LANE_BYTES), amounts), TALLY + 2 * LANE_BYTES);
  }
  if (used > 3) {
    const cell = (low >> 20) & 0xff0;
    v128.store(cell, i64x2.add(v128.load(cell, TALLY + 3 * LANE_BYTES), amounts), TALLY + 3 * LANE_BYTES);
  }
  if (used > 4) {
    const cell = (high << 4) & 0xff0;
    v128.store(cell, i64x2.add(v128.load(cell, TALLY + 4 * LANE_BYTES), amounts), TALLY + 4 * LANE_BYTES);
  }
  if (used > 5) {
    const cell = (high >> 4) & 0xff0;
    v128.store(cell, i64x2.add(v128.load(cell, TALLY + 5 * LANE_BYTES), amounts), TALLY + 5 * LANE_BYTES);
  }
  if (used > 6) {
    const cell = (high >> 12) & 0xff0;
    v128.store(cell, i64x2.add(v128.load(cell, TALLY + 6 * LANE_BYTES), amounts), TALLY + 6 * LANE_BYTES);
  }
  if (used > 7) {
    const cell = (high >> 20) & 0xff0;
    v128.store(cell, i64x2.add(v128.load(cell, TALLY + 7 * LANE_BYTES), amounts), TALLY + 7 * LANE_BYTES);
  }
}

function tallyLanes<Used>(lanes: u32, words: u32, amounts: u32, count: u32): void {
  const lowStep = stepOf(lanes, 0);
  const highStep = stepOf(lanes, 4);
  let lowTurn: u32 = 0;
  let highTurn: u32 = 0;
  for (let at = words, next = amounts, end = words + 8 * count; at < end; at += 8, next += 16) {
    inline.always(tallyRow<Used>(load<u32>(at) | lowTurn, load<u32>(at, 4) | highTurn, v128.load(next)));
    lowTurn = (lowTurn + lowStep) & 0xc0c0c0c0;
    highTurn = (highTurn + highStep) & 0xc0c0c0c0;
  }
}

export function tallyWord(lanes: u32, words: u32, amounts: u32, count: u32): void {
  const used = load<u32>(lanes, 4);
  if (used === 1) tallyLanes<One>(lanes, words, amounts, count);
  else if (used === 2) tallyLanes<Two>(lanes, words, amounts, count);
  else if (used === 3) tallyLanes<Three>(lanes, words, amounts, count);
  else if (used === 4) tallyLanes<Four>(lanes, words, amounts, count);
  else if (used === 5) tallyLanes<Five>(lanes, words, amounts, count);
  else if (used === 6) tallyLanes<Six>(lanes, words, amounts, count);
  else if (used === 7) tallyLanes<Seven>(lanes, words, amounts, count);
  else tallyLanes<Eight>(lanes, words, amounts, count);
}

// Moves the tally to one node's cells.
export function emptyTally(lanes: u32, cells: u32): void {
  for (let lane: u32 = 0; lane < load<u32>(lanes, 4); lane++) {
    const own = cells + load<u32>(lanes + 8 * lane, 8);
    const bins = load<u32>(lanes + 8 * lane, 12);
    for (let copy: u32 = 0; copy < 256; copy += bins <= FEW_BINS ? FEW_BINS : 256) {
      for (let to = own, from = LANE_BYTES * lane + 16 * copy; to < own + 16 * bins; to += 16, from += 16) {
        inline.always(addToCell(to, v128.load(from, TALLY)));
        v128.store(from, i64x2.splat(0), TALLY);
      }
    }
  }
}

// Adds each of a list's sparse rows to the cells that it names, and to the cell `whole`.
export function countSparse(whole: u32, cells: u32, bins: u32, gradients: u32, list: u32, count: u32): void {
  for (let at = list; at < list + 2 * count; at += 2) {
    const row = inline.always(rowAt(at));
    const amounts = inline.always(amountsOf(gradients + 8 * row));
    inline.always(addToCell(cells + 16 * whole, amounts));
    const end = bins + load<u32>(bins + 4 * row, 4);
    for (let entry = bins + load<u32>(bins + 4 * row); entry < end; entry += 4) {
      inline.always(addToCell(cells + 16 * load<u32>(entry), amounts));
    }
  }
}
