/** The metrics of all the tasks. */
import { CLASS_METRICS, type ClassDiagnostics, type ClassMetrics } from "./classification/metrics.ts";
import { REGRESSION_METRICS, type RegressionDiagnostics, type RegressionMetrics } from "./regression/metrics.ts";

export type Metrics = ClassMetrics | RegressionMetrics;

/** What the report draws of one split. */
export type Diagnostics = ClassDiagnostics | RegressionDiagnostics;

/** Of a metric that is one number. */
export interface Metric {
  readonly title: string;
  readonly better: "higher" | "lower";
  /** Whether the report's heading has it. */
  readonly isHeadline?: true;
}

export type MetricName = keyof typeof CLASS_METRICS | keyof typeof REGRESSION_METRICS;

export const METRICS: Readonly<Record<MetricName, Metric>> = { ...CLASS_METRICS, ...REGRESSION_METRICS };

export const METRIC_NAMES = Object.keys(METRICS) as MetricName[];

/** Nothing, if it is another task's or these rows cannot give it. */
export function metricIn(metrics: Metrics | null | undefined, name: MetricName): number | undefined {
  return (metrics as Partial<Record<MetricName, number | null>> | null | undefined)?.[name] ?? undefined;
}

/** Below 0 if the first score is the better. */
export function lagOf(name: MetricName, first: number, second: number): number {
  return METRICS[name].better === "higher" ? second - first : first - second;
}
