/** Grows one round: a tree for each margin. */
import type { Cluster, Dataset } from "../../passes/contract.ts";
import { resultsOf } from "../../passes/sums.ts";
import type { Binning } from "../trees/bins.ts";
import type { Bounds, Direction } from "../trees/criterion.ts";
import { type Growth, growTrees } from "../trees/grow.ts";
import { GrowingTree, ROOT } from "../trees/growing-tree.ts";
import { BestFirst, byLevel } from "../trees/orders.ts";
import type { Split } from "../trees/splitter.ts";
import { type Counting, GradientCounter } from "./counter.ts";
import { numbersIn, programOf } from "./descent.ts";
import { leafQuantiles } from "./leaf-quantiles.ts";
import { levelPass } from "./level-pass.ts";
import { type Means, meansOf } from "./losses.ts";
import { keptInOrder } from "./monotone.ts";
import type { Objective } from "./objective.ts";
import type { BoostingParameters } from "./schema.ts";
import type { Boosted, Round } from "./stages.ts";

export interface RoundGrowth extends Pick<Growth, "drawFeatures">, Counting {
  readonly iteration: number;
  /** The trees of the round before. */
  readonly latest: readonly GrowingTree[];
  readonly objective: Objective;
  readonly directions: readonly Direction[];
  readonly parameters: BoostingParameters & { maxDepth: number };
}

/** All that it takes to make a tree again, which is what a checkpoint keeps. */
export interface TreePlan {
  readonly root: Float64Array;
  /** By node, in the order that they were made. */
  readonly splits: ReadonlyMap<number, Split>;
  readonly pruned: readonly number[];
  /** Of the leaves, if they are not the criterion's. */
  readonly values?: ReadonlyMap<number, number>;
}

function seedling({ iteration, objective, criterion }: RoundGrowth, margin: number): GrowingTree {
  const bounds: Bounds = criterion.boundsFor(objective.longestStep ?? Infinity);
  return new GrowingTree(iteration * objective.intercepts.length + margin, criterion, bounds);
}

export function treesOf(plans: readonly TreePlan[], growth: RoundGrowth): GrowingTree[] {
  return plans.map(({ root, splits, pruned, values = [] }, margin) => {
    const tree = seedling(growth, margin);
    tree.setRoot(root);
    for (const [node, split] of splits) tree.split(node, split);
    for (const node of pruned) tree.prune(node);
    for (const [node, value] of values) tree.setValue(node, value);
    return tree;
  });
}

export function addendOf(tree: GrowingTree, binning: Binning): Round["trees"][number] {
  const { leaves } = tree;
  const [program, values] = [programOf(tree, binning, leaves), leaves.map((leaf) => tree.valuesOf(leaf)[0])];
  return { program, values: new Float64Array(numbersIn(program)).map((leaf) => values[leaf] ?? 0) };
}

export interface Grown {
  readonly before: Means;
  readonly plans: readonly TreePlan[];
  readonly passes: number;
}

export async function growRound(cluster: Cluster, rows: Dataset<Boosted>, growth: RoundGrowth): Promise<Grown> {
  const { objective, binning, directions, parameters } = growth;
  const trees = objective.intercepts.map((_, margin) => seedling(growth, margin));
  const splits = new Map(trees.map((tree) => [tree, new Map<number, Split>()]));
  const guesses = new Map(trees.map((tree, margin) => [tree, 0.8 * (growth.latest[margin]?.leastWorth ?? 0)]));
  const order = parameters.maxLeaves
    ? new BestFirst(parameters.maxLeaves, (tree) => guesses.get(tree) ?? 0)
    : byLevel();
  const counter = new GradientCounter(cluster, rows, trees, growth);
  const levels = {
    rows: parameters.levelSmoothing,
    get noise(): number {
      return parameters.levelPenalty * (counter.means as Means).noise;
    },
  };
  const onSplit: Growth["onSplit"] = (tree, node, split) => splits.get(tree)?.set(node, split);
  let passes = 0;
  for await (const _ of growTrees(trees, { ...growth, counter, order, restraints: { levels, directions }, onSplit }))
    passes++;

  const plans = [...splits].map(([tree, own]): TreePlan => {
    return { root: tree.statisticsOf(ROOT), splits: own, pruned: [...own.keys()].filter((node) => !tree.testOf(node)) };
  });
  const before = counter.means as Means;
  if (objective.loss.kind !== "pinball") return { before, plans, passes };
  const found = await leafQuantiles(cluster, rows, trees[0], binning, objective.loss.quantile);
  const steps = [...keptInOrder(found.quantiles, trees[0], plans[0].splits)];
  const values = new Map(steps.map(([leaf, step]) => [leaf, parameters.stepSize * step + 0]));
  return { before, plans: [{ ...plans[0], values }], passes: passes + found.passes };
}

/** A round of no trees, for the means after the last. */
export async function endRounds(cluster: Cluster, rows: Dataset<Boosted>): Promise<Grown> {
  const { losses } = await cluster.run(levelPass, rows, { trees: [], cells: 0, wantsLosses: true });
  return { before: meansOf(resultsOf(losses)), plans: [], passes: 1 };
}
