// Takes a block down a boosted tree, a level in each pass. Its rows are in one list of u16, in which each node has a span, and
// a split divides its span in place. So a pass touches only the rows of the nodes that it splits or counts.
//
// The list is followed by 16 bytes of zeros. A span is two u32: where it starts and ends, in bytes from the start of the list.
// The program is as walk.ts describes it, but a split's children are neighbours, and are numbered as they were made.
// A dense column starts after so many bytes for each row of the block and then a few more, and its offset is 8 times the first
// plus the second. Its third u32 is the logarithm of the bytes from one row's bin to the next.

import { COLUMN_BYTES, rowAt, sparseBin } from "./block";
import { Four, numberOf, One, Two, Zero } from "./constants";
import { addTo } from "./sums";
import { AT_MOST, bitOf, IN_SET, LEAF, NODE_BYTES } from "./walk";

let nodes: u32 = 0;
let nodeCount: u32 = 0;
let sets: u32 = 0;
let columns: u32 = 0;
let spans: u32 = 0;
// Room for a list.
let spare: u32 = 0;

export function setTree(nodesAt: u32, count: u32, setsAt: u32, columnsAt: u32, spansAt: u32, spareAt: u32): void {
  nodes = nodesAt;
  nodeCount = count;
  sets = setsAt;
  columns = columnsAt;
  spans = spansAt;
  spare = spareAt;
}

// For each 8-bit mask, the shuffle that moves the marked u16 to the front.
const PACKINGS = memory.data(16 * 256, 16);
for (let mask = 0; mask < 256; mask++) {
  for (let lane = 0, to = 0; lane < 8; lane++) {
    if ((mask >> lane) & 1) store<u16>(PACKINGS + 16 * mask + 2 * to++, <u16>(0x0100 + 0x0202 * lane));
  }
}

// Read from memory, where V8 would otherwise rebuild each inside the loop.
const CONSTANTS = memory.data<u32>([0x08040201, 0x80402010, 0x07070707, 0x1f1f1f1f, 0x10101010]);

// The one-byte bins of the eight rows from `at`.
function eightBins(column: u32, shift: u32, at: u32): v128 {
  let bins = v128.load32_zero(column + ((<u32>load<u16>(at)) << shift));
  bins = v128.load8_lane(column + ((<u32>load<u16>(at, 2)) << shift), bins, 1);
  bins = v128.load8_lane(column + ((<u32>load<u16>(at, 4)) << shift), bins, 2);
  bins = v128.load8_lane(column + ((<u32>load<u16>(at, 6)) << shift), bins, 3);
  bins = v128.load8_lane(column + ((<u32>load<u16>(at, 8)) << shift), bins, 4);
  bins = v128.load8_lane(column + ((<u32>load<u16>(at, 10)) << shift), bins, 5);
  bins = v128.load8_lane(column + ((<u32>load<u16>(at, 12)) << shift), bins, 6);
  return v128.load8_lane(column + ((<u32>load<u16>(at, 14)) << shift), bins, 7);
}

function binOf<Width>(bins: u32, column: u32, shift: u32, row: u32): u32 {
  if (numberOf<Width>() === 0) return inline.always(sparseBin(bins, column, row));
  return numberOf<Width>() === 2 ? <u32>load<u16>(column + (row << shift)) : load<u32>(column + (row << shift));
}

// A bit for each row of a span, set if it goes left. With all of them found first, no load waits for a store's address.
const SIDES = memory.data(1 << 13);

// `column` is a sparse one, or the first row's bin.
function findSides<Width, Kind>(bins: u32, column: u32, shift: u32, test: u32, start: u32, end: u32): void {
  const isSet = numberOf<Kind>() === IN_SET;
  const low = isSet ? v128.load(test) : i8x16.splat(<i8>test);
  const high = isSet ? v128.load(test, 16) : low;
  const bits = v128.load64_zero(CONSTANTS);
  const seven = v128.load32_splat(CONSTANTS, 8);
  const fiveBits = v128.load32_splat(CONSTANTS, 12);
  const sixteen = v128.load32_splat(CONSTANTS, 16);
  for (let at = start, side: u32 = 0; at < end; at += 16, side++) {
    let mask: u32 = 0;
    if (numberOf<Width>() !== 1) {
      for (let entry = at + 16; entry > at; entry -= 2) {
        const bin = inline.always(binOf<Width>(bins, column, shift, inline.always(rowAt(entry - 2))));
        mask = 2 * mask + (isSet ? inline.always(bitOf(test, bin)) : <u32>(bin <= test));
      }
    } else if (isSet) {
      const own = inline.always(eightBins(column, shift, at));
      const places = v128.and(i16x8.shr_u(own, 3), fiveBits);
      const bytes = v128.or(i8x16.swizzle(low, places), i8x16.swizzle(high, v128.xor(places, sixteen)));
      const bit = i8x16.swizzle(bits, v128.and(own, seven));
      mask = i8x16.bitmask(i8x16.eq(v128.and(bytes, bit), bit));
    } else {
      mask = i8x16.bitmask(i8x16.eq(i8x16.max_u(inline.always(eightBins(column, shift, at)), low), low));
    }
    store<u8>(side, <u8>mask, SIDES);
  }
}

