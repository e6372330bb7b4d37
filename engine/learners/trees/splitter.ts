/**
 * Finds a node's best split in its histograms. Of equal gains the first wins, by feature and then by
 * threshold, as in Spark.
 */
import { mix } from "../../random.ts";
import { type BinList, BinLists, firstOf, viewOf } from "./bin-lists.ts";
import type { Binning } from "./bins.ts";
import { addCell, type Bounds, type Criterion, type Direction, type Searched } from "./criterion.ts";
import { type BinOrder, type LevelCaution, ordersOfLevels } from "./level-orders.ts";
import type { Test } from "./program.ts";
import type { TreeParameters } from "./schema.ts";

export interface Split {
  readonly test: Test;
  readonly gain: number;
  /** The statistics of each side. */
  readonly left: Float64Array;
  readonly right: Float64Array;
  /** What the split promises of its two sides' predictions. */
  readonly direction?: Direction;
}

/** Gains or weights that differ by less are equal but for rounding, which must not pick between them. */
const TIE = 1 + 2 ** -32;

export interface Restraints {
  readonly levels: LevelCaution;
  /** For each numeric feature, the way that predictions must go as it rises. */
  readonly directions: readonly Direction[];
  /** If given, a node tries only so many of each numeric feature's thresholds, drawn at random. */
  readonly thresholdsPerNode?: number;
}

/** One node's. */
export interface Histograms {
  readonly features: readonly number[];
  /** Where that of each of the features starts in `cells`. */
  readonly firsts: readonly number[];
  readonly cells: Float64Array;
  /** For a feature and its first cell, what no split of it gains more than, if that is much quicker to find. */
  screenFor?(searched: Searched): (feature: number, first: number) => number;
}

interface Best {
  readonly feature: number;
  readonly first: number;
  readonly list: BinList;
  /** How many of those go left. */
  readonly count: number;
  readonly gain: number;
  readonly direction: Direction;
}

export class Splitter {
  readonly #gains: Float64Array;
  readonly #lists = new BinLists();
  readonly #marks: Uint8Array;
  #key = 0;

  constructor(
    private readonly criterion: Criterion,
    private readonly binning: Binning,
    private readonly parameters: Pick<TreeParameters, "minInstancesPerNode" | "minInfoGain">,
    private readonly restraints: Restraints = { levels: { rows: 0, noise: 0 }, directions: [] },
  ) {
    this.#gains = new Float64Array(binning.binCounts.reduce((most, count) => Math.max(most, count)));
    this.#marks = new Uint8Array(this.#gains.length);
  }

  /** The statistics of all the node's rows. */
  sumOf({ features: [feature], firsts: [first], cells }: Histograms): Float64Array {
    const sum = new Float64Array(this.criterion.size);
    for (let bin = 0; bin < this.binning.binCounts[feature]; bin++) addCell(sum, cells, first + bin * sum.length);
    return sum;
  }

  /**
   * @param leastWeight The least that either side may weigh.
   * @param key What thresholds are drawn by, if they are.
   */
  bestSplit(
    node: Float64Array,
    { features, firsts, cells, screenFor }: Histograms,
    leastWeight: number,
    bounds: Bounds,
    key: number,
  ): Split | undefined {
    const { criterion, binning, parameters, restraints } = this;
    const searched = { node, cells, bounds, leastWeight, leastRows: parameters.minInstancesPerNode };
    const mostGain = screenFor?.(searched);
    let best: Best | undefined;
    this.#lists.clear();
    this.#key = key;
    for (let place = 0; place < features.length; place++) {
      const feature = features[place];
      const first = firsts[place];
      const most = mostGain?.(feature, first) ?? Infinity;
      if (most <= (best?.gain ?? 0)) continue;
      const occupied = this.#occupiedBins(cells, first, binning.binCounts[feature]);
      if (occupied.end - occupied.start < 2) continue;
      const leastTrust = (best?.gain ?? 0) / most || 0;
      const orders =
        feature < binning.thresholds.length
          ? this.#ordersOfBins(occupied, this.#nullBinOf(feature))
          : ordersOfLevels(occupied, { node, cells, first }, criterion, this.#lists, restraints.levels, leastTrust);
      for (let at = 0; at < orders.length; at++) best = this.#better(best, searched, feature, first, orders[at]);
    }
    return best && this.#splitOf(best, searched);
  }

  /** Where a numeric feature's nulls are, if they are kept. */
  #nullBinOf(feature: number): number {
    return this.binning.thresholds[feature].length + 1;
  }

