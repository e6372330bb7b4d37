// Sends a block of rows down a tree, as lists of rows that each split divides in two. A row pays only for the splits on its
// own path, and a branch that is left out of the program costs nothing at all. block.ts describes the block.
//
// A program is nodes of five i32:
//   kind, column, test, left, right      (a child is a node's number, or -1 to drop its rows)
// AT_MOST sends left the bins up to `test`. IN_SET sends left those whose bit is set, from word `test` of `words`.
// COUNT adds to the histograms that are requested from word `test`, as counts.ts describes.
// LEAF adds values `test` to `test` + outputs - 1 of `leaves` to each row's sums.

import { COLUMN_BYTES, rowAt, sparseBin } from "./block";
import { numberOf, One, Zero } from "./constants";
import { addToHistograms } from "./counts";
import { addTo } from "./sums";

export const AT_MOST = 0;
export const IN_SET = 1;
const COUNT = 2;
export const LEAF = 3;
export const NODE_BYTES: u32 = 20;

let nodes: u32 = 0;
let words: u32 = 0;
let leaves: u32 = 0;
let bins: u32 = 0;
let columns: u32 = 0;
// Room for a u32 for each row, where a sparse column is spread out.
let spread: u32 = 0;
// For LEAF, `outputs` f64 for each row.
let sums: u32 = 0;
let outputs: u32 = 0;

export function setProgram(nodesAt: u32, wordsAt: u32, leavesAt: u32): void {
  nodes = nodesAt;
  words = wordsAt;
  leaves = leavesAt;
}

export function setBlock(binsAt: u32, columnsAt: u32, spreadAt: u32): void {
  bins = binsAt;
  columns = columnsAt;
  spread = spreadAt;
}

export function setScores(sumsAt: u32, outputCount: u32): void {
  sums = sumsAt;
  outputs = outputCount;
}

// Sends the `count` entries at `list` down from a node. It overwrites them, and as many at `spare`.
export function walk(node: i32, list: u32, spare: u32, count: u32): void {
  if (node < 0 || count === 0) return;
  const at = nodes + NODE_BYTES * <u32>node;
  const kind = load<i32>(at);
  const test = load<u32>(at, 8);
  const column = columns + COLUMN_BYTES * load<u32>(at, 4);
  const end = list + 4 * count;
  if (kind === COUNT) {
    addToHistograms(words + 4 * test, bins, columns, list, end);
  } else if (kind !== AT_MOST && kind !== IN_SET) {
    addLeaf(leaves + 8 * test, list, end);
  } else if (load<i32>(column, 8) >= 0) {
    const bin = load<u32>(column, 8);
    const goesLeft = kind === AT_MOST ? bin <= test : inline.always(bitOf(words + 4 * test, bin)) === 1;
    walk(load<i32>(goesLeft ? at + 12 : at + 16), list, spare, count);
  } else {
    const middle = divide(kind, column, test, list, end, spare);
    const leftCount = (middle - spare) / 4;
    walk(load<i32>(at, 12), spare, list, leftCount);
    walk(load<i32>(at, 16), middle, list + 4 * leftCount, count - leftCount);
  }
}

export function bitOf(set: u32, bin: u32): u32 {
  return (load<u32>(set + 4 * (bin >> 5)) >> bin) & 1;
}

// Left entries fill `to` from the front and right ones from the back. Returns where the two meet.
function divide(kind: i32, column: u32, test: u32, list: u32, end: u32, to: u32): u32 {
  const width = load<u32>(column, 4);
  const first = bins + load<u32>(column);
  if (width === 1) return divideBins<u8>(kind, first, test, list, end, to);
  if (width === 2) return divideBins<u16>(kind, first, test, list, end, to);
  if (width === 4) return divideBins<u32>(kind, first, test, list, end, to);
  for (let at = list; at < end; at += 4) {
    const row = inline.always(rowAt(at));
    store<u32>(spread + 4 * row, inline.always(sparseBin(bins, column, row)));
  }
  return divideBins<u32>(kind, spread, test, list, end, to);
}

function divideBins<Bin>(kind: i32, first: u32, test: u32, list: u32, end: u32, to: u32): u32 {
  return kind === AT_MOST
    ? divideBy<Bin, Zero>(first, test + 1, list, end, to)
    : divideBy<Bin, One>(first, words + 4 * test, list, end, to);
}

function goesLeft<Bin>(isSet: bool, first: u32, test: u32, entry: u32): u32 {
  const bin = <u32>load<Bin>(first + inline.always(rowAt(entry)) * <u32>sizeof<Bin>());
  return isSet ? inline.always(bitOf(test, bin)) : (bin - test) >> 31;
}

// For each 4-bit mask, the shuffle that moves the marked lanes to the front and the others to the back.
const PARTINGS = memory.data(256, 16);
for (let mask = 0; mask < 16; mask++) {
  for (let lane = 0, front = 0, back = 3; lane < 4; lane++) {
    store<u32>(PARTINGS + 16 * mask + 4 * ((mask >> lane) & 1 ? front++ : back--), 0x03020100 + 0x04040404 * lane);
  }
}

// Entries are written at both ends, and each end moves on by those that it keeps, which saves a branch that could not be
// predicted.
function divideBy<Bin, Kind>(first: u32, test: u32, list: u32, end: u32, to: u32): u32 {
  const isSet = numberOf<Kind>() === IN_SET;
  let front = to;
  let back = to + (end - list) - 16;
  let at = list;
  // Until the two ends' vectors would overlap.
  for (; at + 32 <= end; at += 16) {
    const mask =
      inline.always(goesLeft<Bin>(isSet, first, test, at)) +
      2 * inline.always(goesLeft<Bin>(isSet, first, test, at + 4)) +
      4 * inline.always(goesLeft<Bin>(isSet, first, test, at + 8)) +
      8 * inline.always(goesLeft<Bin>(isSet, first, test, at + 12));
    const parted = i8x16.swizzle(v128.load(at), v128.load(PARTINGS + 16 * mask));
    v128.store(front, parted);
    v128.store(back, parted);
    front += 4 * popcnt(mask);
    back += 4 * popcnt(mask) - 16;
  }
  for (back += 12; at < end; at += 4) {
    const step = 4 * inline.always(goesLeft<Bin>(isSet, first, test, at));
    store<u32>(front, load<u32>(at));
    store<u32>(back, load<u32>(at));
    front += step;
    back += step - 4;
  }
  return front;
}

function addLeaf(values: u32, list: u32, end: u32): void {
  const rowBytes: u32 = 8 * outputs;
  for (let output: u32 = 0; output < rowBytes; output += 8) {
    const value = load<f64>(values + output);
    const first = sums + output;
    for (let at = list; at < end; at += 4) inline.always(addTo(first + rowBytes * inline.always(rowAt(at)), value));
  }
}
