import type { Scorer } from "../learner.ts";
import { type CompiledMargin, compileMargins, computeMargins, mismatchOf, oneRowMargins, viewOf } from "./margins.ts";
import type { Margin } from "./schema.ts";

export const oneMarginScorer: Scorer<{ margin: Margin; means?: number[] }, CompiledMargin[]> = {
  compile: ({ margin }) => compileMargins([margin]),
  raw: (margins, schema, features) => computeMargins(margins, schema.features, features),
  forOneRow: ({ margin }, { features }) => oneRowMargins([margin], features),
  mismatch: ({ margin, means }, { features }) => mismatchOf([margin], features, means),
  show: ({ margin }, { features }) => viewOf([margin], features),
};
