// Draws each tree's bag afresh, as a list of the entries that block.ts describes.

import { markedLanes } from "./block";

// Read from memory, where V8 would otherwise rebuild each inside the loop.
const MULTIPLIERS = memory.data<u32>([0x7feb352d, 0x846ca68b]);

function mixLanes(value: v128): v128 {
  let bits = i32x4.mul(v128.xor(value, i32x4.shr_u(value, 16)), v128.load32_splat(MULTIPLIERS));
  bits = i32x4.mul(v128.xor(bits, i32x4.shr_u(bits, 15)), v128.load32_splat(MULTIPLIERS + 4));
  return v128.xor(bits, i32x4.shr_u(bits, 16));
}

function passes(draws: v128, cuts: u32, index: u32): v128 {
  return i32x4.gt_s(draws, v128.load32_splat(cuts + 4 * index));
}

function passesTwo(draws: v128, cuts: u32, index: u32): v128 {
  return i32x4.add(inline.always(passes(draws, cuts, index)), inline.always(passes(draws, cuts, index + 1)));
}

// Lists a tree's bag, or with `outside` the rows not in it, and returns their number. A row is in the bag
// once for each of the eight i32 `cuts` that a hash of its key and `treeKey` exceeds. `entries` has each
// row's entry but for its times. The list needs room for four more than `rows`.
export function drawBag(list: u32, entries: u32, keys: u32, treeKey: i32, cuts: u32, outside: bool, rows: u32): u32 {
  const flip = outside ? 15 : 0;
  const treeKeys = i32x4.splat(treeKey);
  let next = list;
  let mask = 0;
  for (let at: u32 = 0; at < 4 * rows; at += 16) {
    const draws = inline.always(mixLanes(i32x4.add(v128.load(keys + at), treeKeys)));
    let negatedTimes = inline.always(passes(draws, cuts, 0));
    mask = i32x4.bitmask(negatedTimes) ^ flip;
    negatedTimes = i32x4.add(negatedTimes, inline.always(passesTwo(draws, cuts, 1)));
    negatedTimes = i32x4.add(negatedTimes, inline.always(passesTwo(draws, cuts, 3)));
    // So rarely that the branch is never mispredicted.
    if (v128.any_true(inline.always(passes(draws, cuts, 5)))) {
      for (let i: u32 = 5; i < 8; i++) negatedTimes = i32x4.add(negatedTimes, inline.always(passes(draws, cuts, i)));
    }
    const filled = i32x4.sub(v128.load(entries + at), i32x4.shl(negatedTimes, 16));
    v128.store(next, inline.always(markedLanes(filled, mask)));
    next += 4 * <u32>popcnt(mask);
  }
  // Lanes past the last row are at the end of the list.
  if (rows & 3) next -= 4 * <u32>popcnt(mask >> (rows & 3));
  return (next - list) / 4;
}
