/**
 * Finds a node's best split in its histograms. Of equal gains the first wins, by feature and then by
 * threshold, as in Spark.
 */
import type { Binning } from "./bins.ts";
import { type Criterion, type Direction, UNBOUNDED } from "./criterion.ts";
import { type LevelCaution, type Order, ordersOfLevels } from "./level-orders.ts";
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

export class Splitter {
  readonly #left: Float64Array;
  #cells: Float64Array = new Float64Array(0);
  #node: Float64Array = new Float64Array(0);
  #weight = 0;
  #rows = 0;
  #leastWeight = 0;
  #bounds = UNBOUNDED;
  #best:
    | { feature: number; gain: number; bins: readonly number[]; count: number; first: number; direction: Direction }
    | undefined;

  constructor(
    private readonly criterion: Criterion,
    private readonly binning: Binning,
    private readonly parameters: Pick<TreeParameters, "minInstancesPerNode" | "minInfoGain">,
    private readonly restraints: Restraints = { levels: { rows: 0, noise: 0 }, directions: [] },
  ) {
    this.#left = new Float64Array(criterion.size);
  }

  /** The statistics of all the rows in one histogram. */
  sumOf(cells: Float64Array, first: number, feature: number): Float64Array {
    const sum = new Float64Array(this.criterion.size);
    for (let bin = 0; bin < this.binning.binCounts[feature]; bin++) this.#add(sum, cells, first + bin * sum.length);
    return sum;
  }

  /**
   * @param firsts Where the node's histogram of each of `features` starts in `cells`.
   * @param leastWeight The least that either side may weigh.
   */
  bestSplit(
    node: Float64Array,
    features: readonly number[],
    cells: Float64Array,
    firsts: readonly number[],
    leastWeight: number,
    bounds = UNBOUNDED,
  ): Split | undefined {
    const { criterion, binning } = this;
    [this.#cells, this.#node, this.#leastWeight, this.#best] = [cells, node, leastWeight, undefined];
    [this.#weight, this.#rows, this.#bounds] = [criterion.weight(node), criterion.rows(node), bounds];
    for (const [place, feature] of features.entries()) {
      const at = firsts[place];
      const occupied: number[] = [];
      for (let bin = 0; bin < binning.binCounts[feature]; bin++) {
        if (criterion.rows(cells, at + bin * criterion.size) > 0) occupied.push(bin);
      }
      const orders =
        feature < binning.thresholds.length
          ? ordersOfBins(occupied, this.#nullBinOf(feature))
          : ordersOfLevels(occupied, { node, cells, first: at }, criterion, this.restraints.levels);
      for (const order of orders) this.#tryPrefixes(feature, at, order);
    }
    return this.#result();
  }

  /** Where a numeric feature's nulls are, if they are kept. */
  #nullBinOf(feature: number): number {
    return this.binning.thresholds[feature].length + 1;
  }

  #tryPrefixes(feature: number, first: number, { bins, shortest, longest, trust }: Order): void {
    const way = this.restraints.directions[feature] ?? 0;
    const nullBin = way === 0 ? -1 : this.#nullBinOf(feature);
    this.#left.fill(0);
    for (let count = 1; count <= longest; count++) {
      this.#add(this.#left, this.#cells, first + bins[count - 1] * this.criterion.size);
      // Nulls are neither above nor below any value, so a split that sets them apart may go either way.
      const direction = bins[count] === nullBin ? 0 : way;
      const gain = count < shortest ? 0 : trust * this.#gain(direction);
      if (gain > TIE * (this.#best?.gain ?? 0) && gain >= this.parameters.minInfoGain) {
        this.#best = { feature, gain, bins, count, first, direction };
      }
    }
  }

  /** Of the split whose left side's statistics are in `#left`, or 0 if a side is too small. */
  #gain(direction: Direction): number {
    const { criterion, parameters } = this;
    const weight = criterion.weight(this.#left);
    const rows = criterion.rows(this.#left);
    const lighter = Math.min(weight, this.#weight - weight);
    if (
      Math.min(rows, this.#rows - rows) < parameters.minInstancesPerNode ||
      lighter <= 0 ||
      lighter < this.#leastWeight
    )
      return 0;
    return criterion.gain(this.#node, this.#weight, this.#left, weight, this.#bounds, direction);
  }

  #result(): Split | undefined {
    if (!this.#best) return undefined;
    const { feature, gain, bins, count, first, direction } = this.#best;
    const left = new Float64Array(this.criterion.size);
    for (let i = 0; i < count; i++) this.#add(left, this.#cells, first + bins[i] * left.length);
    const right = this.#node.map((value, i) => value - left[i]);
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
    const levels = (isLighter ? bins.slice(0, count) : bins.slice(count)).sort((a, b) => a - b);
    return isLighter
      ? { test: { feature, levels }, gain, left, right }
      : { test: { feature, levels }, gain, left: right, right: left };
  }

  #add(sum: Float64Array, cells: Float64Array, at: number): void {
    for (let i = 0; i < sum.length; i++) sum[i] += cells[at + i];
  }
}

/** Nulls go after all the values, or with the lowest. */
function ordersOfBins(bins: number[], nullBin: number): Order[] {
  const rising = { bins, shortest: 1, longest: bins.length - 1, trust: 1 };
  return bins.at(-1) === nullBin
    ? [rising, { ...rising, bins: [nullBin, ...bins.slice(0, -1)], shortest: 2 }]
    : [rising];
}
