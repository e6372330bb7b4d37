/** Spark's regression metrics, and the deviance. */

import { type Moments, mergeMoments, momentsOf } from "../../columns/moments.ts";
import type { ExampleSets, Examples } from "../../examples/examples.ts";
import { BLOCK_ROWS, borrowWorkspace } from "../../kernels/workspace.ts";
import { predictorOf } from "../../learners/compiled.ts";
import type { Variance } from "../../learners/linear/distribution.ts";
import { addSums, LossBlock, type LossSums } from "../../learners/linear/family.ts";
import type { Cluster, Dataset } from "../../passes/contract.ts";
import { perPartitionPass, resultsOf, total } from "../../passes/sums.ts";
import { mix } from "../../random.ts";
import { aroundLoss, effectiveRows, type Interval, type Intervals, momentsOfWeights } from "../intervals.ts";
import type { Evaluated, Extent, Scoring } from "../task.ts";
import { MOST_POINTS } from "../task.ts";
import type { RegressionDiagnostics, RegressionMetrics } from "./metrics.ts";
import { valuesFrom } from "./predictions.ts";

/** Sums over the rows, each times its weight. */
interface Errors {
  absolute: number;
  squared: number;
  fourth: number;
  /** With d a label less their mean and e its error: d^3, d^4, e^2 d and e^2 d^2. */
  mixed: number[];
  deviance?: LossSums;
  label: Moments;
  weights: Moments;
  sample: RegressionDiagnostics["sample"];
}

interface Request {
  readonly split: number;
  /** A model, or the one value that is predicted. */
  readonly predictor: Scoring | number;
  readonly variance: Variance | undefined;
  /** The sample has one row in so many. */
  readonly spacing: number;
}

export const errorsPass = perPartitionPass<ExampleSets, Request, Errors>(
  "regression-errors",
  ({ data, index }, { split, predictor, variance, spacing }) => {
    const examples = data.splits[split];
    const [{ rows, weights }, targets] = [examples, examples.targets as Float64Array];
    const predictions =
      typeof predictor === "number" ? new Float64Array(rows).fill(predictor) : valuesFrom(predictor, examples);
    const [label, mixed] = [momentsOf(targets, weights), new Float64Array(4)];
    let absolute = 0;
    let squared = 0;
    let fourth = 0;
    for (let row = 0; row < rows; row++) {
      const weight = weights ? weights[row] : 1;
      const error = predictions[row] - targets[row];
      absolute += weight * Math.abs(error);
      squared += weight * error * error;
      fourth += weight * error * error * error * error;
      const apart = targets[row] - label.mean;
      mixed[0] += weight * apart * apart * apart;
      mixed[1] += weight * apart * apart * apart * apart;
      mixed[2] += weight * error * error * apart;
      mixed[3] += weight * error * error * apart * apart;
    }
    const sample: Errors["sample"] = [];
    for (let row = (mix(index) >>> 0) % spacing; row < rows; row += spacing)
      sample.push([predictions[row], targets[row]]);
    const deviance = variance === undefined ? undefined : halfDevianceOf(predictions, examples, variance);
    return {
      absolute,
      squared,
      fourth,
      deviance,
      mixed: [...mixed],
      label,
      weights: momentsOfWeights(examples),
      sample,
    };
  },
);

function halfDevianceOf(means: Float64Array, examples: Examples, variance: Variance): LossSums {
  const workspace = borrowWorkspace();
  // A probability may have been rounded to 0 or 1.
  const bounds = variance === "binomial" ? ([1e-15, 1 - 1e-15] as const) : ([-Infinity, Infinity] as const);
  const loss = { kind: "deviance", variance, link: 1, scale: 1, shift: 0, offsetScale: 0, bounds } as const;
  const block = new LossBlock(workspace, examples, loss, 1);
  for (let first = 0; first < means.length; first += BLOCK_ROWS) {
    workspace.write(means.subarray(first, first + BLOCK_ROWS), block.margins);
    block.evaluate(first, Math.min(BLOCK_ROWS, means.length - first));
  }
  return block.sums;
}

