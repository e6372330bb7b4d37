/** A tree while it grows. Nodes are numbered in the order that they are made, which is breadth first. */

import type { Binning } from "./bins.ts";
import { type Bounds, type Criterion, UNBOUNDED } from "./criterion.ts";
import type { Test } from "./program.ts";
import type { Split } from "./splitter.ts";
import { ANY_VALUE, type StoredTree } from "./stored-tree.ts";

export const ROOT = 0;

export class GrowingTree {
  readonly parents: number[] = [-1];
  readonly tests: (Test | undefined)[] = [undefined];
  /** For each feature, the sum over its splits of gain times weight. */
  readonly importances = new Map<number, number>();
  /** Each node's statistics in turn. */
  readonly #statistics: number[];
  /** Of each node after the root, under a criterion that has them. */
  readonly #bounds: Bounds[] = [];

  constructor(
    readonly index: number,
    private readonly criterion: Criterion,
  ) {
    this.#statistics = Array(criterion.size).fill(0);
  }

  get depth(): number {
    let depth = 0;
    for (let node = this.parents.length - 1; node !== ROOT; node = this.parents[node]) depth++;
    return depth;
  }

  statisticsOf(node: number): Float64Array {
    return new Float64Array(this.#statistics.slice(node * this.criterion.size, (node + 1) * this.criterion.size));
  }

  weightOf(node: number): number {
    return this.criterion.weight(this.statisticsOf(node));
  }

  boundsOf(node: number): Bounds {
    return this.#bounds[node - 1] ?? UNBOUNDED;
  }

  valuesOf(node: number): number[] {
    return this.criterion.leafValues(this.statisticsOf(node), this.boundsOf(node));
  }

  setRoot(statistics: Float64Array): void {
    this.#statistics.splice(0, statistics.length, ...statistics);
  }

  /** Returns the left child. The right one is the next node. */
  split(node: number, { test, gain, left, right, direction = 0 }: Split): number {
    this.tests[node] = test;
    const weight = this.criterion.weight(left) + this.criterion.weight(right);
    this.importances.set(test.feature, (this.importances.get(test.feature) ?? 0) + gain * weight);
    this.#statistics.push(...left, ...right);
    this.#bounds.push(...(this.criterion.boundsBelow?.(this.boundsOf(node), left, right, direction) ?? []));
    this.tests.push(undefined, undefined);
    return this.parents.push(node, node) - 2;
  }

  store({ thresholds, keepsNulls }: Binning): StoredTree {
    const tree: StoredTree = { features: [], thresholds: [], levels: [], weights: [], values: [] };
    if (keepsNulls) tree.nullsLeft = [];
    for (const [node, test] of this.tests.entries()) {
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

/** Children come in pairs after the root. */
export function isLeftChild(node: number): boolean {
  return node % 2 === 1;
}
