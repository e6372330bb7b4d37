import { z } from "zod";
import { oneOf } from "../../spec/one-of.ts";
import { gradientBoostedTrees } from "../boosting/learner.ts";
import { hasLogLink } from "../boosting/schema.ts";
import type { Learner } from "../learner.ts";
import { linearRegression } from "../linear-regression/learner.ts";
import { logisticRegression } from "../logistic-regression/learner.ts";
import { randomForest } from "../trees/learner.ts";
import { treeFields } from "../trees/schema.ts";
import { shapeSchema } from "./shapes.ts";

const MEMBERS = { logisticRegression, linearRegression, randomForest, gradientBoostedTrees };

export type MemberName = keyof typeof MEMBERS;
type ParameterSchema = (typeof MEMBERS)[MemberName]["parameters"];
type FittedSchema = (typeof MEMBERS)[MemberName]["fitted"];

export const MEMBER_NAMES = Object.keys(MEMBERS) as MemberName[];

export function memberNamed(name: MemberName): Learner<ParameterSchema, FittedSchema, unknown> {
  return MEMBERS[name];
}

export const memberSchema = z.strictObject({
  weight: z.number().default(1),
  knots: z.int().min(2).max(32).optional().describe("For a linear member, the knots in each numeric feature's curve."),
  model: oneOf({
    logisticRegression: logisticRegression.parameters,
    linearRegression: linearRegression.parameters,
    randomForest: randomForest.parameters,
    gradientBoostedTrees: gradientBoostedTrees.parameters,
  }),
});

export type Member = z.output<typeof memberSchema>;

export function learnerIn({ model }: Member): [name: MemberName, parameters: z.output<ParameterSchema>] {
  return Object.entries(model)[0] as [MemberName, z.output<ParameterSchema>];
}

function problemWith(member: Member, task: string): string | undefined {
  const [[name, parameters], { model }] = [learnerIn(member), member];
  const own = "task" in parameters ? parameters.task : Object.keys(MEMBERS[name].tasks)[0];
  if (own !== task) return `is for ${own}, and the blend's task is ${task}`;
  if (member.knots && MEMBERS[name].takesNulls) return "has knots, which are for a linear model";
  if ("gradientBoostedTrees" in model && hasLogLink(model.gradientBoostedTrees)) return "may not have a log link";
  return "family" in parameters && parameters.family !== "auto" ? "must leave its family as auto" : undefined;
}

export const parametersSchema = z
  .strictObject({
    task: treeFields.task,
    intercepts: z
      .array(z.number())
      .min(1)
      .optional()
      .describe("One, or beyond two classes one for each. By default 0."),
    members: z.array(memberSchema).min(1).max(32),
  })
  .superRefine(({ task, members }, context) => {
    for (const [at, member] of members.entries()) {
      const message = problemWith(member, task);
      if (message) context.addIssue({ code: "custom", path: ["members", at], message });
    }
  });

/** A margin is its intercept plus each member's raw prediction times its weight. */
export const fittedSchema = z.strictObject({
  learner: z.literal("blend"),
  intercepts: z.array(z.number()).min(1),
  members: z
    .array(
      z.strictObject({
        weight: z.number(),
        /** For a linear member of dense rows, one for each numeric feature. */
        shapes: z.array(shapeSchema).optional(),
        fitted: z.discriminatedUnion(
          "learner",
          MEMBER_NAMES.map((name) => MEMBERS[name].fitted) as [FittedSchema, ...FittedSchema[]],
        ),
      }),
    )
    .min(1),
});

export type BlendParameters = z.output<typeof parametersSchema>;
export type Blend = z.output<typeof fittedSchema>;
export type FittedMember = Blend["members"][number];
