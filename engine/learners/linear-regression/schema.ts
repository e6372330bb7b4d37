import { z } from "zod";
import { elasticNetParam, linearFields, marginSchema, meansSchema } from "../linear/schema.ts";

/** Spark's names and defaults. */
export const parametersSchema = z.strictObject({
  ...linearFields,
  elasticNetParam,
  solver: z.enum(["auto", "normal", "l-bfgs"]).default("auto"),
  loss: z.enum(["squaredError"]).default("squaredError"),
});

export const fittedSchema = z.strictObject({
  learner: z.literal("linearRegression"),
  margin: marginSchema,
  means: meansSchema,
});

export type RegressionParameters = z.output<typeof parametersSchema>;
export type RegressionModel = z.output<typeof fittedSchema>;
