/** scale.html: one job at several sizes. */

import * as Plot from "@observablehq/plot";
import type { ScaleContent } from "../engine/report/content.ts";
import { ACCENT, chart, MUTED } from "./charts.ts";
import { card, cards, element, note, pageContent, table } from "./dom.ts";
import { counted, digits, percent } from "./format.ts";
import { timeSpentCard } from "./time-spent.ts";

const { name, identical, runs, advice, spentOn } = pageContent<ScaleContent>();
const [first, byCores] = [runs[0], runs.toSorted((a, b) => a.cores - b.cores)];

function against(y: "speedUp" | "seconds", label: string, ideal: (cores: number) => number): Node {
  const ticks = [...new Set(runs.map(({ cores }) => cores))];
  return chart(label, {
    x: { label: "cores", ticks, tickFormat: "d" },
    y: { label, grid: true, zero: true, nice: true, ticks: 5 },
    marks: [
      Plot.line(byCores, { x: "cores", y: ({ cores }) => ideal(cores), stroke: MUTED, strokeDasharray: "3 3" }),
      Plot.line(byCores, { x: "cores", y, stroke: ACCENT, marker: "circle" }),
    ],
  });
}

const rows = runs.map(({ cores, seconds, speedUp, efficiency }) => [
  String(cores),
  digits(seconds),
  digits(speedUp),
  percent(efficiency),
]);
document.title = `${name} · Keelfit`;
document.body.append(
  element("h1", {}, `${name} at each size`),
  note(identical ? "The models are identical, byte for byte." : "The models differ."),
  cards(
    card(
      "Speed-up",
      "The dashes are in proportion to the cores.",
      against("speedUp", "speed-up", (cores) => cores / first.cores),
    ),
    card(
      "Time",
      "From admission to the end.",
      against("seconds", "seconds", (cores) => (first.seconds * first.cores) / cores),
    ),
    card("Runs", "", table(["cores", "seconds", "speed-up", "efficiency"], rows)),
    advice !== undefined &&
      timeSpentCard(
        advice,
        spentOn,
        runs.map((run) => [counted(run.cores, "core"), run]),
      ),
  ),
);