// Both sides keep their order. Returns where they meet.
function divide(start: u32, end: u32): u32 {
  // Rows go eight at a time, so those that follow the span are put back afterwards.
  const beyond = v128.load(end);
  let left = start;
  let right = spare;
  let mask: u32 = 0;
  for (let at = start, side: u32 = 0; at < end; at += 16, side++) {
    mask = load<u8>(side, SIDES);
    const rows = v128.load(at);
    v128.store(left, i8x16.swizzle(rows, v128.load(16 * mask, PACKINGS)));
    v128.store(right, i8x16.swizzle(rows, v128.load(16 * (mask ^ 255), PACKINGS)));
    left += 2 * popcnt(mask);
    right += 16 - 2 * popcnt(mask);
  }
  if ((end - start) & 15) left -= 2 * popcnt(mask >> (((end - start) & 15) >> 1));
  for (let to = left, from = spare; to < end; to += 16, from += 16) v128.store(to, v128.load(from));
  v128.store(end, beyond);
  return left;
}

function findSidesAs<Kind>(bins: u32, rows: u32, column: u32, test: u32, start: u32, end: u32): void {
  const width = load<u32>(column, 4);
  const first = bins + (load<u32>(column) >> 3) * rows + (load<u32>(column) & 7);
  const shift = load<u32>(column, 8);
  if (width === 0) findSides<Zero, Kind>(bins, column, 0, test, start, end);
  else if (width === 1) findSides<One, Kind>(bins, first, shift, test, start, end);
  else if (width === 2) findSides<Two, Kind>(bins, first, shift, test, start, end);
  else findSides<Four, Kind>(bins, first, shift, test, start, end);
}

// Gives a span to each node after the first `known`, which have theirs.
export function descend(list: u32, known: u32, bins: u32, rows: u32): void {
  for (let node: u32 = 0, at = nodes; node < nodeCount; node++, at += NODE_BYTES) {
    const child = load<i32>(at, 12);
    if (child < <i32>known) continue;
    const start = load<u32>(spans + 8 * node);
    const end = load<u32>(spans + 8 * node, 4);
    const column = columns + COLUMN_BYTES * load<u32>(at, 4);
    let middle = list + start;
    if (start < end) {
      if (load<i32>(at) === AT_MOST) findSidesAs<Zero>(bins, rows, column, load<u32>(at, 8), middle, list + end);
      else findSidesAs<One>(bins, rows, column, sets + 4 * load<u32>(at, 8), middle, list + end);
      middle = divide(middle, list + end);
    }
    v128.store(spans + 8 * child, i32x4(start, middle - list, middle - list, end));
  }
}

// Lists the rows of `count` nodes, whose numbers are u32 at `wanted`, in turn. Their place is counted in rows from `to`. The
// first u32 of `edges` has that of the first node, and the others get where each node ends.
export function listNodes(to: u32, edges: u32, list: u32, wanted: u32, count: u32): void {
  let next = to + 2 * load<u32>(edges);
  for (let i: u32 = 0; i < count; i++) {
    const span = spans + 8 * load<u32>(wanted + 4 * i);
    const start = load<u32>(span);
    const bytes = load<u32>(span, 4) - start;
    for (let at: u32 = 0; at < bytes; at += 16) v128.store(next + at, v128.load(list + start + at));
    next += bytes;
    store<u32>(edges + 4 * i, (next - to) >> 1, 4);
  }
}

// Lists every row, in order.
export function listAll(list: u32, rows: u32): void {
  const step = i16x8.splat(8);
  let eight = i16x8(0, 1, 2, 3, 4, 5, 6, 7);
  for (let at = list; at < list + 2 * rows; at += 16, eight = i16x8.add(eight, step)) v128.store(at, eight);
  v128.store(list + 2 * rows, i16x8.splat(0));
}

// Adds to each row's margin its leaf's f64 in `values`, which has one for each node.
export function addLeaves(margins: u32, list: u32, values: u32): void {
  for (let node: u32 = 0; node < nodeCount; node++) {
    if (load<i32>(nodes + NODE_BYTES * node) !== LEAF) continue;
    const value = load<f64>(values + 8 * node);
    const end = list + load<u32>(spans + 8 * node, 4);
    let at = list + load<u32>(spans + 8 * node);
    for (; at + 8 <= end; at += 8) {
      inline.always(addTo(margins + 8 * <u32>load<u16>(at), value));
      inline.always(addTo(margins + 8 * <u32>load<u16>(at, 2), value));
      inline.always(addTo(margins + 8 * <u32>load<u16>(at, 4), value));
      inline.always(addTo(margins + 8 * <u32>load<u16>(at, 6), value));
    }
    for (; at < end; at += 2) inline.always(addTo(margins + 8 * <u32>load<u16>(at), value));
  }
}
