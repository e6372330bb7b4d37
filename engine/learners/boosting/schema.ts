import { z } from "zod";
import { featureSubsetStrategy, treeFields } from "../trees/schema.ts";
import { storedTree } from "../trees/stored-tree.ts";

/** A row's node is two bytes. */
const MAX_DEPTH = 15;

const { impurity: _, ...shared } = treeFields;

/** Spark's names and defaults, where it has the parameter. */
export const parametersSchema = z
  .strictObject({
    ...shared,
    maxDepth: z.int().min(0).max(MAX_DEPTH).default(5),
    maxIter: z.int().min(1).max(10_000).default(20),
    stepSize: z.number().positive().max(1).default(0.1),
    subsamplingRate: z.number().positive().max(1).default(1),
    featureSubsetStrategy: featureSubsetStrategy.default("all"),
    lossType: z.enum(["logistic", "squared"]).optional(),
    regLambda: z.number().nonnegative().default(1),
    regAlpha: z.number().nonnegative().default(0),
    monotone: z.record(z.string(), z.enum(["increasing", "decreasing"])).optional(),
    levelSmoothing: z.number().nonnegative().default(3),
    levelPenalty: z.number().nonnegative().default(1),
    validationTol: z.number().nonnegative().default(0.01),
    validationPatience: z.int().min(1).default(10),
  })
  .refine(({ task, lossType }) => lossType === undefined || (lossType === "squared") === (task === "regression"), {
    path: ["lossType"],
    error: "must be logistic for classification, and squared for regression",
  });

/**
 * A margin is its intercept plus a leaf of each of its trees. There is one margin, or beyond two classes one for each,
 * and then the trees take the margins in turn. A leaf has one value, and its weight is its number of rows.
 */
export const fittedSchema = z.strictObject({
  learner: z.literal("gradientBoostedTrees"),
  intercepts: z.array(z.number()).min(1),
  trees: z.array(storedTree).min(1),
});

export type BoostingParameters = z.output<typeof parametersSchema>;
export type BoostedModel = z.output<typeof fittedSchema>;
