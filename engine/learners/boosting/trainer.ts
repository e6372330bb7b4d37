import { KeelfitError, withCommas } from "../../errors.ts";
import { log } from "../../kernels/math.ts";
import type { Cluster, Dataset, DriverContext } from "../../passes/contract.ts";
import { resultsOf, total } from "../../passes/sums.ts";
import type { Trainer, TrainingSet } from "../trainer.ts";
import { assertLabelVaries } from "../trainer.ts";
import type { Direction } from "../trees/criterion.ts";
import { subsetDrawer, subsetSize } from "../trees/feature-subsets.ts";
import { featureSummaryPass, summarizeFeatures } from "../trees/feature-summary.ts";
import { MOST_NODES, splittable } from "../trees/grow.ts";
import type { GrowingTree } from "../trees/growing-tree.ts";
import { importancesOf } from "../trees/importances.ts";
import { GradientCriterion } from "./criterion.ts";
import { type Growth, growRound, treeOf } from "./grow.ts";
import { levelPass } from "./level-pass.ts";
import { directionsOf } from "./monotone.ts";
import { quantizationFor } from "./quantization.ts";
import { routesOf } from "./routes.ts";
import type { BoostedModel, BoostingParameters } from "./schema.ts";
import { type Boosted, lossesPass, type Round, roundStage, type Start, startStage } from "./stages.ts";

export const trainer: Trainer<BoostingParameters, BoostedModel> = {
  passes: [featureSummaryPass, levelPass, lossesPass],
  stages: [startStage, roundStage],

  async train(context, data, parameters) {
    const directions = directionsOf(parameters, data.schema);
    const start = await startFor(context, data, parameters);
    const growth = growthFor(start, directions);
    const { binning, intercepts } = start;
    let rows = data.examples.through(startStage, start);
    const [trees, losses]: [GrowingTree[], Losses[]] = [[], []];
    const first = await lossesOf(context.cluster, rows);
    let [passes, nodes] = [1, 0];

    while (losses.length < parameters.maxIter && !hasStalled(losses, parameters)) {
      const [iteration, { noise }] = [losses.length, losses.at(-1) ?? first];
      // A checkpoint keeps the splits, which are far smaller than the histograms.
      const grown = await context.remember(["round", rows], (cluster) =>
        growRound(cluster, rows, growth, { iteration, noise }),
      );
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

async function startFor(context: DriverContext, data: TrainingSet, parameters: BoostingParameters): Promise<Start> {
  const summary = await summarizeFeatures(context.cluster, data, parameters);
  const { binning, label, classWeights, totalWeight, medianWeight } = summary;
  const firstBins = [0];
  for (const count of binning.binCounts) firstBins.push(firstBins[firstBins.length - 1] + count);
  const isRegression = classWeights.length === 0;
  if (isRegression) assertLabelVaries(data, label);
  const logs = classWeights.map((weight) => log(Math.max(weight / totalWeight, 1e-9)));
  const quantization = quantizationFor(
    { largest: data.largestWeight / medianWeight, total: Math.fround(totalWeight / medianWeight) },
    isRegression ? { slope: 2 * (label.max - label.min), curvature: 1 } : { slope: 1, curvature: 0.5 },
  );
  if (quantization.unitWeight > 1) {
    const problem = `The largest weight is ${(data.largestWeight / medianWeight).toPrecision(2)} times the median`;
    context.warn(
      `${problem}, so boosting may round away what the other rows say. Cap ${data.schema.weight} in a step.`,
    );
  }
  return {
    ...{ binning, firstBins, parameters, quantization, medianWeight },
    intercepts: isRegression ? [label.mean] : logs.length === 2 ? [logs[1] - logs[0]] : logs,
    loss: isRegression ? { kind: "squared", centre: 0, scale: 1 } : { kind: "logistic" },
  };
}

function growthFor(start: Start, directions: readonly Direction[]): Growth {
  const { binning, parameters } = start;
  const size = subsetSize({ ...parameters, numTrees: 1 }, binning.binCounts.length);
  const drawFeatures = subsetDrawer(splittable(binning), size, parameters.seed);
  return { ...start, criterion: new GradientCriterion(start), directions, drawFeatures };
}

function roundOf(trees: readonly GrowingTree[], iteration: number, { firstBins }: Growth): Round {
  const valuesOf = (tree: GrowingTree): Float64Array =>
    new Float64Array(tree.tests.map((test, node) => (test ? 0 : tree.valuesOf(node)[0])));
  return { iteration, trees: trees.map((tree) => ({ ...routesOf(tree, firstBins), values: valuesOf(tree) })) };
}

/** Means. With no validation rows, theirs is NaN, which is neither lower nor higher than any other. */
interface Losses {
  train: number;
  validation: number;
  /** The variance of a sum of slopes, over its curvature, in the rounded gradients' units. */
  noise: number;
}

async function lossesOf(cluster: Cluster, rows: Dataset<Boosted>): Promise<Losses> {
  const parts = resultsOf(await cluster.run(lossesPass, rows, null));
  const ratioAt = (at: number): number =>
    total(parts.map((part) => part[at][0])) / total(parts.map((part) => part[at][1]));
  return { train: ratioAt(0), validation: ratioAt(1), noise: ratioAt(2) || 0 };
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
