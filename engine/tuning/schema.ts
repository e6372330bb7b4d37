import { z } from "zod";
import type { MetricName } from "../tasks/metrics.ts";
import { METRIC_NAMES } from "../tasks/metrics.ts";

export const MOST_CANDIDATES = 1000;

export const tuningSchema = z.strictObject({
  grid: z
    .record(z.string(), z.array(z.union([z.string(), z.number(), z.boolean(), z.array(z.number())])).min(1))
    .describe("For each of the learner's parameters to tune, the values to try."),
  folds: z.int().min(2).max(100).optional().describe("Without it, the validation split scores, or else 3 folds do."),
  metric: z.enum(METRIC_NAMES).optional(),
  maxTrials: z.int().min(1).max(MOST_CANDIDATES).optional().describe("Tries only so many of the combinations."),
});

export type TuningSpec = z.output<typeof tuningSchema>;
export type Setting = Record<string, TuningSpec["grid"][string][number]>;

/** metrics.json's `tuning`. */
export interface TuningReport {
  metric: MetricName;
  /** Null where the validation split scored. */
  folds: number | null;
  best: Setting;
  /** `score` is the mean of `scores`, which has one for each fold. */
  trials: { parameters: Setting; score: number; scores: number[] }[];
}
