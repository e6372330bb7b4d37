import { z } from "zod";
import { featureSubsetStrategy, MAX_DEPTH, treeFields } from "../trees/schema.ts";
import { storedTree } from "../trees/stored-tree.ts";

export const DEFAULT_DEPTH = 5;

const LOSSES = ["logistic", "squared", "absolute", "huber", "quantile", "poisson", "gamma", "tweedie"] as const;
/** Each parameter that only one loss has. */
const LOSS_OF = { quantile: "quantile", variancePower: "tweedie", huberDelta: "huber" } as const;

const { impurity: _, ...shared } = treeFields;

/** Spark's names and defaults, where it has the parameter. */
export const parametersSchema = z
  .strictObject({
    ...shared,
    // The trainer fills it in, as a tuning grid may yet add maxLeaves.
    maxDepth: z
      .int()
      .min(0)
      .max(MAX_DEPTH)
      .optional()
      .meta({ default: DEFAULT_DEPTH, description: "With maxLeaves, there is by default no limit." }),
    maxLeaves: z.int().min(2).max(32_768).optional(),
    maxIter: z.int().min(1).max(10_000).default(20),
    stepSize: z.number().positive().max(1).default(0.1),
    subsamplingRate: z.number().positive().max(1).default(1),
    featureSubsetStrategy: featureSubsetStrategy.default("all"),
    thresholdsPerNode: z.int().min(1).optional(),
    lossType: z.enum(LOSSES).optional(),
    quantile: z.number().positive().lt(1).optional(),
    variancePower: z.number().min(1).max(2).optional(),
    huberDelta: z.number().positive().optional(),
    regLambda: z.number().nonnegative().default(1),
    regAlpha: z.number().nonnegative().default(0),
    monotone: z.record(z.string(), z.enum(["increasing", "decreasing"])).optional(),
    levelSmoothing: z.number().nonnegative().default(3),
    levelPenalty: z.number().nonnegative().default(1),
    validationTol: z.number().nonnegative().default(0.01),
    validationPatience: z.int().min(1).default(10),
  })
  .refine(({ task, lossType }) => lossType === undefined || (lossType === "logistic") === (task === "classification"), {
    path: ["lossType"],
    error: "must be logistic for classification, and any of the others needs task: regression",
  })
  .superRefine((given, context) => {
    for (const [name, loss] of Object.entries(LOSS_OF)) {
      if (given[name as keyof typeof LOSS_OF] === undefined || given.lossType === loss) continue;
      context.addIssue({ code: "custom", path: [name], message: `needs lossType: ${loss}` });
    }
  });

/**
 * A margin is its intercept plus a leaf of each of its trees. There is one margin, or beyond two classes one for each,
 * and then the trees take the margins in turn. A leaf has one value, and its weight is its number of rows.
 */
export const fittedSchema = z.strictObject({
  learner: z.literal("gradientBoostedTrees"),
  intercepts: z.array(z.number()).min(1),
  trees: z.array(storedTree).min(1),
  /** If the margin of a regression is the logarithm of its prediction. */
  link: z.literal("log").optional(),
  /** Then, that of the deviance which it was fitted by. Earlier formats lack it. */
  variancePower: z.number().min(1).max(2).optional(),
});

export type BoostingParameters = z.output<typeof parametersSchema>;
export type BoostedModel = z.output<typeof fittedSchema>;

export function hasLogLink({ lossType }: BoostingParameters): boolean {
  return lossType === "poisson" || lossType === "gamma" || lossType === "tweedie";
}
