/** What offsets change in boosting: where its margins start. */
import { KeelfitError, quote } from "../../errors.ts";
import type { ExampleSets } from "../../examples/examples.ts";
import type { Cluster, Stage } from "../../passes/contract.ts";
import { bestConstant } from "../linear/constant.ts";
import type { TrainingSet } from "../trainer.ts";
import type { Objective } from "./objective.ts";
import { type BoostingParameters, hasLogLink } from "./schema.ts";

export const lessOffsetsStage: Stage<ExampleSets, null, ExampleSets> = {
  name: "less-offsets",
  keepsInput: true,
  apply: ({ splits, notices }) => ({
    splits: splits.map(({ offsets = [], ...examples }) => ({
      ...examples,
      targets: examples.targets?.map((label, row) => label - offsets[row]) ?? null,
    })),
    notices,
  }),
};

/** Where the loss is of the label less the margin, the offsets can as well come off the labels. */
export function withOffsetsInLabels(data: TrainingSet, parameters: BoostingParameters): TrainingSet {
  const { offset, ...features } = data.schema.features;
  if (offset === undefined || parameters.task === "classification" || hasLogLink(parameters)) return data;
  return { ...data, examples: data.examples.through(lessOffsetsStage, null), schema: { ...data.schema, features } };
}

/** With the best intercept beside any offsets that are left. */
export async function besideOffsets(cluster: Cluster, data: TrainingSet, objective: Objective): Promise<Objective> {
  const { features, label } = data.schema;
  if (features.offset === undefined) return objective;
  if (objective.intercepts.length > 1) {
    const problem = `spec.offset is added to one margin, but ${quote(label.column)} has ${label.classes.length} classes, each with its own`;
    throw new KeelfitError("data", `${problem}. Remove the offset, or derive a label with two values.`);
  }
  const { margin, largest } = await bestConstant(cluster, data, objective.loss, objective.intercepts[0]);
  const limits = objective.link ? { slope: largest, curvature: largest } : objective.limits;
  return { ...objective, intercepts: [margin], limits };
}
