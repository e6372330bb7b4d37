/** Where each feature's bins are in a block. A dense one has them in words, as assembly/gradient-sums.ts describes. */
import { type Binning, cellsOf } from "../trees/bins.ts";
import { COLUMN_WORDS, type Place, sparseColumns, widthFor } from "../trees/blocks.ts";

export const CELL_BYTES = 16;
export const LANE_WORDS = 18;

/**
 * A split reads one feature, and in a word seven eighths of what it fetches are others. So features also get columns of their
 * own, unless a lone word stays in cache anyway, or so many are counted that splitting costs little beside that.
 */
const MOST_COPIED_WORDS = 8;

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
  readonly bytesPerRow: number;
  /** In a block of so many rows. A feature may have two. */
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
  // A place in a block is `before` bytes for each of its rows, and then `offset`.
  const places = words.flatMap((word, at) => {
    const width = widths[word[0]];
    return word.map((feature, lane) => ({ feature, before: 8 * at, offset: width * lane, stride: 8, width }));
  });
  let bytesPerRow = 8 * words.length;
  for (const feature of words.length > 1 && words.length <= MOST_COPIED_WORDS ? words.flat() : []) {
    places.push({ feature, before: bytesPerRow, offset: 0, stride: widths[feature], width: widths[feature] });
    bytesPerRow += widths[feature];
  }
  const placesFor = (rows: number): Place[] =>
    places.map((place) => ({ ...place, offset: place.before * rows + place.offset }));
  const lastPlaces = new Map(places.map((place) => [place.feature, place]));
  const columnsOf = (features: readonly number[]): Int32Array => {
    const columns = new Int32Array(COLUMN_WORDS * features.length);
    for (const [at, feature] of features.entries()) {
      const { before, offset, width, stride } = lastPlaces.get(feature) as (typeof places)[number];
      columns.set([8 * before + offset, width, Math.log2(stride)], COLUMN_WORDS * at);
    }
    return columns;
  };
  return { cells: firstCells[widths.length], words: words.length, lanes, bytesPerRow, placesFor, columnsOf };
}
