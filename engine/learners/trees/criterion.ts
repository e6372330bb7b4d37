/** What the statistics of a set of rows mean: their weight, their leaf's values, and the gain from splitting them. */
import { log } from "../../kernels/math.ts";
import type { BinList } from "./bin-lists.ts";
import type { Statistics } from "./histogram-pass.ts";
import type { TreeParameters } from "./schema.ts";

/** The spacing of a grid is its shift over this. */
const GRID_STEPS = 1.5 * 2 ** 52;

/** The least and the most that the leaves below a node may hold, in the criterion's own units. */
export type Bounds = readonly [low: number, high: number];

export const UNBOUNDED: Bounds = [-Infinity, Infinity];

/** 1 if a split's right side may not predict less than its left, -1 if it may not predict more, and otherwise 0. */
export type Direction = -1 | 0 | 1;

/** A node to split, with its histograms, and what a split must leave on either side. */
export interface Searched {
  readonly node: Float64Array;
  readonly cells: Float64Array;
  readonly bounds: Bounds;
  readonly leastRows: number;
  readonly leastWeight: number;
}

export function isAllowed(
  leftRows: number,
  rows: number,
  leftWeight: number,
  weight: number,
  limits: Searched,
): boolean {
  const { leastRows, leastWeight } = limits;
  const isHeavy =
    leftWeight > 0 && leftWeight < weight && leftWeight >= leastWeight && weight - leftWeight >= leastWeight;
  return isHeavy && leftRows >= leastRows && rows - leftRows >= leastRows;
}

/** `at` is where a set's statistics start in `cells`. Levels are put in order of their second statistic over weight. */
export interface Criterion {
  readonly size: number;
  /** 0 if the statistics are not of classes. */
  readonly classCount: number;
  weight(cells: Float64Array, at?: number): number;
  rows(cells: Float64Array, at?: number): number;
  /** What a model says that a leaf weighs. */
  storedWeight(node: Float64Array): number;
  leafValues(node: Float64Array, bounds: Bounds): number[];
  /** Whether no split could gain anything, where that is known without looking. */
  isPure(node: Float64Array): boolean;
  /**
   * Writes at n the gain, for each unit of the node's weight, of sending the first n + 1 of some bins left. It is 0 for a
   * split that is not allowed. The loop is the criterion's, as a call for each split would cost more than its arithmetic.
   * @param first Where their feature's histogram starts.
   */
  findGains(gains: Float64Array, searched: Searched, first: number, list: BinList, direction: Direction): void;
  /** For a criterion that takes directions: the bounds of each side of a split. */
  boundsBelow?(bounds: Bounds, left: Float64Array, right: Float64Array, direction: Direction): [Bounds, Bounds];
}

export function addCell(sum: Float64Array, cells: Float64Array, at: number): void {
  for (let i = 0; i < sum.length; i++) sum[i] += cells[at + i];
}

export class Impurity implements Criterion {
  readonly size: number;
  readonly classCount: number;
  readonly #isEntropy: boolean;
  readonly #left: Float64Array;

  constructor(
    private readonly statistics: Statistics,
    impurity: TreeParameters["impurity"],
  ) {
    this.size = statistics.size;
    this.classCount = statistics.classCount;
    this.#isEntropy = impurity === "entropy";
    this.#left = new Float64Array(this.size);
  }

  weight(cells: Float64Array, at = 0): number {
    let weight = cells[at];
    for (let k = 1; k < this.classCount; k++) weight += cells[at + k];
    return weight;
  }

  storedWeight(node: Float64Array): number {
    return this.weight(node);
  }

  /** A row counts as often as it is in the bag. */
  rows(cells: Float64Array, at = 0): number {
    return this.statistics.weighted ? cells[at + this.size - 1] : this.weight(cells, at);
  }

  /** Only a class is known to be pure without looking: no histogram holds the label's spread. */
  isPure(node: Float64Array): boolean {
    const weight = this.weight(node);
    for (let k = 0; k < this.classCount; k++) if (node[k] === weight) return true;
    return weight === 0;
  }

  leafValues(node: Float64Array): number[] {
    const weight = this.weight(node);
    if (this.classCount === 0) return [this.statistics.centre + node[1] / weight];
    return Array.from(node.subarray(this.classCount === 2 ? 1 : 0, this.classCount), (share) => share / weight);
  }

  findGains(gains: Float64Array, searched: Searched, first: number, { bins, start, end }: BinList): void {
    const [{ node, cells }, left] = [searched, this.#left.fill(0)];
    const [weight, rows] = [this.weight(node), this.rows(node)];
    for (let at = 0; at < end - start; at++) {
      addCell(left, cells, first + bins[start + at] * left.length);
      const leftWeight = this.weight(left);
      const isWanted = isAllowed(this.rows(left), rows, leftWeight, weight, searched);
      gains[at] = isWanted ? this.#gain(node, weight, left, leftWeight) : 0;
    }
  }

  /**
   * The node's impurity less the weighted mean of its two sides'. It is written with the difference
   * between the sides, so that a split that changes nothing gains exactly 0, not a rounding error.
   */
  #gain(node: Float64Array, weight: number, left: Float64Array, leftWeight: number): number {
    const rightWeight = weight - leftWeight;
    const balance = (leftWeight / weight) * (rightWeight / weight);
    if (this.classCount === 0) {
      const difference = left[1] / leftWeight - (node[1] - left[1]) / rightWeight;
      return Math.abs(difference) > this.#roundingIn(node, left, leftWeight, rightWeight)
        ? balance * difference * difference
        : 0;
    }
    let squares = 0;
    for (let k = 0; k < this.classCount; k++) {
      const difference = left[k] / leftWeight - (node[k] - left[k]) / rightWeight;
      squares += difference * difference;
    }
    if (!this.#isEntropy || squares === 0) return balance * squares;
    let nats = entropyTerm(weight) - entropyTerm(leftWeight) - entropyTerm(rightWeight);
    for (let k = 0; k < this.classCount; k++) {
      nats -= entropyTerm(node[k]) - entropyTerm(left[k]) - entropyTerm(node[k] - left[k]);
    }
    return nats / weight / Math.LN2;
  }

  /** The most by which rounding each row to the grid can set two equal means apart. */
  #roundingIn(node: Float64Array, left: Float64Array, leftWeight: number, rightWeight: number): number {
    const leftRows = this.rows(left);
    return (
      (this.statistics.labelShift / GRID_STEPS) * (leftRows / leftWeight + (this.rows(node) - leftRows) / rightWeight)
    );
  }
}

function entropyTerm(weight: number): number {
  return weight > 0 ? weight * log(weight) : 0;
}
