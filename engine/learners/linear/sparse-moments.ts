/**
 * The moments of sparse features. One result for each partition would outweigh the data, so a first pass finds each
 * feature's range, and with it a grid on which a second adds its sums exactly.
 */

import { TRAIN } from "../../columns/frame.ts";
import type { Moments } from "../../columns/moments.ts";
import type { SparseRows } from "../../columns/sparse.ts";
import type { ExampleSets, Examples } from "../../examples/examples.ts";
import { SparseBlock } from "../../kernels/sparse-block.ts";
import { BLOCK_ROWS, borrowWorkspace } from "../../kernels/workspace.ts";
import type { Cluster, Pass } from "../../passes/contract.ts";
import { addInto, gridShift } from "../../passes/sums.ts";
import type { TrainingSet } from "../trainer.ts";

/** What a kernel makes of a table of three cells for each feature. It is valid until the workspace is next used. */
function tabulate(kernel: "sparseRanges" | "sparseSums", cells: Float64Array, examples: Examples): Float64Array {
  const workspace = borrowWorkspace();
  const [table, block] = [workspace.copy(cells), new SparseBlock(workspace, examples.sparse as SparseRows)];
  const weights = examples.weights ? workspace.allocate(8 * BLOCK_ROWS) : 0;
  for (let first = 0; first < examples.rows; first += BLOCK_ROWS) {
    block.load(first, Math.min(BLOCK_ROWS, examples.rows - first));
    if (examples.weights) workspace.write(examples.weights.subarray(first, first + BLOCK_ROWS), weights);
    block.run(workspace.kernels[kernel], table, weights);
  }
  return workspace.doubles(table, cells.length);
}

/** The number of rows of any weight, and the table of the kernel `sparseRanges`. */
export const sparseRangesPass: Pass<ExampleSets, number, { rows: number; cells: Float64Array }> = {
  name: "sparse-ranges",
  async run(partitions, featureCount) {
    const cells = new Float64Array(3 * featureCount).fill(-Infinity);
    for (let cell = 2; cell < cells.length; cell += 3) cells[cell] = 0;
    let rows = 0;
    for await (const { data } of partitions) {
      const examples = data.splits[TRAIN];
      cells.set(tabulate("sparseRanges", cells, examples));
      rows += examples.weights?.filter((weight) => weight > 0).length ?? examples.rows;
    }
    return { rows, cells };
  },
  merge({ rows, cells }, right) {
    for (let cell = 0; cell < cells.length; cell += 3) {
      cells[cell] = Math.max(cells[cell], right.cells[cell]);
      cells[cell + 1] = Math.max(cells[cell + 1], right.cells[cell + 1]);
      cells[cell + 2] += right.cells[cell + 2];
    }
    return { rows: rows + right.rows, cells };
  },
};

/** For each feature in turn, the weighted sums of (value - origin) and of its square, each on the grid of its shift. */
export const sparseSumsPass: Pass<ExampleSets, { origins: Float64Array; shifts: Float64Array }, Float64Array> = {
  name: "sparse-sums",
  async run(partitions, { origins, shifts }) {
    const [sums, cells] = [new Float64Array(shifts.length), new Float64Array(3 * origins.length)];
    for (let feature = 0; feature < origins.length; feature++) cells[3 * feature + 2] = origins[feature];
    for await (const { data } of partitions) {
      addRounded(sums, tabulate("sparseSums", cells, data.splits[TRAIN]), shifts);
    }
    return sums;
  },
  merge: addInto,
};

function addRounded(sums: Float64Array, table: Float64Array, shifts: Float64Array): void {
  for (let at = 0; at < sums.length; at++) sums[at] += table[at + (at >> 1)] + shifts[at] - shifts[at];
}

/** @param weight Of all the training rows. */
export async function sparseMoments(
  cluster: Cluster,
  { examples, schema, largestWeight }: TrainingSet,
  weight: number,
): Promise<(feature: number) => Moments & { hasZeros: boolean }> {
  const count = schema.features.numeric.length;
  const { rows, cells } = await cluster.run(sparseRangesPass, examples, count);
  const hasZeros = (feature: number): boolean => cells[3 * feature + 2] < rows;
  const greatest = (feature: number, cell: number): number =>
    Math.max(cells[3 * feature + cell], hasZeros(feature) ? 0 : -Infinity);
  const [origins, shifts] = [new Float64Array(count), new Float64Array(2 * count)];
  for (let feature = 0; feature < count; feature++) {
    // Zeros must add nothing. Without any, the middle of the range keeps precision under a large offset.
    const origin = hasZeros(feature) ? 0 : greatest(feature, 0) / 2 - greatest(feature, 1) / 2;
    const reach = Math.max(greatest(feature, 0) - origin, greatest(feature, 1) + origin);
    const bound = cells[3 * feature + 2] * largestWeight * reach;
    origins[feature] = origin;
    shifts[2 * feature] = bound > 0 ? gridShift(bound) : 0;
    shifts[2 * feature + 1] = bound > 0 ? gridShift(bound * reach) : 0;
  }
  const sums = await cluster.run(sparseSumsPass, examples, { origins, shifts });
  return (feature) => {
    const offset = sums[2 * feature] / weight;
    return {
      weight,
      mean: origins[feature] + offset,
      squares: Math.max(0, sums[2 * feature + 1] - weight * offset * offset),
      min: -greatest(feature, 1),
      max: greatest(feature, 0),
      hasZeros: hasZeros(feature),
    };
  };
}
