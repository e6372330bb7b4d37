/** What is measured of a regression. */

export interface RegressionMetrics {
  rmse: number;
  mae: number;
  /** Null where the label is constant. */
  r2: number | null;
  /** The mean, for a model that has a family. Null if some prediction is no mean of that. */
  deviance?: number | null;
}

export const REGRESSION_METRICS = {
  rmse: { title: "rmse", better: "lower", isHeadline: true },
  mae: { title: "mae", better: "lower", isHeadline: true },
  r2: { title: "r2", better: "higher", isHeadline: true },
  deviance: { title: "deviance", better: "lower", isHeadline: true },
} as const;

export interface RegressionDiagnostics {
  task: "regression";
  /** Some rows, evenly spaced. */
  sample: [predicted: number, actual: number][];
}