export async function measureErrors(
  cluster: Cluster,
  examples: Dataset<ExampleSets>,
  scoring: Scoring,
  { rows, trialMetric }: Extent,
): Promise<Evaluated | undefined> {
  // A model with no family of its own may be tuned by the Gaussian's.
  const variance =
    predictorOf(scoring.learner, "regression").varianceOf?.(scoring.compiled) ??
    (trialMetric === "deviance" ? 0 : undefined);
  const errorsOf = async (predictor: Scoring | number): Promise<Errors> => {
    const request = { split: scoring.split, predictor, variance, spacing: Math.ceil(rows / MOST_POINTS) };
    return sumOf(resultsOf(await cluster.run(errorsPass, examples, request)));
  };
  const errors = await errorsOf(scoring);
  if (errors.label.weight === 0) return undefined;
  return {
    metrics: metricsOf(errors),
    guess: [errors.label.mean],
    ofGuess: async ([mean]) => metricsOf(await errorsOf(mean)),
    intervals: () => intervalsOf(errors),
    diagnose: () => ({ task: "regression", sample: errors.sample }),
    tables: {},
  };
}

function sumOf(parts: readonly Errors[]): Errors {
  const [absolute, squared, fourth] = (["absolute", "squared", "fourth"] as const).map((key) =>
    total(parts.map((part) => part[key])),
  );
  const [label, weights] = (["label", "weights"] as const).map((key) =>
    parts.map((part) => part[key]).reduce(mergeMoments),
  );
  const deviance = parts[0].deviance && parts.map((part) => part.deviance as LossSums).reduce(addSums);
  const moved = parts.map(({ mixed: [cubes, fourths, once, twice], label: own, squared }) => {
    const gap = own.mean - label.mean;
    return [
      cubes + 3 * gap * own.squares + own.weight * gap ** 3,
      fourths + 4 * gap * cubes + 6 * gap * gap * own.squares + own.weight * gap ** 4,
      once + gap * squared,
      twice + 2 * gap * once + gap * gap * squared,
    ];
  });
  const mixed = moved[0].map((_, at) => total(moved.map((sums) => sums[at])));
  return { absolute, squared, fourth, mixed, deviance, label, weights, sample: parts.flatMap(({ sample }) => sample) };
}

function metricsOf({ absolute, squared, deviance, label: { weight, squares } }: Errors): RegressionMetrics {
  return {
    rmse: Math.sqrt(squared / weight),
    mae: absolute / weight,
    r2: squares > 0 ? 1 - squared / squares : null,
    ...(deviance && { deviance: Number.isFinite(deviance.loss) ? (2 * deviance.loss) / weight : null }),
  };
}

function intervalsOf({
  absolute,
  squared,
  fourth,
  mixed,
  deviance,
  label: { weight, squares },
  weights,
}: Errors): Intervals {
  const around = (sum: number, ofSquares: number): Interval =>
    aroundLoss(sum / weight, ofSquares / weight - (sum / weight) ** 2, effectiveRows(weights));
  // By the delta method, the ratio of the two sums of squares varies as the mean of (e^2 - ratio d^2) / variance does.
  const ratio = squared / squares;
  const spread = ((fourth - 2 * ratio * mixed[3] + ratio * ratio * mixed[1]) * weight) / (squares * squares);
  const [low, high] = aroundLoss(ratio, spread, effectiveRows(weights));
  return {
    rmse: around(squared, fourth).map(Math.sqrt) as Interval,
    mae: around(absolute, squared),
    ...(squares > 0 && { r2: [1 - high, 1 - low] }),
    ...(deviance && Number.isFinite(deviance.loss) && { deviance: around(2 * deviance.loss, 4 * deviance.squares) }),
  };
}
