// Draws each tree's bag afresh, as a list of the entries that block.ts describes.

import { markedLanes } from "./block";

// Read from memory, where V8 would otherwise rebuild each inside the loop.
const MULTIPLIERS = memory.data<u32>([0x7feb352d, 0x846ca68b]);

const GIVEN = memory.data(8, 4);

function mixLanes(value: v128): v128 {
  let bits = i32x4.mul(v128.xor(value, i32x4.shr_u(value, 16)), v128.load32_splat(MULTIPLIERS));
  bits = i32x4.mul(v128.xor(bits, i32x4.shr_u(bits, 15)), v128.load32_splat(MULTIPLIERS + 4));
  return v128.xor(bits, i32x4.shr_u(bits, 16));
}

// Lists a tree's bag, or with `outside` the rows not in it, and returns their number. A row is in the bag
// once for each of the eight i32 `cuts` that a hash of its key and `treeKey` exceeds. `entries` has each
// row's entry but for its times. The list needs room for four more than `rows`.
export function drawBag(list: u32, entries: u32, keys: u32, treeKey: i32, cuts: u32, outside: bool, rows: u32): u32 {
  // V8 would work each of these out again inside the loop, unless it is read from memory.
  store<i32>(GIVEN, treeKey);
  store<i32>(GIVEN, outside ? 15 : 0, 4);
  const treeKeys = v128.load32_splat(GIVEN);
  const flip = load<i32>(GIVEN, 4);
  const first = v128.load32_splat(cuts);
  const second = v128.load32_splat(cuts, 4);
  const third = v128.load32_splat(cuts, 8);
  const fourth = v128.load32_splat(cuts, 12);
  const fifth = v128.load32_splat(cuts, 16);
  let next = list;
  let mask = 0;
  for (let at: u32 = 0; at < 4 * rows; at += 16) {
    const draws = inline.always(mixLanes(i32x4.add(v128.load(keys + at), treeKeys)));
    let negatedTimes = i32x4.gt_s(draws, first);
    mask = i32x4.bitmask(negatedTimes) ^ flip;
    negatedTimes = i32x4.add(i32x4.add(negatedTimes, i32x4.gt_s(draws, second)), i32x4.gt_s(draws, third));
    negatedTimes = i32x4.add(negatedTimes, i32x4.gt_s(draws, fourth));
    // So rarely that the branch is seldom mispredicted.
    if (i32x4.bitmask(i32x4.gt_s(draws, fifth))) {
      for (let i: u32 = 4; i < 8; i++) {
        negatedTimes = i32x4.add(negatedTimes, i32x4.gt_s(draws, v128.load32_splat(cuts + 4 * i)));
      }
    }
    const filled = i32x4.sub(v128.load(entries + at), i32x4.shl(negatedTimes, 16));
    v128.store(next, inline.always(markedLanes(filled, mask)));
    next += 4 * <u32>popcnt(mask);
  }
  // Lanes past the last row are at the end of the list.
  if (rows & 3) next -= 4 * <u32>popcnt(mask >> (rows & 3));
  return (next - list) / 4;
}
