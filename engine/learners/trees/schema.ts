import { z } from "zod";
import type { StoredTree } from "./stored-tree.ts";
import { storedTree } from "./stored-tree.ts";

/** As in Spark. */
export const MAX_DEPTH = 30;

const STRATEGIES = ["auto", "all", "sqrt", "log2", "onethird"];

export const featureSubsetStrategy = z
  .union([z.string(), z.number()])
  // YAML cannot tell the number 1.0, all features, from 1, one feature. Spark's are strings, and a quoted
  // one is taken as it is.
  .refine((value) => value !== 1, 'could mean two things: write "1" for one feature, or all for all of them')
  .transform((value) => String(value).toLowerCase())
  .refine(
    (value) => STRATEGIES.includes(value) || /^[1-9]\d*$/.test(value) || (Number(value) > 0 && Number(value) <= 1),
    `must be one of ${STRATEGIES.join(", ")}, a number of features, or a share of them`,
  );

export const treeFields = {
  task: z.enum(["classification", "regression"]).default("classification"),
  maxDepth: z.int().min(0).max(MAX_DEPTH).default(5),
  maxBins: z.int().min(2).max(65_536).default(32),
  minInstancesPerNode: z.int().min(1).default(1),
  minWeightFractionPerNode: z.number().min(0).lt(0.5).default(0),
  minInfoGain: z.number().min(0).default(0),
  impurity: z.enum(["gini", "entropy", "variance"]).optional(),
  seed: z.int().default(0),
};

const suitsTask = {
  check: ({ task, impurity }: { task: string; impurity?: string }): boolean =>
    impurity === undefined || (impurity === "variance") === (task === "regression"),
  issue: { path: ["impurity"], error: "must be gini or entropy for classification, and variance for regression" },
};

/** Spark's names and defaults, `task` and `outOfBagError`. */
export const decisionTreeParameters = z.strictObject(treeFields).refine(suitsTask.check, suitsTask.issue);

export const randomForestParameters = z
  .strictObject({
    ...treeFields,
    numTrees: z.int().min(1).max(100_000).default(20),
    subsamplingRate: z.number().positive().max(1).default(1),
    bootstrap: z.boolean().default(true),
    featureSubsetStrategy: featureSubsetStrategy.default("auto"),
    outOfBagError: z.boolean().default(false),
  })
  .refine(suitsTask.check, suitsTask.issue)
  .refine(({ outOfBagError, bootstrap, subsamplingRate }) => !outOfBagError || bootstrap || subsamplingRate < 1, {
    path: ["outOfBagError"],
    error: "needs bootstrap or a subsamplingRate below 1, as otherwise no row is out of any bag",
  });

export const decisionTreeFitted = z.strictObject({
  learner: z.literal("decisionTree"),
  trees: z.array(storedTree).length(1),
});
export const randomForestFitted = z.strictObject({
  learner: z.literal("randomForest"),
  trees: z.array(storedTree).min(1),
});

export type TreeParameters = z.output<typeof decisionTreeParameters>;
export type ForestParameters = z.output<typeof randomForestParameters>;
export interface Forest {
  trees: StoredTree[];
}
