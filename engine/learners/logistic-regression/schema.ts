import { z } from "zod";
import { elasticNetParam, linearFields, marginSchema, meansSchema, solverChoice } from "../linear/schema.ts";

/** Spark's names and defaults, and `solver`. */
export const parametersSchema = z.strictObject({
  ...linearFields,
  elasticNetParam,
  threshold: z.number().min(0).max(1).default(0.5),
  family: z.enum(["auto", "binomial", "multinomial"]).default("auto"),
  solver: solverChoice,
});

/** One margin for a binomial model, and one for each class for a multinomial one. */
export const fittedSchema = z.strictObject({
  learner: z.literal("logisticRegression"),
  threshold: z.number().min(0).max(1),
  margins: z.array(marginSchema).min(1),
  means: meansSchema,
});

export type LogisticParameters = z.output<typeof parametersSchema>;
export type LogisticModel = z.output<typeof fittedSchema>;
