/** The one list of learners, and the types and schemas that follow from it. */
import { z } from "zod";
import { type AutoParameters, autoSchema } from "../auto/schema.ts";
import type { TaskName } from "../examples/examples.ts";
import { blend } from "./blend/learner.ts";
import { gradientBoostedTrees } from "./boosting/learner.ts";
import { generalizedLinearRegression } from "./generalized-linear/learner.ts";
import type { Learner } from "./learner.ts";
import { linearRegression } from "./linear-regression/learner.ts";
import { linearSvc } from "./linear-svc/learner.ts";
import { logisticRegression } from "./logistic-regression/learner.ts";
import { multilayerPerceptron } from "./perceptron/learner.ts";
import { decisionTree, randomForest } from "./trees/learner.ts";

const LEARNERS = {
  logisticRegression,
  decisionTree,
  randomForest,
  gradientBoostedTrees,
  linearSvc,
  linearRegression,
  multilayerPerceptron,
  generalizedLinearRegression,
  blend,
};

type Learners = typeof LEARNERS;
export type LearnerName = keyof Learners;
type ParameterSchema = Learners[LearnerName]["parameters"];
type FittedSchema = Learners[LearnerName]["fitted"];
export type LearnerParameters = z.output<ParameterSchema>;
export type Fitted = z.output<FittedSchema>;

export const LEARNER_NAMES = Object.keys(LEARNERS) as LearnerName[];

export function isLearnerName(name: string): name is LearnerName {
  return Object.hasOwn(LEARNERS, name);
}

/** It must be given only its own parameters and models. */
export function learnerNamed(name: LearnerName): Learner<ParameterSchema, FittedSchema, unknown> {
  return LEARNERS[name];
}

const PARAMETER_SCHEMAS = Object.fromEntries(LEARNER_NAMES.map((name) => [name, LEARNERS[name].parameters])) as {
  [Name in LearnerName]: Learners[Name]["parameters"];
};

/** What a manifest's `model` may hold: a learner, or `auto`, which chooses one. */
export const MODEL_SCHEMAS = { ...PARAMETER_SCHEMAS, auto: autoSchema };

export type ModelName = keyof typeof MODEL_SCHEMAS;

export function isModelName(name: string): name is ModelName {
  return Object.hasOwn(MODEL_SCHEMAS, name);
}

export const fittedSchema = z.discriminatedUnion(
  "learner",
  LEARNER_NAMES.map((name) => LEARNERS[name].fitted) as [FittedSchema, ...FittedSchema[]],
);

export function tasksOf(name: LearnerName): TaskName[] {
  return Object.keys(LEARNERS[name].tasks) as TaskName[];
}

export interface Choice {
  readonly learner: LearnerName;
  readonly parameters: LearnerParameters;
  readonly task: TaskName;
}

/** Whatever `auto` chooses, it needs the rows as a blend does. */
export function learnerBehind(name: ModelName): LearnerName {
  return name === "auto" ? "blend" : name;
}

/** @param model A manifest's `spec.model`. Under `auto`, the parameters are no learner's. */
export function choiceIn(model: Readonly<Record<string, LearnerParameters | AutoParameters>>): Choice {
  const [[name, parameters]] = Object.entries(model) as [ModelName, LearnerParameters][];
  const learner = learnerBehind(name);
  return { learner, parameters, task: "task" in parameters ? parameters.task : tasksOf(learner)[0] };
}
