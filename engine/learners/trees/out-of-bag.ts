/** Scores each training row by only the trees whose bags left it out. */

import { TRAIN } from "../../columns/frame.ts";
import type { ExampleSchema, ExampleSets } from "../../examples/examples.ts";
import type { Cluster } from "../../passes/contract.ts";
import { perPartitionPass, resultsOf, total } from "../../passes/sums.ts";
import type { TrainingSet } from "../trainer.ts";
import type { Bagging } from "./bagging.ts";
import type { Forest } from "./schema.ts";
import { BY_SHARES, type Compiled, compile, meansOf, sumLeaves } from "./scorer.ts";
import type { StoredTree } from "./stored-tree.ts";
import { outputCount } from "./stored-tree.ts";

interface Request {
  forest: Compiled;
  /** Trees of a single leaf that holds 1, which count how many trees score each row. */
  counters: Compiled;
  schema: ExampleSchema;
  bagging: Bagging;
}

export const outOfBagPass = perPartitionPass<ExampleSets, Request, { loss: number; weight: number }>(
  "trees-out-of-bag",
  ({ data }, { forest, counters, schema, bagging }) => {
    const examples = data.splits[TRAIN];
    const sumOver = (trees: Compiled): Float64Array[] =>
      sumLeaves(trees, outputCount(schema), examples, { bagging, outside: true });
    const [votes] = sumOver(counters);
    const means = meansOf(sumOver(forest), (row) => votes[row]);

    const { rows, classes, targets, weights } = examples;
    const predictions = targets ? means[0] : BY_SHARES.classify(means, forest).predictions;
    let [loss, weight] = [0, 0];
    for (let row = 0; row < rows; row++) {
      if (votes[row] === 0) continue;
      const error = targets ? predictions[row] - targets[row] : Number(predictions[row] !== classes[row]);
      loss += (weights?.[row] ?? 1) * error * error;
      weight += weights?.[row] ?? 1;
    }
    return { loss, weight };
  },
);

/**
 * The share misclassified, or the mean squared error. Null if every row is in every bag.
 * @param bags The number that each tree drew its bag under.
 */
export async function outOfBagError(
  cluster: Cluster,
  { examples, schema }: Pick<TrainingSet, "examples" | "schema">,
  { trees }: Forest,
  bagging: Bagging,
  bags: readonly number[],
): Promise<number | null> {
  const counter: StoredTree = {
    features: [-1],
    thresholds: [],
    levels: [],
    weights: [0],
    values: Array(outputCount(schema)).fill(1),
  };
  const [forest, counters] = [trees, trees.map(() => counter)].map((some) => compile({ trees: some }, schema, bags));
  const parts = resultsOf(await cluster.run(outOfBagPass, examples, { forest, counters, schema, bagging }));
  const weight = total(parts.map((part) => part.weight));
  return weight > 0 ? total(parts.map(({ loss }) => loss)) / weight : null;
}
