/** `balanceClasses`: weights for the fit under which every class weighs the same, and all together what they did. */
import { weightsByCode } from "../columns/counts.ts";
import { TRAIN } from "../columns/frame.ts";
import type { TrainingSet } from "../learners/trainer.ts";
import type { Cluster, Stage } from "../passes/contract.ts";
import { addInto, perPartitionPass, resultsOf, total } from "../passes/sums.ts";
import type { ExampleSets, Examples } from "./examples.ts";

/** For each class, what its rows' weights are multiplied by. Nothing leaves them as they are. */
export type Balance = readonly number[] | undefined;

export const classWeightsPass = perPartitionPass<ExampleSets, number, { weights: Float64Array; rows: Float64Array }>(
  "class-weights",
  ({ data }, classCount) => {
    const { classes, weights } = data.splits[TRAIN];
    return { weights: weightsByCode(classes, classCount, weights), rows: weightsByCode(classes, classCount, null) };
  },
);

/** Of the training rows. */
export async function classSizesIn(
  cluster: Cluster,
  { examples, schema }: Pick<TrainingSet, "examples" | "schema">,
): Promise<Record<"weights" | "rows", number[]>> {
  const { length } = schema.label.classes;
  const parts = resultsOf(await cluster.run(classWeightsPass, examples, length));
  const sumOf = (key: "weights" | "rows"): number[] => [
    ...parts.reduce<Float64Array>((sum, part) => addInto(sum, part[key]), new Float64Array(length)),
  ];
  return { weights: sumOf("weights"), rows: sumOf("rows") };
}

export async function balanceFor(cluster: Cluster, data: TrainingSet): Promise<Balance> {
  const { weights } = await classSizesIn(cluster, data);
  return weights.map((weight) => total(weights) / weights.length / weight);
}

export function balanced(examples: Examples, balance: Balance): Examples {
  if (!balance) return examples;
  const { classes, weights: own } = examples;
  const weights = new Float64Array(examples.rows);
  for (let row = 0; row < weights.length; row++) weights[row] = balance[classes[row]] * (own ? own[row] : 1);
  return { ...examples, weights };
}

/** What a fit sees. Its test rows are the validation rows again, with their own weights, for a trial to be scored on. */
export const balanceStage: Stage<ExampleSets, Balance, ExampleSets> = {
  name: "balance",
  keepsInput: true,
  apply: ({ splits: [train, validation], notices }, balance) => ({
    splits: [balanced(train, balance), balanced(validation, balance), validation],
    notices,
  }),
};

/** What a trainer must be told of rows that have been balanced. */
export function withBalance<Data extends Pick<TrainingSet, "schema" | "largestWeight">>(
  data: Data,
  balance: Balance,
): Data {
  if (!balance) return data;
  const schema = { ...data.schema, weight: data.schema.weight ?? "the classes' weights" };
  return { ...data, schema, largestWeight: data.largestWeight * Math.max(...balance) };
}
