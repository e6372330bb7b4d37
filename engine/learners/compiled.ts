/** Scoring by a model of any learner. */
import type { ExampleSchema, Features, TaskName } from "../examples/examples.ts";
import { addInto } from "../passes/sums.ts";
import type { Predictors } from "./learner.ts";
import { type Fitted, type LearnerName, learnerNamed } from "./learners.ts";

/** A model as passes take it. */
export interface CompiledModel {
  readonly learner: LearnerName;
  readonly compiled: unknown;
  readonly schema: ExampleSchema;
}

export type FittedModel = ExampleSchema & { readonly fitted: Fitted };

export function compileModel({ fitted, features, label, weight }: FittedModel): CompiledModel {
  const [{ learner }, schema] = [fitted, { features, label, weight }];
  return { learner, compiled: learnerNamed(learner).scorer.compile(fitted, schema), schema };
}

export function rawPredictions({ learner, compiled, schema }: CompiledModel, features: Features): Float64Array[] {
  const raw = learnerNamed(learner).scorer.raw(compiled, schema, features);
  if (features.offsets) addInto(raw[0], features.offsets);
  return raw;
}

/** A model's learner can do its task: that is checked wherever a manifest or a model is read. */
export function predictorOf<Task extends TaskName>(learner: LearnerName, task: Task): Predictors<unknown>[Task] {
  return (learnerNamed(learner).tasks as Predictors<unknown>)[task];
}
