/** Steps as a model stores them, with their statistics, and what each one reads and writes. */
import type { Use } from "../sources/types.ts";

export type FillValue = string | number | boolean;

export type Step =
  | { kind: "derive"; column: string; sql: string; reads: string[] }
  | { kind: "filter"; sql: string; reads: string[] }
  | { kind: "dropNulls"; columns: string[] }
  | { kind: "fillNulls"; column: string; value: FillValue }
  | { kind: "markNulls"; column: string; as: string }
  | { kind: "standardize"; column: string; as: string; mean: number; deviation: number }
  | { kind: "polynomial"; column: string; degree: number }
  | { kind: "cyclic"; column: string; period: number };

/** A step that waits for a statistic of the training rows. */
export type UnfittedStep =
  | { kind: "fillWithStatistic"; column: string; strategy: "mean" | "median" | "mode" }
  | { kind: "standardizeWithStatistics"; column: string; as: string };

export interface Placed<Kind = Step> {
  readonly step: Kind;
  /** What messages call the step, such as "spec.steps[2] (derive)". */
  readonly place: string;
}

export interface Flow {
  reads: readonly string[];
  use: Use;
  /** None, for a step that drops rows. */
  writes: readonly string[];
  /** Whether the column's values come through unchanged, so that later uses are uses of the original. */
  keepsValues?: boolean;
}

export function powerNames(column: string, degree: number): string[] {
  return Array.from({ length: degree - 1 }, (_, i) => `${column}${i + 2}`);
}

export function cyclicNames(column: string): [sine: string, cosine: string] {
  return [`${column}Sine`, `${column}Cosine`];
}

export function flowOf(step: Step | UnfittedStep): Flow {
  switch (step.kind) {
    case "derive":
      return { reads: step.reads, use: "expression", writes: [step.column] };
    case "filter":
      return { reads: step.reads, use: "expression", writes: [] };
    case "dropNulls":
      return { reads: step.columns, use: "presence", writes: [] };
    case "fillNulls":
      return { reads: [step.column], use: "presence", writes: [step.column], keepsValues: true };
    case "fillWithStatistic": {
      const use = step.strategy === "mode" ? "presence" : "number";
      return { reads: [step.column], use, writes: [step.column], keepsValues: true };
    }
    case "markNulls":
    case "standardize":
    case "standardizeWithStatistics":
      return { reads: [step.column], use: "number", writes: [step.as] };
    case "polynomial":
      return { reads: [step.column], use: "number", writes: powerNames(step.column, step.degree) };
    case "cyclic":
      return { reads: [step.column], use: "number", writes: cyclicNames(step.column) };
  }
}
