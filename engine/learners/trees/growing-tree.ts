/** A tree while it grows. Nodes are numbered in the order that they are made, and children come in pairs. */

import type { Binning } from "./bins.ts";
import { type Bounds, type Criterion, type Direction, UNBOUNDED } from "./criterion.ts";
import type { Test } from "./program.ts";
import type { Split } from "./splitter.ts";
import { ANY_VALUE, type StoredTree } from "./stored-tree.ts";

export const ROOT = 0;

export class GrowingTree {
  readonly parents: number[] = [-1];
  readonly tests: (Test | undefined)[] = [undefined];
  /** For each split, its left child. The right one is the next node. */
  readonly lefts: number[] = [0];
  /** For each pair of children, their parent's gain times its weight. */
  readonly #worths: number[] = [];
  readonly #directions: Direction[] = [];
  /** Each node's statistics in turn. */
  #statistics: Float64Array;
  /** Of each node, as far as the criterion has them. */
  readonly #bounds: Bounds[];
  readonly #pruned = new Set<number>();
  readonly #ownValues = new Map<number, number>();

  constructor(
    readonly index: number,
    private readonly criterion: Criterion,
    bounds = UNBOUNDED,
  ) {
    this.#statistics = new Float64Array(3 * criterion.size);
    this.#bounds = [bounds];
  }

  /** Breadth first, without those below a node that was pruned. */
  get nodes(): number[] {
    const nodes = [ROOT];
    for (const node of nodes) if (this.testOf(node)) nodes.push(this.lefts[node], this.lefts[node] + 1);
    return nodes;
  }

  get leaves(): number[] {
    return this.nodes.filter((node) => !this.testOf(node));
  }

  get depth(): number {
    return this.depthOf(this.nodes.at(-1) ?? ROOT);
  }

  /** Nothing for a leaf, even one that was pruned. */
  testOf(node: number): Test | undefined {
    return this.#pruned.has(node) ? undefined : this.tests[node];
  }

  depthOf(node: number): number {
    let depth = 0;
    for (let at = node; at !== ROOT; at = this.parents[at]) depth++;
    return depth;
  }

  statisticsOf(node: number): Float64Array {
    return this.#statistics.slice(node * this.criterion.size, (node + 1) * this.criterion.size);
  }

  weightOf(node: number): number {
    return this.criterion.weight(this.#statistics, node * this.criterion.size);
  }

  rowsOf(node: number): number {
    return this.criterion.rows(this.#statistics, node * this.criterion.size);
  }

  boundsOf(node: number): Bounds {
    return this.#bounds[node] ?? UNBOUNDED;
  }

  valuesOf(node: number): number[] {
    const own = this.#ownValues.get(node);
    return own === undefined ? this.criterion.leafValues(this.statisticsOf(node), this.boundsOf(node)) : [own];
  }

  /** In place of what the criterion gives. */
  setValue(node: number, value: number): void {
    this.#ownValues.set(node, value);
  }

  setRoot(statistics: Float64Array): void {
    this.#statistics.set(statistics);
  }

  /** Returns the left child. */
  split(node: number, { test, gain, left, right, direction = 0 }: Split): number {
    this.tests[node] = test;
    this.lefts[node] = this.parents.length;
    this.#worths.push(gain * (this.criterion.weight(left) + this.criterion.weight(right)));
    this.#directions.push(direction);
    this.#addStatistics(left, right);
    this.#bounds.push(...(this.criterion.boundsBelow?.(this.boundsOf(node), left, right, direction) ?? []));
    this.tests.push(undefined, undefined);
    this.lefts.push(0, 0);
    return this.parents.push(node, node) - 2;
  }

  #addStatistics(left: Float64Array, right: Float64Array): void {
    const first = this.parents.length * left.length;
    if (first + 2 * left.length > this.#statistics.length) {
      const longer = new Float64Array(2 * (first + left.length));
      longer.set(this.#statistics);
      this.#statistics = longer;
    }
    this.#statistics.set(left, first);
    this.#statistics.set(right, first + left.length);
  }

  /** What a split promises of its two sides' predictions. */
  directionOf(node: number): Direction {
    return this.#directions[this.lefts[node] >> 1];
  }

  /** Makes a split a leaf again. No node's number changes. */
  prune(node: number): void {
    this.#pruned.add(node);
  }

  /** Of any of its splits: the gain times the weight. */
  get leastWorth(): number {
    return this.nodes.reduce(
      (least, node) => Math.min(least, this.testOf(node) ? this.#worthOf(node) : least),
      Infinity,
    );
  }

  #worthOf(node: number): number {
    return this.#worths[this.lefts[node] >> 1];
  }

  /** For each feature, the sum over its splits of gain times weight. */
  importances(): Map<number, number> {
    const sums = new Map<number, number>();
    for (const node of this.nodes) {
      const feature = this.testOf(node)?.feature;
      if (feature !== undefined) sums.set(feature, (sums.get(feature) ?? 0) + this.#worthOf(node));
    }
    return sums;
  }

  store({ thresholds, keepsNulls }: Binning): StoredTree {
    const tree: StoredTree = { features: [], thresholds: [], levels: [], weights: [], values: [] };
    if (keepsNulls) tree.nullsLeft = [];
    for (const node of this.nodes) {
      const test = this.testOf(node);
      tree.features.push(test?.feature ?? -1);
      if (!test) {
        tree.weights.push(this.criterion.storedWeight(this.statisticsOf(node)));
        tree.values.push(...this.valuesOf(node));
      } else if ("lastBin" in test) {
        tree.thresholds.push(thresholds[test.feature][test.lastBin] ?? ANY_VALUE);
        tree.nullsLeft?.push(test.nullsLeft ? 1 : 0);
      } else {
        tree.levels.push([...test.levels]);
      }
    }
    return tree;
  }
}

export function isLeftChild(node: number): boolean {
  return node % 2 === 1;
}

export function siblingOf(node: number): number {
  return isLeftChild(node) ? node + 1 : node - 1;
}
