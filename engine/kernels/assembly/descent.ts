// Takes a block down a boosted tree. Each row knows its node, so a level is one sweep through the rows in order, which the
// processor reads ahead of. walk.ts's lists, kept from level to level, missed the cache and took three times as long.
//
// A row's node is a u32: the offset of its route. A route is four i32:
//   its column, the address of its sides, its left child, and the address of its cells, or 0 if it is not counted
// A row goes to the left child plus the byte at sides + bin, which is 0 or 16. A leaf is its own left child.
// A dense column is the offset of its bins, which are all of one width. A sparse one is an address, as block.ts describes.

import { markedLanes, sparseBin } from "./block";

// A byte of sides for each bit of `count` words of sets.
export function spreadBits(bytes: u32, words: u32, count: u32): void {
  const bits = i32x4(0x08040201, 0x80402010, 0x08040201, 0x80402010);
  for (let i: u32 = 0; i < 2 * count; i++) {
    const both = v128.shuffle<i64>(v128.load8_splat(words + 2 * i), v128.load8_splat(words + 2 * i, 1), 0, 2);
    v128.store(bytes + 16 * i, v128.andnot(i8x16.splat(16), i8x16.eq(v128.and(both, bits), bits)));
  }
}

function childOf(route: u32, bin: u32): u32 {
  return load<u32>(route, 8) + <u32>load<u8>(load<u32>(route, 4) + bin);
}

function descendAs<Bin>(nodes: u32, routes: u32, bins: u32, rows: u32): void {
  let left = <i32>rows;
  let at = nodes;
  let row = bins;
  for (; left >= 4; left -= 4, at += 16, row += 4 * <u32>sizeof<Bin>()) {
    const a = routes + load<u32>(at);
    const b = routes + load<u32>(at, 4);
    const c = routes + load<u32>(at, 8);
    const d = routes + load<u32>(at, 12);
    store<u32>(at, inline.always(childOf(a, load<Bin>(row + load<u32>(a)))));
    store<u32>(at, inline.always(childOf(b, load<Bin>(row + load<u32>(b), sizeof<Bin>()))), 4);
    store<u32>(at, inline.always(childOf(c, load<Bin>(row + load<u32>(c), 2 * sizeof<Bin>()))), 8);
    store<u32>(at, inline.always(childOf(d, load<Bin>(row + load<u32>(d), 3 * sizeof<Bin>()))), 12);
  }
  for (; left > 0; left--, at += 4, row += <u32>sizeof<Bin>()) {
    const route = routes + load<u32>(at);
    store<u32>(at, inline.always(childOf(route, load<Bin>(row + load<u32>(route)))));
  }
}

// Moves each row down one level.
export function descend(nodes: u32, routes: u32, bins: u32, width: u32, rows: u32): void {
  if (width === 1) descendAs<u8>(nodes, routes, bins, rows);
  else if (width === 2) descendAs<u16>(nodes, routes, bins, rows);
  else if (width === 4) descendAs<u32>(nodes, routes, bins, rows);
  else {
    for (let row: u32 = 0; row < rows; row++) {
      const route = routes + load<u32>(nodes + 4 * row);
      if (routes + load<u32>(route, 8) === route) continue;
      const bin = inline.always(sparseBin(bins, load<u32>(route), row));
      store<u32>(nodes + 4 * row, inline.always(childOf(route, bin)));
    }
  }
}

// Read from memory, where V8 would otherwise rebuild it inside the loop.
const STEP = memory.data<u32>([32]);

// Lists the rows that are counted, and returns their number. Each gets a u32 at `listed`, which is 8 times its row, and
// one at `firsts`, the address of its node's cells. With `gradients`, rows that are out of the sample are left out.
// It reads and writes up to three more than it must.
export function listCounted(listed: u32, firsts: u32, nodes: u32, routes: u32, gradients: u32, rows: u32): u32 {
  const step = v128.load32_splat(STEP);
  let own = i32x4(0, 8, 16, 24);
  let size: u32 = 0;
  let mask = 0;
  for (let at = nodes, left = <i32>rows; left > 0; at += 16, left -= 4) {
    let first = v128.load32_splat(routes + load<u32>(at), 12);
    first = v128.load32_lane(routes + load<u32>(at, 4), first, 1, 12);
    first = v128.load32_lane(routes + load<u32>(at, 8), first, 2, 12);
    first = v128.load32_lane(routes + load<u32>(at, 12), first, 3, 12);
    mask = i32x4.bitmask(i32x4.eq(first, i32x4.splat(0))) ^ 15;
    if (gradients) {
      const four = gradients + 2 * (at - nodes);
      mask &= i32x4.bitmask(i32x4.shl(v128.shuffle<i32>(v128.load(four), v128.load(four, 16), 1, 3, 5, 7), 31));
    }
    v128.store(listed + size, inline.always(markedLanes(own, mask)));
    v128.store(firsts + size, inline.always(markedLanes(first, mask)));
    size += 4 * popcnt(mask);
    own = i32x4.add(own, step);
  }
  return size / 4 - (rows & 3 ? popcnt(mask >> (rows & 3)) : 0);
}

// Adds to each row's margin its node's f64 in `values`, and takes it back to the root.
export function addLeaves(margins: u32, nodes: u32, values: u32, rows: u32): void {
  for (let at = nodes, to = margins; at < nodes + 4 * rows; at += 8, to += 16) {
    const both = v128.load64_lane(
      values + (load<u32>(at, 4) >> 1),
      v128.load64_splat(values + (load<u32>(at) >> 1)),
      1,
    );
    v128.store(to, f64x2.add(v128.load(to), both));
    store<u64>(at, 0);
  }
}
