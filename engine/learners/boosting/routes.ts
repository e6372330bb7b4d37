/** A tree, whole or so far, in the form that the kernels descend. assembly/boosting.ts describes it. */
import { total } from "../../passes/sums.ts";
import type { GrowingTree } from "../trees/growing-tree.ts";
import { leftBinsOf } from "../trees/program.ts";

export interface Routes {
  /** Four words for each node. */
  readonly routes: Int32Array;
  readonly sides: Uint8Array;
  /** How many splits there are on the longest path. */
  readonly depth: number;
}

/**
 * @param firstBins Where each feature's bins start among those of all the features, and then their number.
 * @param firstCells For each node that wants a histogram, where that starts.
 */
export function routesOf(
  tree: GrowingTree,
  firstBins: readonly number[],
  firstCells = new Map<number, number>(),
): Routes {
  const binsOf = (feature: number): number => firstBins[feature + 1] - firstBins[feature];
  // Every leaf and every threshold shares one run of zeros and then ones. Any other set has a run of its own.
  const widest = firstBins.slice(1).reduce((most, _, feature) => Math.max(most, binsOf(feature)), 0);
  const lefts = tree.tests.map((test) => test && leftBinsOf(test, binsOf(test.feature)));
  const setBins = total(
    tree.tests.map((test, node) => (test && typeof lefts[node] === "object" ? binsOf(test.feature) : 0)),
  );
  const [routes, sides] = [new Int32Array(4 * tree.tests.length), new Uint8Array(2 * widest + setBins).fill(1, widest)];
  const depths = [0];
  let [free, child] = [2 * widest, 1];
  for (const [node, test] of tree.tests.entries()) {
    const [feature, left] = [test?.feature ?? 0, lefts[node]];
    let start = typeof left === "number" ? widest - 1 - left : 0;
    if (typeof left === "object") {
      for (const bin of left) sides[free + bin] = 0;
      [start, free] = [free, free + binsOf(feature)];
    }
    routes.set([feature, start - firstBins[feature], test ? child : node, firstCells.get(node) ?? -1], 4 * node);
    if (test) child = depths.push(depths[node] + 1, depths[node] + 1);
  }
  return { routes, sides, depth: depths[depths.length - 1] };
}
