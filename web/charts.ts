/** The charts that several pages draw. */
import * as Plot from "@observablehq/plot";
import { digits, shortened, tickOf } from "./format.ts";

export const ACCENT = "var(--accent)";
export const MUTED = "var(--muted)";
export const UP = "var(--up)";

/** The inside of a card, and of a wide one. */
export const WIDTH = 318;
export const FULL_WIDTH = 1046;

export function chart(description: string, options: Plot.PlotOptions): HTMLElement | SVGSVGElement {
  const size = { width: WIDTH, height: 260, marginTop: 26, marginBottom: 38, marginLeft: 44, marginRight: 14 };
  return Plot.plot({ ...size, style: { fontSize: "11px" }, ariaLabel: description, ...options });
}

export interface Bar {
  name: string;
  value: number;
  /** Beside the bar. */
  text: string;
  title: string;
  isFaint?: boolean;
}

/** @param gapAfter Where to leave a row for the bars that are not shown. */
export function bars(
  description: string,
  given: readonly Bar[],
  { width = WIDTH, gapAfter = Infinity, isSigned = true, isCentred = false } = {},
): HTMLElement | SVGSVGElement {
  const rows = given.map((bar, at) => ({ ...bar, at: at + Number(at >= gapAfter) }));
  const longest = Math.floor(width / 22);
  const names = new Map(rows.map(({ at, name }) => [at, shortened(name, longest)]));
  const places = Array.from({ length: rows.length + Number(gapAfter < rows.length) }, (_, at) => at);
  const reach = Math.max(...given.map(({ value }) => Math.abs(value))) || 1;
  const room = (texts: Iterable<string>): number => 14 + 6.4 * Math.max(...[...texts].map(({ length }) => length));
  return chart(description, {
    width,
    height: 8 + 19 * places.length,
    ...{
      marginTop: 4,
      marginBottom: 4,
      marginLeft: room(names.values()),
      marginRight: room(rows.map(({ text }) => text)),
    },
    x: { axis: null, domain: isCentred ? [-reach, reach] : undefined },
    y: { type: "band", domain: places, label: null, tickSize: 0, tickFormat: (at: number) => names.get(at) ?? "…" },
    color: { type: "identity" },
    opacity: { type: "identity" },
    marks: [
      Plot.barX(rows, {
        x: "value",
        y: "at",
        fill: ({ value }) => (isSigned && value > 0 ? UP : ACCENT),
        fillOpacity: ({ isFaint }) => (isFaint ? 0.35 : 1),
        title: "title",
      }),
      Plot.ruleX([0], { stroke: MUTED }),
      Plot.text(rows, {
        y: "at",
        text: "text",
        title: "title",
        frameAnchor: "right",
        textAnchor: "start",
        dx: 8,
        fill: MUTED,
      }),
    ],
  });
}

export function objectiveChart(objectives: readonly number[], width = WIDTH): HTMLElement | SVGSVGElement {
  const points = objectives.map((objective, at) => ({ iteration: at + 1, objective }));
  const place = { x: "iteration", y: "objective" };
  return chart("The objective at each iteration", {
    width,
    marginLeft: 62,
    x: { tickFormat: (value: number) => (Number.isInteger(value) ? String(value) : ""), tickSize: 0, ticks: 6 },
    y: { grid: true, nice: true, ticks: 5, tickFormat: (value: number) => digits(value, 7) },
    marks: [
      Plot.line(points, { ...place, stroke: ACCENT }),
      points.length <= 40
        ? Plot.dot(points, { ...place, fill: ACCENT, title: ({ objective }) => String(objective) })
        : null,
    ],
  });
}

export function againstDiagonal(name: string, x: string, y: string, ends: number[], dots: Plot.Markish): Node {
  return chart(name, {
    x: { domain: ends, label: x, ticks: 5, nice: true, tickFormat: tickOf },
    y: { domain: ends, label: y, ticks: 5, nice: true, grid: true, tickFormat: tickOf },
    marginLeft: 52,
    marks: [
      Plot.line(
        ends.map((end) => [end, end]),
        { stroke: MUTED, strokeDasharray: "3 3", strokeWidth: 1 },
      ),
      dots,
    ],
  });
}
