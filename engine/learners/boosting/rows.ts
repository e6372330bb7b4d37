/** Rows as boosting keeps them: blocks in an image, which stays in the kernels' memory. */
import type { Examples } from "../../examples/examples.ts";
import type { MemoryGuard } from "../../passes/memory-guard.ts";
import { type Image, moveIn, visit } from "../../passes/resident.ts";
import { addInto } from "../../passes/sums.ts";
import { type Binning, binFeatures } from "../trees/bins.ts";
import { blockWriter, sparseBytes } from "../trees/blocks.ts";
import { type DenseLayout, layoutOf } from "./layout.ts";

/** A word of them, their gradients and their list stay in cache from one kernel to the next. */
export const MOST_ROWS = 1 << 15;

/** A block's part in one margin. */
interface Margin {
  readonly values: number;
  readonly gradients: number;
  readonly list: number;
  /**
   * The spans in that list of the first `known` nodes of the tree that is growing. They are a memo: a pass that finds them
   * behind, as in a partition that was just rebuilt, catches up.
   */
  spans: Int32Array;
  known: number;
}

/** Its addresses are from the start of its image. */
export interface Block {
  readonly first: number;
  readonly rows: number;
  /** How many of them this round's trees are grown on. They come first in each list. */
  sampled: number;
  readonly bins: number;
  readonly margins: readonly Margin[];
}

export interface BoostedRows {
  readonly image: Image;
  readonly blocks: readonly Block[];
}

export function boostedRows(
  examples: Examples,
  start: { binning: Binning; isSparse: boolean; intercepts: readonly number[] },
  names: Omit<Image, "bytes">,
  memory: MemoryGuard,
): BoostedRows {
  const [binned, dense] = [binFeatures(examples, start.binning), layoutOf(start) as DenseLayout];
  let size = 0;
  const take = (bytes: number): number => {
    const address = size;
    size += 64 * Math.ceil(bytes / 64);
    return address;
  };
  const blocks = Array.from({ length: Math.ceil(examples.rows / MOST_ROWS) }, (_, at): Block => {
    const [first, rows] = [at * MOST_ROWS, Math.min(MOST_ROWS, examples.rows - at * MOST_ROWS)];
    const bins = take("sparse" in binned ? sparseBytes(binned.sparse, first, rows) : rows * dense.bytesPerRow);
    // Objects that were made by spreading others would each have a shape of their own, and be slow to read.
    const margins = start.intercepts.map(
      (): Margin => ({
        values: take(8 * rows),
        gradients: take(8 * rows),
        list: take(2 * rows + 16),
        spans: new Int32Array(0),
        known: 1,
      }),
    );
    return { first, rows, sampled: rows, bins, margins };
  });
  const image = { ...names, bytes: new Uint8Array(size) };
  moveIn(image, memory);
  visit([image], (workspace, [base]) => {
    const write = blockWriter(workspace, binned, [...start.binning.binCounts.keys()]);
    for (const block of blocks) {
      write(base + block.bins, block.first, block.rows, "sparse" in binned ? [] : dense.placesFor(block.rows));
      for (const [k, { values }] of block.margins.entries()) {
        const margins = workspace.doubles(base + values, block.rows).fill(start.intercepts[k]);
        if (examples.offsets) addInto(margins, examples.offsets.subarray(block.first));
      }
    }
  });
  return { image, blocks };
}
