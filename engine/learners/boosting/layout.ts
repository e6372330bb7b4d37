/** Where each feature's bins are in a block. A dense one has them in words, as assembly/gradient-sums.ts describes. */
import { type Binning, cellsOf } from "../trees/bins.ts";
import { denseColumns, type Place, sparseColumns, widthFor } from "../trees/blocks.ts";

export const CELL_BYTES = 16;
export const LANE_WORDS = 18;

interface AnyLayout {
  /** In a node's histograms. One of sparse rows has one more than the features have bins, for all its rows. */
  readonly cells: number;
  /** As assembly/descent.ts takes them. */
  columnsOf(features: readonly number[]): Int32Array;
}

export interface DenseLayout extends AnyLayout {
  readonly words: number;
  /** For each word, what it holds. */
  readonly lanes: Int32Array;
  /** In a block of so many rows. */
  placesFor(rows: number): Place[];
}

export type Layout = AnyLayout | DenseLayout;

const known = new WeakMap<Binning, Layout>();

export function layoutOf({ binning, isSparse }: { binning: Binning; isSparse: boolean }): Layout {
  const layout = known.get(binning) ?? (isSparse ? sparseLayout(binning) : denseLayout(binning));
  known.set(binning, layout);
  return layout;
}

function sparseLayout(binning: Binning): Layout {
  const cells = cellsOf(binning).firstCells[binning.binCounts.length] + 1;
  return { cells, columnsOf: (features) => sparseColumns(binning, features) };
}

/** The widest features come first, and narrower ones fill what they leave of a word. */
function denseLayout(binning: Binning): DenseLayout {
  const [widths, { firstCells }] = [binning.binCounts.map(widthFor), cellsOf(binning)];
  const words: number[][] = [];
  for (const feature of [...widths.keys()].sort((a, b) => widths[b] - widths[a] || a - b)) {
    const word = words.at(-1);
    if (word && word.length * widths[word[0]] < 8) word.push(feature);
    else words.push([feature]);
  }
  const lanes = new Int32Array(LANE_WORDS * words.length);
  for (const [at, word] of words.entries()) {
    const cells = word.flatMap((feature) => [CELL_BYTES * firstCells[feature], binning.binCounts[feature]]);
    lanes.set([widths[word[0]], word.length, ...cells], LANE_WORDS * at);
  }
  const placesFor = (rows: number): Place[] =>
    words.flatMap((word, at) => {
      const width = widths[word[0]];
      return word.map((feature, lane) => ({ feature, offset: 8 * rows * at + width * lane, stride: 8, width }));
    });
  const places = placesFor(1).sort((a, b) => a.feature - b.feature);
  const columnsOf = (features: readonly number[]): Int32Array =>
    denseColumns(features.map((feature) => places[feature]));
  return { cells: firstCells[widths.length], words: words.length, lanes, placesFor, columnsOf };
}
