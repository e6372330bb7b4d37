/** What linear learners' parameters and stored forms share. */
import { z } from "zod";

/** Spark's names and defaults. */
export const linearFields = {
  regParam: z.number().nonnegative().default(0),
  standardization: z.boolean().default(true),
  fitIntercept: z.boolean().default(true),
  maxIter: z.int().nonnegative().default(100),
  tol: z.number().nonnegative().default(1e-6),
};

export const elasticNetParam = z.number().min(0).max(1).default(0);
export const solverChoice = z.enum(["auto", "newton", "l-bfgs"]).default("auto");

/**
 * Its coefficients are on the features' own scale: the numeric ones, then each categorical one's levels but the last.
 */
export const marginSchema = z.strictObject({ intercept: z.number(), coefficients: z.array(z.number()) });

export type Margin = z.output<typeof marginSchema>;

export interface LinearParameters extends z.output<z.ZodObject<typeof linearFields>> {
  elasticNetParam: number;
  solver: z.output<typeof solverChoice>;
}

/** Of each coefficient's term in the training rows, which explanations start from. Formats before the seventh lack them. */
export const meansSchema = z.array(z.number()).optional();

/** For a learner whose models were of an earlier format until they had means. */
export function formatWithMeans(earlier: number): (fitted: { means?: number[] }) => number {
  return ({ means }) => (means ? 7 : earlier);
}
