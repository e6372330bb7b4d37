/** Trees see a feature only as its bin: how many thresholds lie below its value, or its level's number. */
import { allocateCodes, type Codes } from "../../columns/column.ts";
import { countsBelow } from "../../columns/search.ts";
import type { SparseRows } from "../../columns/sparse.ts";
import { type FeatureSchema, type Features, type Levels, UNSEEN } from "../../examples/examples.ts";

export interface Binning {
  /** For each numeric feature, in rising order. A value equal to a threshold is in the bin below it. */
  readonly thresholds: readonly Float64Array[];
  /** For each feature. A categorical one's last bin is for unseen levels. */
  readonly binCounts: readonly number[];
  /** Whether a numeric feature's last bin is for nulls. */
  readonly keepsNulls: boolean;
}

/** Row i is in bin `bins[codes[i]]`. A coded feature keeps its codes, so binning it costs no memory. */
export interface BinnedColumn {
  readonly codes: Codes;
  readonly bins: Uint32Array;
}

/**
 * Row i's entries are `cells` from `starts[i]` up to `starts[i + 1]`, in rising order. Each is a feature's first cell plus
 * its bin. A row has none for a feature if it is in the bin that `absentBins` has for that.
 */
export interface SparseBins {
  readonly starts: Uint32Array;
  readonly cells: Uint32Array;
}

/** Some rows' features. */
export type Binned = { readonly binning: Binning } & (
  | { readonly columns: readonly BinnedColumn[] }
  | { readonly sparse: SparseBins }
);

export function binningOf(thresholds: readonly Float64Array[], { categorical, nulls }: FeatureSchema): Binning {
  const keepsNulls = nulls === "keep";
  const numeric = thresholds.map(({ length }) => length + (keepsNulls ? 2 : 1));
  return { thresholds, binCounts: [...numeric, ...categorical.map(({ levels }) => levels.length + 1)], keepsNulls };
}

export function binOf(thresholds: Float64Array, value: number): number {
  let below = 0;
  for (let step = 1 << (31 - Math.clz32(thresholds.length)); step > 0; step >>= 1) {
    if (below + step <= thresholds.length) below += step * Number(thresholds[below + step - 1] < value);
  }
  return below;
}

interface Cells {
  /** Where each feature's bins start among those of all the features, and then their number. */
  readonly firstCells: Uint32Array;
  /** For each feature, the bin of zero, or of the commonest level. */
  readonly absentBins: Uint32Array;
  /** For each cell of a numeric feature, the largest value that it takes. */
  readonly tops: Float64Array;
}

const knownCells = new WeakMap<Binning, Cells>();

export function cellsOf(binning: Binning): Cells {
  const known = knownCells.get(binning);
  if (known) return known;
  const { binCounts, thresholds } = binning;
  const [firstCells, absentBins] = [new Uint32Array(binCounts.length + 1), new Uint32Array(binCounts.length)];
  for (const [feature, count] of binCounts.entries()) firstCells[feature + 1] = firstCells[feature] + count;
  const cells = { firstCells, absentBins, tops: new Float64Array(firstCells[thresholds.length]).fill(Infinity) };
  for (const [feature, own] of thresholds.entries()) {
    absentBins[feature] = binOf(own, 0);
    cells.tops.set(own, firstCells[feature]);
  }
  knownCells.set(binning, cells);
  return cells;
}

/** It borrows the thread's workspace. */
export function binFeatures({ numeric, sparse, categorical }: Features, binning: Binning): Binned {
  const { thresholds, binCounts } = binning;
  const levels = categorical.map((feature, at) => binLevels(feature, binCounts[thresholds.length + at] - 1));
  if (sparse) return { binning, sparse: binSparse(sparse, levels, binning) };
  const numbers = numeric.map(({ codes, values }, feature): BinnedColumn => {
    const count = binCounts[feature];
    if (codes)
      return { codes, bins: countsBelow(thresholds[feature], values, new Uint32Array(values.length), count - 1) };
    const bins = countsBelow(thresholds[feature], values, allocateCodes(values.length, count), count - 1);
    return { codes: bins, bins: new Uint32Array(count).map((_, bin) => bin) };
  });
  return { binning, columns: [...numbers, ...levels] };
}

function binLevels({ codes, levels }: Levels, unseenBin: number): BinnedColumn {
  return { codes, bins: Uint32Array.from(levels, (level) => (level === UNSEEN ? unseenBin : level)) };
}

function binSparse(rows: SparseRows, levels: readonly BinnedColumn[], binning: Binning): SparseBins {
  const [{ thresholds }, { firstCells, absentBins, tops }] = [binning, cellsOf(binning)];
  const starts = new Uint32Array(rows.starts.length);
  const cells = new Uint32Array(rows.values.length + levels.length * (starts.length - 1));
  let size = 0;
  const add = (feature: number, bin: number): void => {
    if (bin !== absentBins[feature]) cells[size++] = firstCells[feature] + bin;
  };
  for (let row = 0; row + 1 < starts.length; row++) {
    for (let at = rows.starts[row]; at < rows.starts[row + 1]; at++) {
      const feature = rows.features[at];
      const value = rows.values[at];
      let cell = firstCells[feature];
      // A null is at or below no top, so it ends in the last bin.
      for (let left = firstCells[feature + 1] - cell; left > 1; left -= left >> 1) {
        cell += (left >> 1) * Number(!(value <= tops[cell + (left >> 1) - 1]));
      }
      add(feature, cell - firstCells[feature]);
    }
    for (let at = 0; at < levels.length; at++) add(thresholds.length + at, levels[at].bins[levels[at].codes[row]]);
    starts[row + 1] = size;
  }
  return { starts, cells: cells.slice(0, size) };
}
