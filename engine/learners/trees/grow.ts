/**
 * Grows all the trees of a forest together, level by level. Each pass takes as many waiting nodes as
 * its histograms have room for. How nodes are grouped into passes changes nothing in the trees.
 */
import { KeelfitError, withCommas } from "../../errors.ts";
import type { Dataset, DriverContext } from "../../passes/contract.ts";
import type { Bagging } from "./bagging.ts";
import type { Binning } from "./bins.ts";
import { Impurity } from "./criterion.ts";
import { subsetDrawer, subsetSize } from "./feature-subsets.ts";
import { GrowingTree, isLeftChild, ROOT } from "./growing-tree.ts";
import { type BinnedSets, histogramPass, type Statistics } from "./histogram-pass.ts";
import { type Program, ProgramBuilder, type Test } from "./program.ts";
import type { ForestParameters } from "./schema.ts";
import { type Split, Splitter } from "./splitter.ts";

/** 32 MB of histograms for each thread, however deep the trees. A pass always takes at least one node. */
const CELLS_PER_PASS = 1 << 22;

/**
 * The coordinator holds the whole forest, and so does every thread that scores it. Eight levels in a set cost
 * about as much as a node.
 */
export const MOST_NODES = 8_000_000;

export interface Growth {
  readonly examples: Dataset<BinnedSets>;
  readonly rows: number;
  readonly binning: Binning;
  readonly bagging: Bagging | undefined;
  readonly statistics: Statistics;
  readonly parameters: ForestParameters;
  readonly cellsPerPass?: number;
}

interface Waiting {
  readonly tree: GrowingTree;
  readonly node: number;
}

interface Requested extends Waiting {
  readonly features: readonly number[];
  /** Where the histogram of each of them starts. */
  readonly firstCells: readonly number[];
}

interface Outcome {
  /** A root's statistics. Those of any other node come from its parent's split. */
  readonly root?: Float64Array;
  readonly split?: Split;
}

export async function growTrees(
  context: DriverContext,
  growth: Growth,
): Promise<{ trees: GrowingTree[]; depth: number; passes: number }> {
  const { examples, rows, binning, bagging, statistics, parameters, cellsPerPass = CELLS_PER_PASS } = growth;
  const criterion = new Impurity(statistics, parameters.impurity);
  const splitter = new Splitter(criterion, binning, parameters);
  const drawFeatures = subsetDrawer(
    splittable(binning),
    subsetSize(parameters, binning.binCounts.length),
    parameters.seed,
  );
  const trees = Array.from({ length: parameters.numTrees }, (_, index) => new GrowingTree(index, criterion));
  const outcomeOf = (
    { tree, node, features, firstCells }: Requested,
    histograms: Float64Array,
    depth: number,
  ): Outcome => {
    const root = node === ROOT ? splitter.sumOf(histograms, firstCells[0], features[0]) : undefined;
    if (depth >= parameters.maxDepth) return { root };
    const leastWeight = parameters.minWeightFractionPerNode * (root ? criterion.weight(root) : tree.weightOf(ROOT));
    const split = splitter.bestSplit(root ?? tree.statisticsOf(node), features, histograms, firstCells, leastWeight);
    return { root, split };
  };
  let waiting: Waiting[] = trees.map((tree) => ({ tree, node: ROOT }));
  let [deepest, passes, size] = [0, 0, 0];

  for (let depth = 0; waiting.length > 0; depth++) {
    const next: Waiting[] = [];
    for (let done = 0; done < waiting.length; ) {
      const requested: Requested[] = [];
      let cells = 0;
      for (; done < waiting.length; done++) {
        const features = drawFeatures(waiting[done].tree.index, waiting[done].node);
        const needed = features.reduce((bins, feature) => bins + binning.binCounts[feature], 0) * statistics.size;
        if (cells > 0 && cells + needed > cellsPerPass) break;
        const firstCells = features.map((feature) => {
          const first = cells;
          cells += binning.binCounts[feature] * statistics.size;
          return first;
        });
        requested.push({ ...waiting[done], features, firstCells });
      }
      const request = { program: programFor(requested, binning), bagging, statistics, cells };
      // A checkpoint keeps the splits, which are far smaller than the histograms.
      const outcomes = await context.remember(["splits", examples, request, parameters], async (cluster) => {
        const histograms = await cluster.run(histogramPass, examples, request);
        return requested.map((node) => outcomeOf(node, histograms, depth));
      });

      for (const [at, { tree, node }] of requested.entries()) {
        const { root, split } = outcomes[at];
        if (root) tree.setRoot(root);
        if (!split) continue;
        const left = tree.split(node, split);
        deepest = depth + 1;
        size += 2 + ("levels" in split.test ? split.test.levels.length / 8 : 0);
        if (size > MOST_NODES) throw tooLarge(deepest);
        for (const [i, side] of [split.left, split.right].entries()) {
          const canSplit = criterion.rows(side) >= 2 * parameters.minInstancesPerNode && !criterion.isPure(side);
          if (canSplit && depth + 1 < parameters.maxDepth) next.push({ tree, node: left + i });
        }
      }
      const fraction = (depth + done / waiting.length) / Math.max(1, parameters.maxDepth);
      context.progress({ stage: "fit", rows, depth: deepest, passes: ++passes, fraction });
    }
    waiting = next;
  }
  return { trees, depth: deepest, passes };
}

function tooLarge(depth: number): KeelfitError {
  const problem = `At depth ${depth} the trees outgrew the limit of about ${withCommas(MOST_NODES)} nodes`;
  return new KeelfitError("failed", `${problem}. Lower maxDepth or numTrees, or raise minInstancesPerNode.`);
}

/**
 * Constant features would only waste a node's draw. If all are constant, one of them still gives the root its
 * statistics.
 */
export function splittable({ thresholds, binCounts }: Binning): number[] {
  const features = [...binCounts.keys()].filter(
    (feature) => binCounts[feature] > (feature < thresholds.length ? 1 : 2),
  );
  return features.length > 0 ? features : [0];
}

/**
 * The requested nodes and the paths down to them, and nothing else: other rows leave at the first split that
 * they can.
 */
function programFor(requested: readonly Requested[], binning: Binning): Program {
  const builder = new ProgramBuilder(binning);
  const built = new Map<number, number>();
  for (const [i, { tree, node, features, firstCells }] of requested.entries()) {
    if (tree !== requested[i - 1]?.tree) built.clear();
    let [child, childAt, isNew] = [node, builder.count(features, firstCells), true];
    while (isNew && child !== ROOT) {
      const parent = tree.parents[child];
      isNew = !built.has(parent);
      const parentAt = built.get(parent) ?? builder.split(tree.tests[parent] as Test);
      built.set(parent, parentAt);
      builder.attach(parentAt, isLeftChild(child), childAt);
      [child, childAt] = [parent, parentAt];
    }
    if (isNew) builder.root(tree.index, childAt);
  }
  return builder.build();
}
