/** Grows one round: a tree for each margin. */
import { decode } from "../../passes/codec.ts";
import type { Cluster, Dataset, Routine, RunPass } from "../../passes/contract.ts";
import { resultsOf } from "../../passes/sums.ts";
import type { Binning } from "../trees/bins.ts";
import { sparseColumns } from "../trees/blocks.ts";
import type { Direction } from "../trees/criterion.ts";
import { type DrawFeatures, featureDrawer } from "../trees/feature-subsets.ts";
import { growTrees } from "../trees/grow.ts";
import { GrowingTree } from "../trees/growing-tree.ts";
import { BestFirst, byLevel } from "../trees/orders.ts";
import type { StoredTree } from "../trees/stored-tree.ts";
import { GradientCounter } from "./counter.ts";
import { GradientCriterion } from "./criterion.ts";
import { numbersIn, programOf } from "./descent.ts";
import { Shelf } from "./histograms.ts";
import { layoutOf } from "./layout.ts";
import { leafQuantiles } from "./leaf-quantiles.ts";
import { levelPass } from "./level-pass.ts";
import { type Means, meansOf } from "./losses.ts";
import { keptInOrder } from "./monotone.ts";
import type { Objective } from "./objective.ts";
import type { Quantization } from "./quantization.ts";
import type { BoostingParameters } from "./schema.ts";
import type { Boosted, Round } from "./stages.ts";

/** What is the same in every round. */
export interface Setting {
  readonly binning: Binning;
  readonly isSparse: boolean;
  readonly objective: Objective;
  readonly directions: readonly Direction[];
  readonly parameters: BoostingParameters & { maxDepth: number };
}

export interface RoundRequest {
  /** Encoded, and marked `constant`. */
  readonly setting: Uint8Array;
  readonly iteration: number;
  readonly quantization: Quantization;
  /** For each tree of the round before, the least worth of its splits. */
  readonly leastWorths: readonly number[];
}

/** All that is kept of a tree, in a checkpoint too. */
export interface GrownTree {
  readonly stored: StoredTree;
  readonly addend: Round["trees"][number];
  readonly importances: ReadonlyMap<number, number>;
  readonly depth: number;
  readonly leastWorth: number;
}

export interface Grown {
  readonly before: Means;
  readonly trees: readonly GrownTree[];
  readonly passes: number;
}

type Prepared = Setting & { readonly shelf: Shelf; readonly drawFeatures: DrawFeatures };

/** Only the last fit's, as a worker keeps the settings of all of a job's fits. */
let last: { encoded: Uint8Array; prepared: Prepared } | undefined;

function prepare(encoded: Uint8Array): Prepared {
  if (last?.encoded === encoded) return last.prepared;
  const setting = decode<Setting>(encoded);
  const { binning, isSparse, parameters } = setting;
  const shelf = new Shelf(
    layoutOf(setting).cells,
    sparseColumns(binning, isSparse ? [...binning.binCounts.keys()] : []),
  );
  last = {
    encoded,
    prepared: { ...setting, shelf, drawFeatures: featureDrawer(binning, { ...parameters, numTrees: 1 }) },
  };
  return last.prepared;
}

/** The most that a round's histograms may take on a compute thread. */
const MOST_LED_BYTES = 64 << 20;

export function isSmall(setting: Setting): boolean {
  const { maxDepth, maxLeaves = Infinity } = setting.parameters;
  const nodes = setting.objective.intercepts.length * (Math.min(2 ** (maxDepth - 1), 2 * maxLeaves) + 1);
  return 24 * layoutOf(setting).cells * nodes <= MOST_LED_BYTES;
}

export const roundRoutine: Routine<Boosted, RoundRequest, Grown> = { name: "boosting-grow", run: growRound };

async function growRound(runPass: RunPass<Boosted>, request: RoundRequest): Promise<Grown> {
  const setting = prepare(request.setting);
  const { objective, binning, directions, parameters } = setting;
  const criterion = new GradientCriterion(request.quantization, parameters);
  const [{ intercepts }, bounds] = [objective, criterion.boundsFor(objective.longestStep ?? Infinity)];
  const trees = intercepts.map(
    (_, margin) => new GrowingTree(request.iteration * intercepts.length + margin, criterion, bounds),
  );
  const growth = { ...setting, criterion };
  const guesses = new Map(trees.map((tree, margin) => [tree, 0.8 * (request.leastWorths[margin] ?? 0)]));
  const order = parameters.maxLeaves
    ? new BestFirst(parameters.maxLeaves, (tree) => guesses.get(tree) ?? 0)
    : byLevel();
  const counter = new GradientCounter(runPass, trees, growth);
  const levels = {
    rows: parameters.levelSmoothing,
    get noise(): number {
      return parameters.levelPenalty * (counter.means as Means).noise;
    },
  };
  const restraints = { levels, directions, thresholdsPerNode: parameters.thresholdsPerNode };
  let passes = 0;
  for await (const _ of growTrees(trees, { ...growth, counter, order, restraints })) passes++;

  if (objective.loss.kind === "pinball") {
    const found = await leafQuantiles(runPass, trees[0], binning, objective.loss.quantile);
    for (const [leaf, step] of keptInOrder(found.quantiles, trees[0]))
      trees[0].setValue(leaf, parameters.stepSize * step + 0);
    passes += found.passes;
  }
  return { before: counter.means as Means, trees: trees.map((tree) => finished(tree, binning)), passes };
}

function finished(tree: GrowingTree, binning: Binning): GrownTree {
  const [stored, program] = [tree.store(binning), programOf(tree, binning, tree.leaves)];
  const values = new Float64Array(numbersIn(program)).map((leaf) => stored.values[leaf] ?? 0);
  return {
    stored,
    addend: { program, values },
    importances: tree.importances(),
    depth: tree.depth,
    leastWorth: tree.leastWorth,
  };
}

/** A round of no trees, for the means after the last. */
export async function endRounds(cluster: Cluster, rows: Dataset<Boosted>): Promise<Grown> {
  const { losses } = await cluster.run(levelPass, rows, { trees: [], cells: 0, wantsLosses: true });
  return { before: meansOf(resultsOf(losses)), trees: [], passes: 1 };
}
