/**
 * Under the pinball loss, slopes say only which way to go. So once a tree has its splits, each leaf takes the quantile of its
 * rows' residuals. That is found to 21 bits, which are those of a double's high word, in a pass for each byte.
 */
import { TRAIN } from "../../columns/frame.ts";
import { keyOfHighWord } from "../../columns/sort.ts";
import type { RunPass } from "../../passes/contract.ts";
import { visit } from "../../passes/resident.ts";
import { addInto, mergingPass, total } from "../../passes/sums.ts";
import type { Binning } from "../trees/bins.ts";
import type { GrowingTree } from "../trees/growing-tree.ts";
import type { Program } from "../trees/program.ts";
import { Descent, numbersIn, programOf } from "./descent.ts";
import { layoutOf } from "./layout.ts";
import type { Boosted } from "./stages.ts";

const DIGITS = 256;

const double = new Float64Array(1);
const words = new Int32Array(double.buffer);

function keyOf(value: number): number {
  double[0] = value;
  return keyOfHighWord(words[1]);
}

/** Of those with a key, the nearest to 0. */
function valueAt(key: number): number {
  words.set([0, key ^ ((~key >> 31) | (1 << 31))]);
  return double[0];
}

interface Request {
  readonly program: Program;
  /** The bits that are below this pass's digit. */
  readonly shift: number;
  /** For each leaf, the digits that are known. */
  readonly keys: Int32Array;
}

/** For each leaf, of its rows that have the known digits, the weight of those with each next one. */
export const digitsPass = mergingPass<Boosted, Request, Float64Array>(
  "boosting-digits",
  ({ data }, { program, shift, keys }) => {
    const { examples, rows } = data.splits[TRAIN];
    const [sums, known] = [new Float64Array(DIGITS * keys.length), -DIGITS << shift];
    visit([rows.image], (workspace, [base]) => {
      const descent = new Descent(workspace, program, 0, layoutOf(data.start));
      const [{ i32, f64 }, leaves] = [workspace, numbersIn(program)];
      for (const block of rows.blocks) {
        descent.run(base, block);
        const [labels, [own]] = [(examples.targets as Float64Array).subarray(block.first), block.margins];
        const [margins, gradients] = [(base + own.values) / 8, (base + own.gradients) / 4];
        const list = new Uint16Array(i32.buffer, base + own.list, block.rows);
        for (let node = 0, span = descent.spans / 4; node < leaves.length; node++, span += 2) {
          const leaf = leaves[node];
          for (let at = i32[span] >> 1, end = leaf < 0 ? 0 : i32[span + 1] >> 1; at < end; at++) {
            const row = list[at];
            const key = keyOf(labels[row] - f64[margins + row]);
            if ((key & known) !== keys[leaf]) continue;
            // The curvature is the row's weight as a whole number.
            const word = i32[gradients + 2 * row + 1];
            const weight = word & 126 ? (word >>> 7) * 2 ** ((word >> 1) & 63) : word >>> 7;
            sums[DIGITS * leaf + ((key >>> shift) & (DIGITS - 1))] += weight;
          }
        }
      }
    });
    return sums;
  },
  addInto,
);

/** For each leaf, the lowest residual with that share of its weight at or below it. */
export async function leafQuantiles(
  runPass: RunPass<Boosted>,
  tree: GrowingTree,
  binning: Binning,
  share: number,
): Promise<{ quantiles: Map<number, number>; passes: number }> {
  const { leaves } = tree;
  const [program, shifts] = [programOf(tree, binning, leaves), [24, 16, 8, 0]];
  const below = leaves.map(() => 0);
  let keys = new Int32Array(leaves.length);
  for (const shift of shifts) {
    const sums = await runPass(digitsPass, { program, shift, keys });
    keys = keys.map((key, at) => {
      const own = sums.subarray(DIGITS * at, DIGITS * (at + 1));
      const wanted = Math.min(share * tree.weightOf(leaves[at]), below[at] + total(own));
      let digit = 0;
      while (below[at] + own[digit] < wanted) below[at] += own[digit++];
      return key | (digit << shift);
    });
  }
  const quantiles = new Map(leaves.map((leaf, at) => [leaf, tree.weightOf(leaf) > 0 ? valueAt(keys[at]) + 0 : 0]));
  return { quantiles, passes: shifts.length };
}
