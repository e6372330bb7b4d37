/**
 * Finds a node's best split in its histograms. Of equal gains the first wins, by feature and then by
 * threshold, as in Spark.
 */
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
  readonly bins: readonly number[];
  /** How many of those go left. */
  readonly count: number;
  readonly gain: number;
  readonly direction: Direction;
}

export class Splitter {
  readonly #gains: Float64Array;

  constructor(
    private readonly criterion: Criterion,
    private readonly binning: Binning,
    private readonly parameters: Pick<TreeParameters, "minInstancesPerNode" | "minInfoGain">,
    private readonly restraints: Restraints = { levels: { rows: 0, noise: 0 }, directions: [] },
  ) {
    this.#gains = new Float64Array(binning.binCounts.reduce((most, count) => Math.max(most, count)));
  }

  /** The statistics of all the node's rows. */
  sumOf({ features: [feature], firsts: [first], cells }: Histograms): Float64Array {
    const sum = new Float64Array(this.criterion.size);
    for (let bin = 0; bin < this.binning.binCounts[feature]; bin++) addCell(sum, cells, first + bin * sum.length);
    return sum;
  }

  /** @param leastWeight The least that either side may weigh. */
  bestSplit(
    node: Float64Array,
    { features, firsts, cells, screenFor }: Histograms,
    leastWeight: number,
    bounds: Bounds,
  ): Split | undefined {
    const { criterion, binning, parameters, restraints } = this;
    const searched = { node, cells, bounds, leastWeight, leastRows: parameters.minInstancesPerNode };
    const mostGain = screenFor?.(searched);
    let best: Best | undefined;
    for (let place = 0; place < features.length; place++) {
      const feature = features[place];
      const first = firsts[place];
      const most = mostGain?.(feature, first) ?? Infinity;
      if (most <= (best?.gain ?? 0)) continue;
      const occupied = occupiedBins(criterion, cells, first, binning.binCounts[feature]);
      if (occupied.length < 2) continue;
      const orders =
        feature < binning.thresholds.length
          ? ordersOfBins(occupied, this.#nullBinOf(feature))
          : ordersOfLevels(
              occupied,
              { node, cells, first },
              criterion,
              restraints.levels,
              (best?.gain ?? 0) / most || 0,
            );
      for (const order of orders) best = this.#better(best, searched, feature, first, order);
    }
    return best && this.#splitOf(best, searched);
  }

  /** Where a numeric feature's nulls are, if they are kept. */
  #nullBinOf(feature: number): number {
    return this.binning.thresholds[feature].length + 1;
  }

  #better(
    best: Best | undefined,
    searched: Searched,
    feature: number,
    first: number,
    order: BinOrder,
  ): Best | undefined {
    const { bins, shortest, longest, trust } = order;
    if (longest < shortest) return best;
    const gains = this.#gains;
    const direction = this.restraints.directions[feature] ?? 0;
    // Nulls are neither above nor below any value, so a split that sets them apart may go either way.
    const isFreeAtEnd = direction !== 0 && bins[longest] === this.#nullBinOf(feature);
    if (isFreeAtEnd) this.criterion.findGains(gains, searched, first, bins, 0);
    this.criterion.findGains(gains, searched, first, isFreeAtEnd ? bins.slice(0, longest - 1) : bins, direction);
    const { minInfoGain } = this.parameters;
    let gain = best?.gain ?? 0;
    let count = 0;
    for (let at = shortest - 1; at < longest; at++) {
      if (!(trust * gains[at] > TIE * gain && trust * gains[at] >= minInfoGain)) continue;
      gain = trust * gains[at];
      count = at + 1;
    }
    return count > 0 ? { feature, first, bins, count, gain, direction } : best;
  }

  #splitOf({ feature, gain, bins, count, first, direction }: Best, { node, cells }: Searched): Split {
    const left = new Float64Array(this.criterion.size);
    for (let i = 0; i < count; i++) addCell(left, cells, first + bins[i] * left.length);
    const right = node.map((value, i) => value - left[i]);
    const isLighter = this.criterion.weight(left) <= TIE * this.criterion.weight(right);
    if (feature < this.binning.thresholds.length) {
      const nullBin = this.#nullBinOf(feature);
      const nullsAt = bins.indexOf(nullBin);
      if (nullsAt === count) return { test: { feature, lastBin: nullBin - 1 }, gain, left, right };
      // If the node saw no null, they go with most of its rows.
      const nullsLeft = nullsAt < 0 ? this.binning.keepsNulls && !isLighter : nullsAt === 0;
      return { test: { feature, lastBin: bins[count - 1], nullsLeft }, gain, left, right, direction };
    }
    // The set is the lighter side, so that levels which the node never saw go with most of its rows.
    const levels = inRisingOrder(isLighter ? bins.slice(0, count) : bins.slice(count));
    return isLighter
      ? { test: { feature, levels }, gain, left, right }
      : { test: { feature, levels }, gain, left: right, right: left };
  }
}

/** A typed array sorts with no call for each comparison. */
function inRisingOrder(bins: number[]): number[] {
  const sorted = new Int32Array(bins).sort();
  for (let at = 0; at < bins.length; at++) bins[at] = sorted[at];
  return bins;
}

function occupiedBins(criterion: Criterion, cells: Float64Array, first: number, binCount: number): number[] {
  const bins = Array<number>(binCount);
  let size = 0;
  for (let bin = 0; bin < binCount; bin++) {
    bins[size] = bin;
    size += Number(criterion.rows(cells, first + bin * criterion.size) > 0);
  }
  bins.length = size;
  return bins;
}

/** Nulls go after all the values, or with the lowest. */
function ordersOfBins(bins: number[], nullBin: number): BinOrder[] {
  const rising = { bins, shortest: 1, longest: bins.length - 1, trust: 1 };
  return bins.at(-1) === nullBin
    ? [rising, { ...rising, bins: [nullBin, ...bins.slice(0, -1)], shortest: 2 }]
    : [rising];
}
