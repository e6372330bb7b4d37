import { KeelfitError, withCommas } from "../../errors.ts";
import { encode } from "../../passes/codec.ts";
import { type DriverContext, runRoutine } from "../../passes/contract.ts";
import { digestOf } from "../../passes/digest.ts";
import { constant } from "../../passes/parameters.ts";
import { total } from "../../passes/sums.ts";
import { constantPasses } from "../linear/constant.ts";
import type { Trainer, TrainingSet } from "../trainer.ts";
import { type Summary, summarizeFeatures, summaryPasses } from "../trees/feature-summary.ts";
import { MOST_NODES } from "../trees/grow.ts";
import { importancesOf } from "../trees/importances.ts";
import { MOST_DEPTH } from "../trees/stored-tree.ts";
import { digitsPass } from "./leaf-quantiles.ts";
import { levelPass } from "./level-pass.ts";
import { bestIteration, hasStalled, type Means } from "./losses.ts";
import { directionsOf } from "./monotone.ts";
import { limitsAfter, objectiveFor } from "./objective.ts";
import { besideOffsets, lessOffsetsStage, withOffsetsInLabels } from "./offsets.ts";
import { quantizationFor, type Weights } from "./quantization.ts";
import { endRounds, type GrownTree, isSmall, roundRoutine, type Setting } from "./round.ts";
import { type BoostedModel, type BoostingParameters, DEFAULT_DEPTH } from "./schema.ts";
import { roundStage, type Start, startStage } from "./stages.ts";

export const trainer: Trainer<BoostingParameters, BoostedModel> = {
  passes: [...summaryPasses, ...constantPasses, levelPass, digitsPass],
  stages: [lessOffsetsStage, startStage, roundStage],
  routines: [roundRoutine],

  async train(context, loaded, given) {
    const data = withOffsetsInLabels(loaded, given);
    const parameters = { ...given, maxDepth: given.maxDepth ?? (given.maxLeaves ? MOST_DEPTH : DEFAULT_DEPTH) };
    const directions = directionsOf(parameters, data.schema);
    const summary = await summarizeFeatures(context.cluster, data, parameters);
    const objective = await besideOffsets(context.cluster, data, objectiveFor(data, summary, parameters));
    const weights = weightsOf(context, data, summary);
    const [{ binning, medianWeight }, { intercepts, loss, link }] = [summary, objective];
    const start: Start = {
      ...{ fit: digestOf([data.examples, parameters]).toString("hex"), isSparse: data.isSparse ?? false },
      ...{ binning, intercepts, loss, medianWeight, hasWeights: data.schema.weight !== null },
      sampling: { seed: parameters.seed, subsamplingRate: parameters.subsamplingRate },
    };
    const setting: Setting = { binning, isSparse: start.isSparse, objective, directions, parameters };
    const encoded = constant(encode(setting));
    let quantization = quantizationFor(weights, objective.limits);
    let rows = data.examples.through(startStage, { start, quantization });
    /** The means are those after each round. */
    const [trees, means]: [GrownTree[], Means[]] = [[], []];
    let [passes, nodes] = [0, 0];

    for (let iteration = 0; ; iteration++) {
      const leastWorths = trees.slice(-intercepts.length).map(({ leastWorth }) => leastWorth);
      const request = { setting: encoded, iteration, quantization, leastWorths };
      // A checkpoint keeps the splits, which are far smaller than the histograms.
      const grown = await context.remember(["round", rows], (cluster) =>
        iteration < parameters.maxIter
          ? runRoutine(cluster, roundRoutine, rows, request, isSmall(setting))
          : endRounds(cluster, rows),
      );
      passes += grown.passes;
      if (iteration > 0) {
        means.push(grown.before);
        const progress = { iteration, objective: grown.before.train, fraction: iteration / parameters.maxIter };
        context.progress({ stage: "fit", rows: data.rows, passes, ...progress });
      }
      if (iteration === parameters.maxIter || hasStalled(means, parameters)) break;
      trees.push(...grown.trees);
      nodes += total(grown.trees.map(({ addend }) => addend.values.length));
      if (nodes > MOST_NODES) {
        const problem = `The trees outgrew the limit of ${withCommas(MOST_NODES)} nodes`;
        throw new KeelfitError("failed", `${problem}. Lower ${given.maxLeaves ? "maxLeaves" : "maxDepth"} or maxIter.`);
      }
      const added = grown.trees.map(({ addend }) => addend);
      const change = added[0].values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
      quantization = quantizationFor(weights, limitsAfter(objective, grown.before.largest, change));
      const next = iteration + 1 < parameters.maxIter ? { quantization } : {};
      rows = rows.through(roundStage, { iteration: iteration + 1, trees: added, ...next });
    }

    const iterations = bestIteration(means);
    const kept = trees.slice(0, iterations * intercepts.length);
    if (iterations < parameters.maxIter) {
      const said = `Boosting kept ${iterations} of ${parameters.maxIter} iterations, where the validation loss was lowest`;
      const remedy =
        means.length < parameters.maxIter ? " Lower validationTol, or raise validationPatience, to go on." : "";
      context.warn(`${said}.${remedy}`);
    }
    const stored = kept.map((tree) => tree.stored);
    const size = {
      trees: kept.length,
      depth: kept.reduce((most, tree) => Math.max(most, tree.depth), 0),
      nodes: total(stored.map(({ features }) => features.length)),
    };
    return {
      fitted: {
        learner: "gradientBoostedTrees",
        intercepts: [...intercepts],
        trees: stored,
        ...(loss.kind === "tweedie" && { link, variancePower: loss.power }),
      },
      ...(means[0].validation >= 0 && { heldOutLosses: means.map(({ validation }) => validation) }),
      fit: { passes, features: binning.binCounts.length, ...size, iterations, objective: means[iterations - 1].train },
      tables: {
        "importances.csv": importancesOf(
          kept.map(({ importances }) => importances),
          data.schema.features,
          "together",
        ),
      },
    };
  },
};

function weightsOf(context: DriverContext, data: TrainingSet, { totalWeight, medianWeight }: Summary): Weights {
  const weights = { largest: data.largestWeight / medianWeight, total: Math.fround(totalWeight / medianWeight) };
  if (quantizationFor(weights, { slope: 1, curvature: 1 }).unitWeight > 1) {
    const problem = `The largest weight is ${weights.largest.toPrecision(2)} times the median`;
    context.warn(
      `${problem}, so boosting may round away what the other rows say. Cap ${data.schema.weight} in a step.`,
    );
  }
  return weights;
}
