/**
 * Grows one round: a tree for each margin, a level to a pass. Of two siblings only the smaller is counted, and the
 * other's histograms are their parent's less that one's.
 */
import { KeelfitError } from "../../errors.ts";
import type { Cluster, Dataset } from "../../passes/contract.ts";
import type { Direction } from "../trees/criterion.ts";
import { GrowingTree, ROOT } from "../trees/growing-tree.ts";
import { type Split, Splitter } from "../trees/splitter.ts";
import type { GradientCriterion } from "./criterion.ts";
import { levelPass } from "./level-pass.ts";
import { routesOf } from "./routes.ts";
import type { Boosted, Start } from "./stages.ts";

/** 670 MB on each thread, and more in the driver. */
const MOST_CELLS = 1 << 24;

export interface Growth extends Start {
  readonly criterion: GradientCriterion;
  readonly directions: readonly Direction[];
  drawFeatures(tree: number, node: number): readonly number[];
}

/** All that it takes to make a tree again, which is what a checkpoint keeps. */
export interface TreePlan {
  root: Float64Array;
  splits: [node: number, split: Split][];
}

/** A node to count, and its sibling, whose `histograms` are still those of their parent. */
interface Wanted {
  readonly margin: number;
  readonly node: number;
  readonly sibling?: { node: number; histograms: Float64Array };
}

export function treeOf({ root, splits }: TreePlan, index: number, criterion: GradientCriterion): GrowingTree {
  const tree = new GrowingTree(index, criterion);
  tree.setRoot(root);
  for (const [node, split] of splits) tree.split(node, split);
  return tree;
}

export async function growRound(
  cluster: Cluster,
  rows: Dataset<Boosted>,
  growth: Growth,
  { iteration, noise }: { iteration: number; noise: number },
): Promise<{ plans: TreePlan[]; passes: number }> {
  const { criterion, binning, directions, firstBins, intercepts, parameters } = growth;
  const levels = { rows: parameters.levelSmoothing, noise: parameters.levelPenalty * noise };
  const splitter = new Splitter(criterion, binning, parameters, { levels, directions });
  const [features, bins] = [firstBins.length - 1, firstBins[firstBins.length - 1]];
  const trees = intercepts.map((_, margin) => new GrowingTree(iteration * intercepts.length + margin, criterion));
  const plans = trees.map((): TreePlan => ({ root: new Float64Array(0), splits: [] }));
  let wanted: Wanted[] = trees.map((_, margin) => ({ margin, node: ROOT }));
  let depth = 0;
  for (; wanted.length > 0; depth++) {
    const cells = bins * wanted.length;
    if (cells > MOST_CELLS) throw tooLarge(depth);
    const firstCells = trees.map(() => new Map<number, number>());
    for (const [at, { margin, node }] of wanted.entries()) firstCells[margin].set(node, bins * at);
    const routes = trees.map((tree, margin) => routesOf(tree, firstBins, firstCells[margin]));
    const sums = await cluster.run(levelPass, rows, { trees: routes, features, cells });

    const next: Wanted[] = [];
    const trySplitting = (margin: number, node: number, histograms: Float64Array): void => {
      const tree = trees[margin];
      const drawn = growth.drawFeatures(tree.index, node);
      const leastWeight = parameters.minWeightFractionPerNode * tree.weightOf(ROOT);
      const split = splitter.bestSplit(
        tree.statisticsOf(node),
        drawn,
        histograms,
        drawn.map((feature) => criterion.size * firstBins[feature]),
        leastWeight,
        tree.boundsOf(node),
      );
      if (!split) return;
      plans[margin].splits.push([node, split]);
      const left = tree.split(node, split);
      const [leftRows, rightRows] = [criterion.rows(split.left), criterion.rows(split.right)];
      if (depth + 1 === parameters.maxDepth || Math.max(leftRows, rightRows) < 2 * parameters.minInstancesPerNode) {
        return;
      }
      const smaller = Number(rightRows < leftRows);
      next.push({ margin, node: left + smaller, sibling: { node: left + 1 - smaller, histograms } });
    };
    for (const [at, { margin, node, sibling }] of wanted.entries()) {
      const histograms = sums.subarray(criterion.size * bins * at, criterion.size * bins * (at + 1));
      if (node === ROOT) {
        plans[margin].root = splitter.sumOf(histograms, 0, 0);
        trees[margin].setRoot(plans[margin].root);
      }
      if (sibling) subtractFrom(sibling.histograms, histograms);
      // In the order of their numbers, as a stored tree is breadth first.
      const both = [{ node, histograms }, ...(sibling ? [sibling] : [])].sort((a, b) => a.node - b.node);
      if (depth < parameters.maxDepth) for (const one of both) trySplitting(margin, one.node, one.histograms);
    }
    wanted = next;
  }
  return { plans, passes: depth };
}

function subtractFrom(target: Float64Array, source: Float64Array): void {
  for (let cell = 0; cell < target.length; cell++) target[cell] -= source[cell];
}

function tooLarge(depth: number): KeelfitError {
  const problem = `At depth ${depth} the trees' histograms are too large to hold`;
  return new KeelfitError(
    "failed",
    `${problem}. Lower maxDepth or maxBins, or leave out a feature with very many levels.`,
  );
}
