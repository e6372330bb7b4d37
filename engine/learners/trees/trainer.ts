import { counted, KeelfitError } from "../../errors.ts";
import type { DriverContext } from "../../passes/contract.ts";
import { gridShift, total } from "../../passes/sums.ts";
import type { Trained, Trainer, TrainingSet } from "../trainer.ts";
import { assertLabelVaries } from "../trainer.ts";
import { baggingFor } from "./bagging.ts";
import { Impurity } from "./criterion.ts";
import { featureDrawer } from "./feature-subsets.ts";
import { type Summary, summarizeFeatures, summaryPasses } from "./feature-summary.ts";
import { ForestCounter } from "./forest-counter.ts";
import { growTrees } from "./grow.ts";
import { GrowingTree, ROOT } from "./growing-tree.ts";
import { binStage, histogramPass, type Statistics } from "./histogram-pass.ts";
import { importancesOf } from "./importances.ts";
import { byLevel } from "./orders.ts";
import { outOfBagError, outOfBagPass } from "./out-of-bag.ts";
import type { Forest, ForestParameters, TreeParameters } from "./schema.ts";

const shared = { passes: [...summaryPasses, histogramPass, outOfBagPass], stages: [binStage] };

/** A decision tree is a forest of one, which sees every row and every feature. */
const SINGLE_TREE = {
  numTrees: 1,
  bootstrap: false,
  subsamplingRate: 1,
  featureSubsetStrategy: "all",
  outOfBagError: false,
};

export const decisionTree: Trainer<TreeParameters, Forest & { learner: "decisionTree" }> = {
  ...shared,
  train: (context, data, parameters) => trainForest("decisionTree", context, data, { ...parameters, ...SINGLE_TREE }),
};

export const randomForest: Trainer<ForestParameters, Forest & { learner: "randomForest" }> = {
  ...shared,
  train: (context, data, parameters) => trainForest("randomForest", context, data, parameters),
};

async function trainForest<Name>(
  learner: Name,
  context: DriverContext,
  data: TrainingSet,
  parameters: ForestParameters,
): Promise<Trained<Forest & { learner: Name }>> {
  const { schema, rows } = data;
  const summary = await summarizeFeatures(context.cluster, data, parameters);
  const { binning } = summary;
  const examples = data.examples.through(binStage, binning);
  const bagging = baggingFor(parameters);
  const statistics = statisticsFor(data, summary);
  const criterion = new Impurity(statistics, parameters.impurity);
  const grown = Array.from({ length: parameters.numTrees }, (_, index) => new GrowingTree(index, criterion));
  const counter = new ForestCounter(context, { examples, binning, bagging, statistics, parameters }, data.isSparse);
  const growth = {
    criterion,
    binning,
    parameters,
    counter,
    order: byLevel(),
    drawFeatures: featureDrawer(binning, parameters),
  };
  let [depth, passes] = [0, 0];
  for await (const step of growTrees(grown, growth)) {
    [depth, passes] = [step.depth, passes + 1];
    context.progress({ stage: "fit", rows, depth, passes, fraction: step.levels / Math.max(1, parameters.maxDepth) });
  }
  const trees = grown.filter((tree) => tree.weightOf(ROOT) > 0);
  if (trees.length < grown.length) {
    const problem = `${counted(grown.length - trees.length, "tree")} drew no training rows`;
    const remedy = "Raise subsamplingRate, set bootstrap to false, or train on more rows.";
    if (trees.length === 0) throw new KeelfitError("data", `All ${problem}. ${remedy}`);
    context.warn(`${problem}, and the forest has only the others. ${remedy}`);
  }
  if (depth === 0 && parameters.maxDepth > 0) {
    context.warn(
      "No split gains anything, so every row gets one prediction. Check the features, minInstancesPerNode and minInfoGain.",
    );
  }

  const forest = { trees: trees.map((tree) => tree.store(binning)) };
  const bags = trees.map(({ index }) => index);
  const outOfBag = parameters.outOfBagError &&
    bagging && { outOfBagError: await outOfBagError(context.cluster, { examples, schema }, forest, bagging, bags) };
  const nodes = total(forest.trees.map(({ features }) => features.length));
  return {
    fitted: { learner, ...forest },
    fit: { passes, features: binning.binCounts.length, trees: trees.length, depth, nodes, ...outOfBag },
    tables: {
      "importances.csv": importancesOf(
        trees.map((tree) => tree.importances()),
        schema.features,
        "apart",
      ),
    },
  };
}

function statisticsFor(data: TrainingSet, { label, totalWeight }: Summary): Statistics {
  const [{ schema, rows, largestWeight }, { mean, min, max }] = [data, label];
  const classCount = schema.label.classes.length;
  const weighted = schema.weight !== null;
  // A grid has room for eight times its bound, which is as often as a row can be in a bag.
  const mostWeight = Math.min(rows * largestWeight, 2 * totalWeight);
  const weightShift = gridShift(mostWeight);
  if (classCount > 0) {
    return { classCount, weighted, size: classCount + Number(weighted), centre: 0, weightShift, labelShift: 0 };
  }
  assertLabelVaries(data, label);
  const bound = mostWeight * (max - min);
  // Centring on a round number near the mean keeps precision under a large offset, and keeps whole labels whole.
  const coarse = gridShift(max - min) * 2 ** 48;
  return {
    classCount,
    weighted,
    size: 2 + Number(weighted),
    centre: mean + coarse - coarse,
    weightShift,
    labelShift: gridShift(2 * bound),
  };
}
