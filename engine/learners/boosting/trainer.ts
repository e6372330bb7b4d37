import { KeelfitError, withCommas } from "../../errors.ts";
import { log } from "../../kernels/math.ts";
import type { Cluster, Dataset } from "../../passes/contract.ts";
import { resultsOf, total } from "../../passes/sums.ts";
import type { Trainer, TrainingSet } from "../trainer.ts";
import { assertLabelVaries } from "../trainer.ts";
import { subsetDrawer, subsetSize } from "../trees/feature-subsets.ts";
import { featureSummaryPass, summarizeFeatures } from "../trees/feature-summary.ts";
import { MOST_NODES, splittable } from "../trees/grow.ts";
import type { GrowingTree } from "../trees/growing-tree.ts";
import { importancesOf } from "../trees/importances.ts";
import { Splitter } from "../trees/splitter.ts";
import { GradientCriterion } from "./criterion.ts";
import { type Growth, growRound, treeOf } from "./grow.ts";
import { levelPass } from "./level-pass.ts";
import { routesOf } from "./routes.ts";
import type { BoostedModel, BoostingParameters } from "./schema.ts";
import { type Boosted, lossesPass, type Round, roundStage, type Start, startStage } from "./stages.ts";

export const trainer: Trainer<BoostingParameters, BoostedModel> = {
  passes: [featureSummaryPass, levelPass, lossesPass],
  stages: [startStage, roundStage],

  async train(context, data, parameters) {
    const start = await startFor(context.cluster, data, parameters);
    const growth = growthFor(start);
    const { binning, intercepts } = start;
    let rows = data.examples.through(startStage, start);
    const [trees, losses]: [GrowingTree[], Losses[]] = [[], []];
    let [passes, nodes] = [0, 0];

    while (losses.length < parameters.maxIter && !hasStalled(losses, parameters)) {
      const iteration = losses.length;
      // A checkpoint keeps the splits, which are far smaller than the histograms.
      const grown = await context.remember(["round", rows], (cluster) => growRound(cluster, rows, growth, iteration));
      const round = grown.plans.map((plan, margin) => treeOf(plan, trees.length + margin, growth.criterion));
      trees.push(...round);
      nodes += total(round.map(({ tests }) => tests.length));
      if (nodes > MOST_NODES) {
        throw new KeelfitError(
          "failed",
          `The trees outgrew the limit of ${withCommas(MOST_NODES)} nodes. Lower maxDepth or maxIter.`,
        );
      }
      rows = rows.through(roundStage, roundOf(round, iteration + 1, growth));
      losses.push(await lossesOf(context.cluster, rows));
      passes += grown.passes + 1;
      const progress = {
        iteration: losses.length,
        objective: losses[iteration].train,
        fraction: losses.length / parameters.maxIter,
      };
      context.progress({ stage: "fit", rows: data.rows, passes, ...progress });
    }

    const iterations = bestIteration(losses);
    const kept = trees.slice(0, iterations * intercepts.length);
    if (iterations < parameters.maxIter) {
      const said = `Boosting kept ${iterations} of ${parameters.maxIter} iterations, where the validation loss was lowest`;
      const remedy =
        losses.length < parameters.maxIter ? " Lower validationTol, or raise validationPatience, to go on." : "";
      context.warn(`${said}.${remedy}`);
    }
    const stored = kept.map((tree) => tree.store(binning));
    const size = {
      trees: kept.length,
      depth: kept.reduce((most, tree) => Math.max(most, tree.depth), 0),
      nodes: total(stored.map(({ features }) => features.length)),
    };
    return {
      fitted: { learner: "gradientBoostedTrees", intercepts: [...intercepts], trees: stored },
      fit: { passes, features: binning.binCounts.length, ...size, iterations, objective: losses[iterations - 1].train },
      tables: { "importances.csv": importancesOf(kept, data.schema.features, "together") },
    };
  },
};

async function startFor(cluster: Cluster, data: TrainingSet, parameters: BoostingParameters): Promise<Start> {
  const { binning, label, classWeights } = await summarizeFeatures(cluster, data, parameters);
  const firstBins = [0];
  for (const count of binning.binCounts) firstBins.push(firstBins[firstBins.length - 1] + count);
  const isRegression = classWeights.length === 0;
  if (isRegression) assertLabelVaries(data, label);
  const logs = classWeights.map((weight) => log(Math.max(weight / total(classWeights), 1e-9)));
  // Every sum of slopes must be a whole number that a double holds. A cell has 43 bits for curvatures, and 2^20 rows.
  const bits = 52 - data.rows.toString(2).length;
  const limit = 2 ** Math.min(30, bits);
  const [steepest, mostCurved] = isRegression ? [2 * (label.max - label.min), 1] : [1, 0.5];
  return {
    ...{ binning, firstBins, parameters },
    intercepts: isRegression ? [label.mean] : logs.length === 2 ? [logs[1] - logs[0]] : logs,
    loss: isRegression ? { kind: "squared", centre: 0, scale: 1 } : { kind: "logistic" },
    quantization: {
      slopeScale: limit / (steepest * data.largestWeight),
      curvatureScale: 2 ** Math.min(21, bits) / (mostCurved * data.largestWeight),
      limit,
    },
  };
}

function growthFor(start: Start): Growth {
  const { binning, quantization, parameters } = start;
  const criterion = new GradientCriterion(quantization, parameters);
  const size = subsetSize({ ...parameters, numTrees: 1 }, binning.binCounts.length);
  const drawFeatures = subsetDrawer(splittable(binning), size, parameters.seed);
  return { ...start, criterion, splitter: new Splitter(criterion, binning, parameters), drawFeatures };
}

function roundOf(trees: readonly GrowingTree[], iteration: number, { firstBins, criterion }: Growth): Round {
  const valuesOf = (tree: GrowingTree): Float64Array =>
    new Float64Array(tree.tests.map((test, node) => (test ? 0 : criterion.leafValues(tree.statisticsOf(node))[0])));
  return { iteration, trees: trees.map((tree) => ({ ...routesOf(tree, firstBins), values: valuesOf(tree) })) };
}

/** Means. With no validation rows, theirs is NaN, which is neither lower nor higher than any other. */
interface Losses {
  train: number;
  validation: number;
}

async function lossesOf(cluster: Cluster, rows: Dataset<Boosted>): Promise<Losses> {
  const parts = resultsOf(await cluster.run(lossesPass, rows, null));
  const meanOf = (split: number): number =>
    total(parts.map((part) => part[split].loss)) / total(parts.map((part) => part[split].weight));
  return { train: meanOf(0), validation: meanOf(1) };
}

/** Whether the last `validationPatience` iterations together took less than `validationTol` off the validation loss. */
function hasStalled(losses: readonly Losses[], { validationPatience, validationTol }: BoostingParameters): boolean {
  if (losses.length <= validationPatience) return false;
  const lowest = (some: readonly Losses[]): number => Math.min(...some.map(({ validation }) => validation));
  return lowest(losses) >= (1 - validationTol) * lowest(losses.slice(0, -validationPatience));
}

/** Counting from 1. */
function bestIteration(losses: readonly Losses[]): number {
  return 1 + losses.reduce((best, { validation }, at) => (validation >= losses[best].validation ? best : at), 0);
}
