import { z } from "zod";
import { treeFields } from "../learners/trees/schema.ts";
import { METRIC_NAMES, type MetricName } from "../tasks/metrics.ts";

export const autoSchema = z.strictObject({
  task: treeFields.task,
  metric: z.enum(METRIC_NAMES).optional().describe("By default logLoss, or in regression rmse."),
  maxTrials: z.int().min(1).max(200).default(9).describe("How many candidates are scored, each on all the folds."),
});

export type AutoParameters = z.output<typeof autoSchema>;

/** One line of metrics.json's `leaderboard`, which has the best first. */
export interface Standing {
  learner: string;
  /** As a manifest would give them, with `knots` for a linear member of a blend. */
  parameters: Record<string, unknown>;
  metric: MetricName;
  /** The mean of `scores`, which has one for each fold that could be scored. */
  score: number;
  scores: number[];
  /** That a fold trained on. */
  rows: number;
  /** In the model that was kept: 1 for that model itself, and 0 for a candidate with no part in it. */
  weight: number;
}
