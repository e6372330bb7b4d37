/** Rows' bins in the kernels' memory. assembly/block.ts describes a block. */
import type { Address, Workspace } from "../../kernels/workspace.ts";
import { type Binned, type Binning, cellsOf, type SparseBins } from "./bins.ts";

/** An entry has 16 bits for its row. */
export const MOST_BLOCK_ROWS = 1 << 16;

export const COLUMN_WORDS = 5;

/** So that rows which are written a feature at a time stay in cache for them all. */
const ROWS_AT_ONCE = 1 << 12;

/** Where a dense feature's bins go in a block. */
export interface Place {
  readonly feature: number;
  readonly offset: number;
  /** From one row's to the next. */
  readonly stride: number;
  readonly width: number;
}

/** The bytes that a bin takes. */
export function widthFor(binCount: number): number {
  return binCount <= 1 << 8 ? 1 : binCount <= 1 << 16 ? 2 : 4;
}

export function denseColumns(places: readonly Place[], onlyBinOf: (feature: number) => number): Int32Array {
  const words = new Int32Array(COLUMN_WORDS * places.length);
  for (const [at, { feature, offset, width }] of places.entries()) {
    words.set([offset, width, onlyBinOf(feature)], COLUMN_WORDS * at);
  }
  return words;
}

export function sparseColumns(binning: Binning, features: readonly number[]): Int32Array {
  const [{ firstCells, absentBins }, words] = [cellsOf(binning), new Int32Array(COLUMN_WORDS * features.length)];
  for (const [at, feature] of features.entries()) {
    words.set([firstCells[feature], 0, -1, binning.binCounts[feature], absentBins[feature]], COLUMN_WORDS * at);
  }
  return words;
}

export function sparseBytes({ starts }: SparseBins, first: number, count: number): number {
  return 4 * (count + 1 + starts[first + count] - starts[first]);
}

/** @param places Of the features that are wanted, if the rows are dense. */
export type WriteBlock = (to: Address, first: number, count: number, places: readonly Place[]) => void;

export function blockWriter(workspace: Workspace, binned: Binned, features: readonly number[]): WriteBlock {
  if ("sparse" in binned) return (to, first, count) => writeSparse(workspace, binned.sparse, to, first, count);
  const tables = new Map(features.map((feature) => [feature, workspace.copy(binned.columns[feature].bins)]));
  const staged = workspace.reserve(4 * ROWS_AT_ONCE);
  return (to, first, count, places) => {
    for (let done = 0; done < count; done += ROWS_AT_ONCE) {
      const rows = Math.min(ROWS_AT_ONCE, count - done);
      for (const { feature, offset, stride, width } of places) {
        const codes = binned.columns[feature].codes.subarray(first + done, first + done + rows);
        workspace.write(codes, staged);
        const [start, table] = [to + offset + stride * done, tables.get(feature) as Address];
        workspace.kernels.lookUpBins(start, stride, width, staged, codes.BYTES_PER_ELEMENT, table, rows);
      }
    }
  };
}

function writeSparse(
  workspace: Workspace,
  { starts, cells }: SparseBins,
  to: Address,
  first: number,
  count: number,
): void {
  for (let row = 0; row <= count; row++)
    workspace.i32[to / 4 + row] = 4 * (count + 1 + starts[first + row] - starts[first]);
  workspace.write(cells.subarray(starts[first], starts[first + count]), to + 4 * (count + 1));
}
