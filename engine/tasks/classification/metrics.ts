/** What is measured of a classifier. */
import type { CalibrationPoint } from "./calibration.ts";

export interface ClassMetrics {
  accuracy: number;
  /** With two classes. Null where the rows lack a class that the area needs. */
  areaUnderROC?: number | null;
  areaUnderPR?: number | null;
  logLoss: number;
  precision: number;
  recall: number;
  f1: number;
  /** One row for each true class. */
  confusionMatrix: number[][];
}

export const CLASS_METRICS = {
  areaUnderROC: { title: "area under ROC", better: "higher", isHeadline: true },
  areaUnderPR: { title: "area under PR", better: "higher", isHeadline: true },
  accuracy: { title: "accuracy", better: "higher", isHeadline: true },
  f1: { title: "f1", better: "higher" },
  precision: { title: "precision", better: "higher" },
  recall: { title: "recall", better: "higher" },
  logLoss: { title: "log loss", better: "lower", isHeadline: true },
} as const;

/** A threshold, and the weights of the positive and the negative rows at or above it. */
export type OperatingPoint = [threshold: number, hits: number, misses: number];

export interface ClassDiagnostics {
  task: "classification";
  /** With two classes. */
  points?: OperatingPoint[];
  calibration?: CalibrationPoint[];
}
