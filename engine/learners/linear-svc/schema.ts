import { z } from "zod";
import { linearFields, marginSchema, meansSchema, solverChoice } from "../linear/schema.ts";

/** Spark's names and defaults, and `solver`. */
export const parametersSchema = z.strictObject({
  ...linearFields,
  threshold: z.number().default(0),
  solver: solverChoice,
});

export const fittedSchema = z.strictObject({
  learner: z.literal("linearSvc"),
  /** The margin above which the positive class is predicted. */
  threshold: z.number(),
  margin: marginSchema,
  means: meansSchema,
  /** The positive class's log odds are taken to be intercept + slope * margin. */
  calibration: z.strictObject({ intercept: z.number(), slope: z.number() }),
});

export type SvcParameters = z.output<typeof parametersSchema>;
export type SvcModel = z.output<typeof fittedSchema>;
