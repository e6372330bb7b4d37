/** How a regression does on one split: its predictions beside the truth. */

import * as Plot from "@observablehq/plot";
import type { RegressionDiagnostics } from "../../engine/tasks/regression/metrics.ts";
import { ACCENT, againstDiagonal, chart, MUTED } from "../charts.ts";
import { type Child, card } from "../dom.ts";
import { counted, tickOf } from "../format.ts";

export function regressionCards({ sample }: RegressionDiagnostics): Child[] {
  const ends = [Math.min(...sample.flat()), Math.max(...sample.flat())];
  const dots = Plot.dot(sample, { fill: ACCENT, fillOpacity: 0.4, r: 2 });
  return [
    card(
      "Predicted and actual",
      `${counted(sample.length, "row")}, evenly spaced through the data.`,
      againstDiagonal("Predicted and actual", "predicted", "actual", ends, dots),
    ),
    ...residualCards(sample.map(([predicted, actual]) => ({ predicted, residual: actual - predicted }))),
  ];
}

function residualCards(rows: readonly { predicted: number; residual: number }[]): Child[] {
  const axis = { ticks: 5, nice: true, tickFormat: tickOf };
  const byPrediction = chart("Residuals", {
    marginLeft: 52,
    x: axis,
    y: { ...axis, label: "actual less predicted", grid: true },
    marks: [
      Plot.ruleY([0], { stroke: MUTED, strokeDasharray: "3 3" }),
      Plot.dot(rows, { x: "predicted", y: "residual", fill: ACCENT, fillOpacity: 0.4, r: 2 }),
    ],
  });
  const bins = Plot.binX<Plot.RectYOptions>({ y: "count" }, { x: "residual", thresholds: 30, fill: ACCENT });
  const spread = chart("Sizes of residuals", {
    x: { ...axis, label: "actual less predicted" },
    y: { label: "rows", grid: true, ticks: 5 },
    marks: [Plot.rectY(rows, bins), Plot.ruleX([0], { stroke: MUTED, strokeDasharray: "3 3" })],
  });
  return [
    card(
      "Residuals",
      "A bend is something that the model misses, and a fan is error that grows with the prediction.",
      byPrediction,
    ),
    card("Sizes of residuals", "A long tail weighs on rmse more than on mae.", spread),
  ];
}
