/** Rows as boosting keeps them: blocks in an image, which stays in the kernels' memory. */
import type { Examples } from "../../examples/examples.ts";
import type { MemoryGuard } from "../../passes/memory-guard.ts";
import { type Image, moveIn, visit } from "../../passes/resident.ts";
import { type Binning, binFeatures } from "../trees/bins.ts";
import { blockWriter, sparseBytes } from "../trees/blocks.ts";
import { type DenseLayout, layoutOf } from "./layout.ts";

/** Their nodes and their lists stay in cache from one kernel to the next. */
export const MOST_ROWS = 1 << 14;

/** Its addresses are from the start of its image. */
export interface Block {
  readonly first: number;
  readonly rows: number;
  readonly bins: number;
  /** For each margin: each row's value, its gradient, and its node in the tree that is growing. */
  readonly margins: readonly { values: number; gradients: number; nodes: number }[];
  /**
   * For each margin, how many splits that tree had when the rows last went down it. Their nodes are a memo: a pass that
   * finds them behind, as in a partition that was just rebuilt or read from disk, catches up.
   */
  readonly splits: number[];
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
    return {
      ...{
        first,
        rows,
        bins: take("sparse" in binned ? sparseBytes(binned.sparse, first, rows) : dense.wordAt(dense.words, rows)),
      },
      margins: start.intercepts.map(() => ({
        values: take(8 * rows),
        gradients: take(8 * rows),
        nodes: take(4 * rows),
      })),
      splits: start.intercepts.map(() => 0),
    };
  });
  const image = { ...names, bytes: new Uint8Array(size) };
  moveIn(image, memory);
  visit([image], (workspace, [base]) => {
    const write = blockWriter(workspace, binned, [...start.binning.binCounts.keys()]);
    for (const block of blocks) {
      write(base + block.bins, block.first, block.rows, "sparse" in binned ? [] : dense.placesFor(block.rows));
      for (const [k, { values }] of block.margins.entries()) {
        workspace.doubles(base + values, block.rows).fill(start.intercepts[k]);
      }
    }
  });
  return { image, blocks };
}
