/**
 * Grows some trees together: a forest, or a round of boosting. A counter gets the histograms of the nodes that wait, the
 * criterion judges their splits, and the order says which of those to make. How nodes are grouped into passes changes
 * nothing in the trees.
 */
import { KeelfitError, withCommas } from "../../errors.ts";
import { bitsFor } from "../../random.ts";
import type { Binning } from "./bins.ts";
import type { Criterion } from "./criterion.ts";
import type { DrawFeatures } from "./feature-subsets.ts";
import { type GrowingTree, ROOT } from "./growing-tree.ts";
import type { Order } from "./orders.ts";
import type { TreeParameters } from "./schema.ts";
import { type Histograms, type Restraints, type Split, Splitter } from "./splitter.ts";

/**
 * The coordinator holds the whole forest, and so does every thread that scores it. Eight levels in a set cost
 * about as much as a node.
 */
export const MOST_NODES = 8_000_000;

export interface Waiting {
  readonly tree: GrowingTree;
  readonly node: number;
}

export interface Outcome {
  /** A root's statistics. Those of any other node come from its parent's split. */
  readonly root?: Float64Array;
  readonly split?: Split;
}

export interface Search {
  /** Siblings are side by side. */
  readonly waiting: readonly Waiting[];
  featuresOf(node: Waiting): readonly number[];
  judge(node: Waiting, histograms: Histograms): Outcome;
}

export interface Counter {
  /** One pass, for as many nodes from the `first` as it has room for, and at least one. */
  search(search: Search, first: number): Promise<Outcome[]>;
}

export interface Growth {
  readonly criterion: Criterion;
  readonly binning: Binning;
  readonly parameters: Pick<
    TreeParameters,
    "maxDepth" | "minInstancesPerNode" | "minInfoGain" | "minWeightFractionPerNode" | "seed"
  >;
  readonly restraints?: Restraints;
  readonly counter: Counter;
  readonly order: Order;
  readonly drawFeatures: DrawFeatures;
}

/** @returns After each pass, the depth of the deepest leaf, and how many sets of waiting nodes have been searched. */
export async function* growTrees(
  trees: readonly GrowingTree[],
  { criterion, binning, parameters, restraints, counter, order, drawFeatures }: Growth,
): AsyncIterable<{ depth: number; levels: number }> {
  const { maxDepth, minInstancesPerNode, minWeightFractionPerNode } = parameters;
  const splitter = new Splitter(criterion, binning, parameters, restraints);
  const bitsAt = bitsFor(parameters.seed, "thresholds");
  const featuresOf = ({ tree, node }: Waiting): readonly number[] => drawFeatures(tree.index, order.keyOf(tree, node));
  const judge = ({ tree, node }: Waiting, histograms: Histograms): Outcome => {
    const root = node === ROOT ? splitter.sumOf(histograms) : undefined;
    if (maxDepth === 0) return { root };
    const leastWeight = minWeightFractionPerNode * (root ? criterion.weight(root) : tree.weightOf(ROOT));
    const key = restraints?.thresholdsPerNode ? bitsAt(tree.index * 2 ** 32 + order.keyOf(tree, node)) : 0;
    const split = splitter.bestSplit(
      root ?? tree.statisticsOf(node),
      histograms,
      leastWeight,
      tree.boundsOf(node),
      key,
    );
    return { root, split };
  };
  const canSplit = (side: Float64Array): boolean =>
    criterion.rows(side) >= 2 * minInstancesPerNode && !criterion.isPure(side);

  let waiting: Waiting[] = trees.map((tree) => ({ tree, node: ROOT }));
  let [deepest, size] = [0, 0];
  for (let levels = 0; waiting.length > 0; levels++) {
    const next: Waiting[] = [];
    const makeSplit = (tree: GrowingTree, node: number, split: Split, isLast = false): boolean => {
      const [left, depth] = [tree.split(node, split), tree.depthOf(node) + 1];
      deepest = Math.max(deepest, depth);
      size += 2 + ("levels" in split.test ? split.test.levels.length / 8 : 0);
      if (size > MOST_NODES) throw tooLarge(deepest);
      const before = next.length;
      for (const [i, side] of [split.left, split.right].entries()) {
        if (!isLast && depth < maxDepth && canSplit(side)) next.push({ tree, node: left + i });
      }
      return next.length > before;
    };
    for (let done = 0; done < waiting.length; ) {
      for (const { root, split } of await counter.search({ waiting, featuresOf, judge }, done)) {
        const { tree, node } = waiting[done++];
        if (root) tree.setRoot(root);
        if (split) order.offer(tree, node, split);
        if (waiting[done]?.tree !== tree) order.choose(tree, makeSplit);
      }
      yield { depth: deepest, levels: levels + done / waiting.length };
    }
    waiting = next;
  }
}

function tooLarge(depth: number): KeelfitError {
  const problem = `At depth ${depth} the trees outgrew the limit of about ${withCommas(MOST_NODES)} nodes`;
  return new KeelfitError("failed", `${problem}. Lower maxDepth or the number of trees, or raise minInstancesPerNode.`);
}
