/** The races as one picture of whole-job times. */
import * as Plot from "@observablehq/plot";
import { parseHTML } from "linkedom";
import { rounded } from "./measure.ts";
import { peersOf, type Race } from "./race.ts";

const COLOURS = { Keelfit: "#0b6bcb", Spark: "#d9730d", "Best single-machine peer": "#6b7280" };

export function chartOf(races: readonly Race[]): string {
  const points = races.flatMap((race) => {
    const [{ title, keelfit }, { spark, single }] = [race, peersOf(race)];
    const entries = [keelfit, spark, ...single.sort((a, b) => a.whole - b.whole).slice(0, 1)];
    return entries.flatMap((entry, at) => (entry ? { ...entry, title, kind: Object.keys(COLOURS)[at] } : []));
  });
  const place = { x: "whole", y: "kind", fy: "title" };
  const svg = Plot.plot({
    document: parseHTML("<html></html>").document,
    width: 820,
    height: 60 + 62 * races.length,
    marginLeft: 185,
    marginRight: 90,
    marginBottom: 42,
    x: {
      type: "log",
      label: "Whole job, seconds",
      grid: true,
      nice: true,
      ticks: [1, 10, 100, 1000],
      tickFormat: String,
    },
    y: { axis: null, domain: Object.keys(COLOURS) },
    fy: { label: null, axis: "left", domain: races.map(({ title }) => title), padding: 0.25 },
    color: { domain: Object.keys(COLOURS), range: Object.values(COLOURS) },
    marks: [
      Plot.dot(points, { ...place, fill: "kind", r: 5 }),
      Plot.text(points, {
        ...place,
        fill: "kind",
        text: ({ name, whole }) => `${name}, ${rounded(whole)} s`,
        dx: 10,
        textAnchor: "start",
      }),
    ],
  });
  svg.setAttribute("xmlns", "http://www.w3.org/2000/svg");
  svg.setAttribute("style", "background: white; color: #1f2937; font-size: 12px");
  return `${svg.outerHTML}\n`;
}
