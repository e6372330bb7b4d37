/** How a regression does on one split: its predictions beside the truth. */

import * as Plot from "@observablehq/plot";
import type { RegressionDiagnostics } from "../../engine/tasks/regression/metrics.ts";
import { ACCENT, againstDiagonal } from "../charts.ts";
import { type Child, card } from "../dom.ts";
import { counted } from "../format.ts";

export function regressionCards({ sample }: RegressionDiagnostics): Child[] {
  const ends = [Math.min(...sample.flat()), Math.max(...sample.flat())];
  const dots = Plot.dot(sample, { fill: ACCENT, fillOpacity: 0.4, r: 2 });
  return [
    card(
      "Predicted and true",
      `${counted(sample.length, "row")}, evenly spaced through the data.`,
      againstDiagonal("Predicted and true", "predicted", "true", ends, dots),
    ),
  ];
}
