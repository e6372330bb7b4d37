import { borrowWorkspace } from "../kernels/workspace.ts";
import type { Codes } from "./column.ts";

const VALUES_AT_ONCE = 1 << 13;

/** Writes, for each value, how many of some rising numbers are less. It borrows the thread's workspace. */
export function countsBelow<Counts extends Codes | Int32Array>(
  rising: Float64Array,
  values: Float64Array,
  counts: Counts,
  forNull = 0,
): Counts {
  const workspace = borrowWorkspace();
  const size = 2 ** (32 - Math.clz32(rising.length));
  const most = Math.min(values.length, VALUES_AT_ONCE) + 4;
  const [padded, staged, found] = [8 * size, 8 * most, 4 * most].map((bytes) => workspace.reserve(bytes));
  workspace.doubles(padded, size).fill(Infinity).set(rising);
  for (let first = 0; first < values.length; first += VALUES_AT_ONCE) {
    const some = values.subarray(first, first + VALUES_AT_ONCE);
    workspace.write(some, staged);
    workspace.kernels.findBins(found, staged, some.length, padded, size, forNull);
    counts.set(workspace.i32.subarray(found / 4, found / 4 + some.length), first);
  }
  return counts;
}
