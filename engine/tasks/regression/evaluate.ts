/** Spark's regression metrics. */

import { type Moments, mergeMoments, momentsOf } from "../../columns/moments.ts";
import type { ExampleSets } from "../../examples/examples.ts";
import type { Cluster, Dataset } from "../../passes/contract.ts";
import { perPartitionPass, resultsOf, total } from "../../passes/sums.ts";
import { mix } from "../../random.ts";
import type { Evaluated, Extent, Scoring } from "../task.ts";
import { MOST_POINTS } from "../task.ts";
import type { RegressionDiagnostics } from "./metrics.ts";
import { valuesFrom } from "./predictions.ts";

interface Errors {
  squared: number;
  absolute: number;
  label: Moments;
  sample: RegressionDiagnostics["sample"];
}

/** The sample has one row in `spacing`. */
type Request = Scoring & { spacing: number };

export const errorsPass = perPartitionPass<ExampleSets, Request, Errors>(
  "regression-errors",
  ({ data, index }, scoring) => {
    const examples = data.splits[scoring.split];
    const targets = examples.targets as Float64Array;
    const weights = examples.weights ?? new Float64Array(examples.rows).fill(1);
    const predictions = valuesFrom(scoring, examples);
    let [squared, absolute] = [0, 0];
    for (let row = 0; row < examples.rows; row++) {
      const error = predictions[row] - targets[row];
      squared += weights[row] * error * error;
      absolute += weights[row] * Math.abs(error);
    }
    const sample: Errors["sample"] = [];
    for (let row = (mix(index) >>> 0) % scoring.spacing; row < examples.rows; row += scoring.spacing) {
      sample.push([predictions[row], targets[row]]);
    }
    return { squared, absolute, label: momentsOf(targets, weights), sample };
  },
);

export async function measureErrors(
  cluster: Cluster,
  examples: Dataset<ExampleSets>,
  scoring: Scoring,
  { rows }: Extent,
): Promise<Evaluated | undefined> {
  const spacing = Math.ceil(rows / MOST_POINTS);
  const parts = resultsOf(await cluster.run(errorsPass, examples, { ...scoring, spacing }));
  const { weight, squares } = parts.map(({ label }) => label).reduce(mergeMoments);
  if (weight === 0) return undefined;
  const squared = total(parts.map((part) => part.squared));
  const absolute = total(parts.map((part) => part.absolute));
  const r2 = squares > 0 ? 1 - squared / squares : null;
  return {
    metrics: { rmse: Math.sqrt(squared / weight), mae: absolute / weight, r2 },
    diagnose: () => ({ task: "regression", sample: parts.flatMap(({ sample }) => sample) }),
    tables: {},
  };
}
