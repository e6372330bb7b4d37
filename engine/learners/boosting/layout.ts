/**
 * Where each feature's bins are in a block. A dense one has them twice. They are by column for descending, where a row needs
 * one feature, and then in words for counting, as assembly/gradient-sums.ts describes.
 */
import { type Binning, cellsOf } from "../trees/bins.ts";
import { type Place, widthFor } from "../trees/blocks.ts";

export const CELL_BYTES = 16;
export const LANE_WORDS = 10;

export interface DenseLayout {
  /** Of every column. */
  readonly width: number;
  readonly words: number;
  /** For each word, what it holds. */
  readonly lanes: Int32Array;
  /** Of a block of so many rows. The word after the last is its end. */
  wordAt(word: number, rows: number): number;
  placesFor(rows: number): Place[];
}

/** A node of sparse rows has one cell more, for them all. */
export type Layout = { readonly binning: Binning; readonly cells: number } & (DenseLayout | { readonly width: 0 });

const known = new WeakMap<Binning, Layout>();

export function layoutOf({ binning, isSparse }: { binning: Binning; isSparse: boolean }): Layout {
  const layout: Layout = known.get(binning) ?? {
    ...(isSparse ? { width: 0 } : denseLayout(binning)),
    ...{ binning, cells: cellsOf(binning).firstCells[binning.binCounts.length] + Number(isSparse) },
  };
  known.set(binning, layout);
  return layout;
}

/** The widest features come first, and narrower ones fill what they leave of a word. */
function denseLayout(binning: Binning): DenseLayout {
  const widths = binning.binCounts.map(widthFor);
  const words: number[][] = [];
  for (const feature of [...widths.keys()].sort((a, b) => widths[b] - widths[a] || a - b)) {
    const word = words.at(-1);
    if (word && word.length * widths[word[0]] < 8) word.push(feature);
    else words.push([feature]);
  }
  const [lanes, width] = [new Int32Array(LANE_WORDS * words.length), widths[words[0][0]]];
  for (const [at, word] of words.entries()) {
    const firsts = word.map((feature) => CELL_BYTES * cellsOf(binning).firstCells[feature]);
    lanes.set([widths[word[0]], word.length, ...firsts], LANE_WORDS * at);
  }
  const wordAt = (word: number, rows: number): number =>
    8 * (Math.ceil((rows * width * widths.length) / 8) + rows * word);
  const placesFor = (rows: number): Place[] =>
    words.flatMap((word, at) =>
      word.flatMap((feature, lane) => [
        { feature, offset: rows * width * feature, stride: width, width },
        { feature, offset: wordAt(at, rows) + widths[word[0]] * lane, stride: 8, width: widths[word[0]] },
      ]),
    );
  return { width, words: words.length, lanes, wordAt, placesFor };
}
