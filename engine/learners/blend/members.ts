/** Fits one member of a blend, on a cluster or on the calling thread. */
import { setImmediate } from "node:timers/promises";
import { TRAIN } from "../../columns/frame.ts";
import type { ExampleSchema, ExampleSets } from "../../examples/examples.ts";
import type { DriverContext, Stage } from "../../passes/contract.ts";
import { localTo } from "../../passes/local.ts";
import type { Resources } from "../../passes/resources.ts";
import { importancesIn, type Trained, type TrainingSet } from "../trainer.ts";
import { type FittedMember, learnerIn, type Member, memberNamed } from "./schema.ts";
import { isLinear } from "./scorer.ts";
import { type Shapes, shaped, shapedSchema, shapesOf } from "./shapes.ts";

export const shapeStage: Stage<ExampleSets, { shapes: Shapes }, ExampleSets> = {
  name: "blend-shape",
  keepsInput: true,
  apply: ({ splits, notices }, { shapes }) => ({ splits: splits.with(TRAIN, shaped(splits[TRAIN], shapes)), notices }),
};

export interface TrainedMember extends Pick<Trained<FittedMember>, "fitted" | "fit" | "heldOutLosses"> {
  /** Each feature's share, by name. */
  readonly importances: Map<string, number>;
}

/** @param sample The rows that a linear member's knots come from. */
export async function trainMember(
  context: DriverContext,
  data: TrainingSet,
  member: Member,
  sample: ExampleSets["splits"][number],
): Promise<TrainedMember> {
  const [name, parameters] = learnerIn(member);
  const shapes = isLinear(name) ? shapesOf(sample, member.knots ?? 2) : undefined;
  const seen = isLinear(name)
    ? { ...data, examples: data.examples.through(shapeStage, { shapes }), schema: shapedSchema(data.schema, shapes) }
    : data;
  const trained = await (await memberNamed(name).loadTrainer()).train(context, seen, parameters);
  const { fitted, fit, heldOutLosses } = trained;
  const importances = importancesIn(trained, seen.schema.features);
  return { fitted: { weight: member.weight, ...(shapes && { shapes }), fitted }, fit, heldOutLosses, importances };
}

export async function trainMemberHere(
  sets: ExampleSets,
  schema: ExampleSchema,
  member: Member,
  resources: Resources,
): Promise<TrainedMember> {
  // What the last fit kept in the kernels' memory can be collected only between turns of the event loop.
  await setImmediate();
  const { stages } = await memberNamed(learnerIn(member)[0]).loadTrainer();
  const { context, dataset } = localTo(sets, [shapeStage, ...stages], resources);
  const { rows, sparse } = sets.splits[TRAIN];
  const largestWeight = Math.max(
    ...sets.splits.map(({ weights }) => weights?.reduce((a, b) => Math.max(a, b), 0) ?? 1),
  );
  const data = { examples: dataset, schema, rows, largestWeight, isSparse: sparse !== undefined };
  return trainMember(context, data, member, sets.splits[TRAIN]);
}
