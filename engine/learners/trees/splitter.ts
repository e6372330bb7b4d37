/**
 * Finds a node's best split in its histograms. Of equal gains the first wins, by feature and then by
 * threshold, as in Spark.
 */
import type { Binning } from "./bins.ts";
import type { Criterion } from "./criterion.ts";
import type { Test } from "./program.ts";
import type { TreeParameters } from "./schema.ts";

export interface Split {
  readonly test: Test;
  readonly gain: number;
  /** The statistics of each side. */
  readonly left: Float64Array;
  readonly right: Float64Array;
}

/**
 * With three or more classes no one order of levels is sure to hold the best set. So few levels get every set
 * tried.
 */
const MOST_LEVELS_TO_ENUMERATE = 8;
/** More levels get one order for each of the node's largest classes. */
const MOST_ORDERS = 8;

/** Gains or weights that differ by less are equal but for rounding, which must not pick between them. */
const TIE = 1 + 2 ** -32;
/** The best set of so few levels gains no more by chance than the best threshold does. */
const FEW_LEVELS = 8;

/** The best set of many levels gains much by chance alone, and most from those that have few rows. */
export interface LevelCaution {
  /** Each level is put in order as if it had so many average rows more. One with fewer of its own is rare. */
  readonly rows: number;
  /** What each level that a split places, beyond a few, takes off its gain times its node's weight. */
  readonly cost: number;
}

export class Splitter {
  readonly #left: Float64Array;
  #cells: Float64Array = new Float64Array(0);
  #node: Float64Array = new Float64Array(0);
  #weight = 0;
  #rows = 0;
  #leastWeight = 0;
  #best: { feature: number; gain: number; bins: readonly number[]; count: number; first: number } | undefined;

  constructor(
    private readonly criterion: Criterion,
    private readonly binning: Binning,
    private readonly parameters: Pick<TreeParameters, "minInstancesPerNode" | "minInfoGain">,
    private readonly caution: LevelCaution = { rows: 0, cost: 0 },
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
  ): Split | undefined {
    const { criterion, binning } = this;
    [this.#cells, this.#node, this.#leastWeight, this.#best] = [cells, node, leastWeight, undefined];
    [this.#weight, this.#rows] = [criterion.weight(node), criterion.rows(node)];
    for (const [place, feature] of features.entries()) {
      const at = firsts[place];
      const occupied: number[] = [];
      for (let bin = 0; bin < binning.binCounts[feature]; bin++) {
        if (criterion.rows(cells, at + bin * criterion.size) > 0) occupied.push(bin);
      }
      if (feature < binning.thresholds.length) this.#tryThresholds(feature, at, occupied);
      else this.#trySets(feature, at, occupied);
    }
    return this.#result();
  }

  #tryThresholds(feature: number, first: number, bins: number[]): void {
    this.#tryPrefixes(feature, first, bins);
    const nullBin = this.#nullBinOf(feature);
    if (bins.at(-1) === nullBin) this.#tryPrefixes(feature, first, [nullBin, ...bins.slice(0, -1)]);
  }

  #nullBinOf(feature: number): number {
    return this.binning.thresholds[feature].length + 1;
  }

  #trySets(feature: number, first: number, levels: number[]): void {
    const { classCount, size } = this.criterion;
    if (classCount > 2 && levels.length <= MOST_LEVELS_TO_ENUMERATE) {
      for (let set = 1; set < 1 << (levels.length - 1); set++) {
        const inside = levels.filter((_, i) => (set >> i) & 1);
        this.#left.fill(0);
        for (const level of inside) this.#add(this.#left, this.#cells, first + level * size);
        this.#consider(feature, first, [...inside, ...levels.filter((_, i) => !((set >> i) & 1))], inside.length);
      }
      return;
    }
    // With two classes or a numeric label, the best set is a prefix of the levels in order of their mean
    // (Fisher, 1958).
    const outputs =
      classCount > 2
        ? [...this.#node.subarray(0, classCount).keys()].sort((a, b) => this.#node[b] - this.#node[a] || a - b)
        : [1];
    const [{ criterion }, cells] = [this, this.#cells];
    const rows = levels.length > FEW_LEVELS ? this.caution.rows : 0;
    const costOf = ({ length }: number[]): number =>
      (this.caution.cost * Math.max(0, length - FEW_LEVELS)) / this.#weight;
    const isRare = (level: number): boolean => criterion.rows(cells, first + level * size) < rows;
    const rare = levels.filter(isRare);
    for (const output of outputs.slice(0, MOST_ORDERS)) {
      const [sum, weight] = [(rows * this.#node[output]) / this.#rows, (rows * this.#weight) / this.#rows];
      const means = levels.map(
        (level) =>
          (cells[first + level * size + output] + sum) / (criterion.weight(cells, first + level * size) + weight) || 0,
      );
      const order = [...levels.keys()].sort((a, b) => means[a] - means[b] || a - b).map((i) => levels[i]);
      this.#tryPrefixes(feature, first, order, costOf(order));
      if (rare.length === 0) continue;
      // Rare levels cost nothing if they stay together, on either side.
      const common = order.filter((level) => !isRare(level));
      for (const some of [common, common.toReversed()]) {
        this.#tryPrefixes(feature, first, [...some, ...rare], costOf(common), common.length);
      }
    }
  }

  #tryPrefixes(feature: number, first: number, bins: readonly number[], cost = 0, longest = bins.length - 1): void {
    this.#left.fill(0);
    for (let count = 1; count <= longest; count++) {
      this.#add(this.#left, this.#cells, first + bins[count - 1] * this.criterion.size);
      this.#consider(feature, first, bins, count, cost);
    }
  }

  /** Weighs the split that sends left the first `count` of `bins`, whose statistics are in `#left`. */
  #consider(feature: number, first: number, bins: readonly number[], count: number, cost = 0): void {
    const { criterion, parameters } = this;
    const weight = criterion.weight(this.#left);
    const rows = criterion.rows(this.#left);
    const lighter = Math.min(weight, this.#weight - weight);
    if (
      Math.min(rows, this.#rows - rows) < parameters.minInstancesPerNode ||
      lighter <= 0 ||
      lighter < this.#leastWeight
    )
      return;
    const gain = criterion.gain(this.#node, this.#weight, this.#left, weight) - cost;
    if (gain > TIE * (this.#best?.gain ?? 0) && gain >= parameters.minInfoGain) {
      this.#best = { feature, gain, bins, count, first };
    }
  }

  #result(): Split | undefined {
    if (!this.#best) return undefined;
    const { feature, gain, bins, count, first } = this.#best;
    const left = new Float64Array(this.criterion.size);
    for (let i = 0; i < count; i++) this.#add(left, this.#cells, first + bins[i] * left.length);
    const right = this.#node.map((value, i) => value - left[i]);
    const isLighter = this.criterion.weight(left) <= TIE * this.criterion.weight(right);
    if (feature < this.binning.thresholds.length) {
      const nullBin = this.#nullBinOf(feature);
      const [nullsAt, anyValue] = [bins.indexOf(nullBin), { feature, lastBin: nullBin - 1 }];
      if (nullsAt === count) return { test: anyValue, gain, left, right };
      if (nullsAt === 0 && count === 1) return { test: anyValue, gain, left: right, right: left };
      // If the node saw no null, they go with most of its rows.
      const nullsLeft = nullsAt < 0 ? this.binning.keepsNulls && !isLighter : nullsAt === 0;
      return { test: { feature, lastBin: bins[count - 1], nullsLeft }, gain, left, right };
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