  #occupiedBins(cells: Float64Array, first: number, binCount: number): BinList {
    const { criterion } = this;
    const { bins, start } = this.#lists.make(binCount);
    let end = start;
    for (let bin = 0; bin < binCount; bin++) {
      bins[end] = bin;
      end += Number(criterion.rows(cells, first + bin * criterion.size) > 0);
    }
    return { bins, start, end };
  }

  /** Nulls go after all the values, or with the lowest. */
  #ordersOfBins(list: BinList, nullBin: number): BinOrder[] {
    const longest = list.end - list.start - 1;
    const rising = { list, shortest: 1, longest, trust: 1 };
    if (list.bins[list.end - 1] !== nullBin) return [rising];
    return [
      rising,
      { list: this.#lists.of([nullBin], viewOf(firstOf(list, longest))), shortest: 2, longest, trust: 1 },
    ];
  }

  #better(
    best: Best | undefined,
    searched: Searched,
    feature: number,
    first: number,
    order: BinOrder,
  ): Best | undefined {
    const { list, shortest, longest, trust } = order;
    if (longest < shortest) return best;
    const gains = this.#gains;
    const direction = this.restraints.directions[feature] ?? 0;
    // Nulls are neither above nor below any value, so a split that sets them apart may go either way.
    const isFreeAtEnd = direction !== 0 && list.bins[list.start + longest] === this.#nullBinOf(feature);
    if (isFreeAtEnd) this.criterion.findGains(gains, searched, first, list, 0);
    this.criterion.findGains(gains, searched, first, firstOf(list, isFreeAtEnd ? longest - 1 : longest), direction);
    const { minInfoGain } = this.parameters;
    let gain = best?.gain ?? 0;
    let count = 0;
    const drawn = feature < this.binning.thresholds.length ? this.restraints.thresholdsPerNode : undefined;
    // Evenly spaced, from a random start.
    const spacing = drawn ? Math.ceil((longest - shortest + 1) / drawn) : 1;
    const start = spacing > 1 ? (mix(this.#key + mix(feature)) >>> 1) % spacing : 0;
    for (let at = shortest - 1 + start; at < longest; at += spacing) {
      if (!(trust * gains[at] > TIE * gain && trust * gains[at] >= minInfoGain)) continue;
      gain = trust * gains[at];
      count = at + 1;
    }
    return count > 0 ? { feature, first, list, count, gain, direction } : best;
  }

  #splitOf({ feature, gain, list, count, first, direction }: Best, { node, cells }: Searched): Split {
    const { bins, start, end } = list;
    const left = new Float64Array(node.length);
    const right = new Float64Array(node.length);
    for (let at = start; at < start + count; at++) addCell(left, cells, first + bins[at] * left.length);
    for (let i = 0; i < node.length; i++) right[i] = node[i] - left[i];
    const isLighter = this.criterion.weight(left) <= TIE * this.criterion.weight(right);
    if (feature < this.binning.thresholds.length) {
      const nullBin = this.#nullBinOf(feature);
      if (bins[start + count] === nullBin) return { test: { feature, lastBin: nullBin - 1 }, gain, left, right };
      // If the node saw no null, they go with most of its rows.
      const nullsLeft = bins[start] === nullBin || (bins[end - 1] !== nullBin && this.binning.keepsNulls && !isLighter);
      return { test: { feature, lastBin: bins[start + count - 1], nullsLeft }, gain, left, right, direction };
    }
    // The set is the lighter side, so that levels which the node never saw go with most of its rows.
    return isLighter
      ? { test: { feature, levels: this.#inRisingOrder(bins, start, start + count) }, gain, left, right }
      : { test: { feature, levels: this.#inRisingOrder(bins, start + count, end) }, gain, left: right, right: left };
  }

  #inRisingOrder(bins: Int32Array, start: number, end: number): number[] {
    const marks = this.#marks;
    const rising = Array<number>(end - start);
    for (let at = start; at < end; at++) marks[bins[at]] = 1;
    for (let bin = 0, size = 0; size < rising.length; bin++) {
      rising[size] = bin;
      size += marks[bin];
      marks[bin] = 0;
    }
    return rising;
  }
}
