/** Why rows got their margins: all of a sample at once, and then one row at a time. */
import * as Plot from "@observablehq/plot";
import type { Explanations } from "../../engine/report/content.ts";
import { ACCENT, bars, chart, FULL_WIDTH, MUTED, UP } from "../charts.ts";
import { type Child, card, cards, element, note, wide } from "../dom.ts";
import { counted, digits, shortened, tickOf } from "../format.ts";

type Value = Explanations["values"][number][number];

export function explanationsSection(explained: Explanations, split: string): Child[] {
  const { margins, values } = explained;
  const label = element(
    "select",
    { "aria-label": "Explained label" },
    ...margins.map((own) => element("option", {}, own.label)),
  );
  const [all, one] = [element("div", {}), element("div", {})];
  const row = element("select", { "aria-label": "Explained row" });
  const drawRow = (): void => one.replaceChildren(...rowOf(explained, label.selectedIndex, Number(row.value)));
  const drawAll = (): void => {
    const totals = values.map((_, at) => marginOf(explained, label.selectedIndex, at));
    const order = [...totals.keys()].sort((a, b) => totals[b] - totals[a]);
    row.replaceChildren(
      ...order.map((at) => element("option", { value: String(at) }, `A row with margin ${digits(totals[at], 4)}`)),
    );
    all.replaceChildren(swarmOf(explained, label.selectedIndex));
    drawRow();
  };
  label.addEventListener("change", drawAll);
  row.addEventListener("change", drawRow);
  drawAll();
  const legend = "A dot for each row. For numbers, the highest values are orange and the lowest blue.";
  return [
    element("h2", {}, "Why rows get their scores"),
    note(
      `Each column's contribution to the margin (its SHAP value), in ${counted(values.length, `${split} row`)}. `,
      "keelfit predict --explain gives them for any row.",
    ),
    margins.length > 1 && label,
    cards(wide(card("Contributions", legend, all)), wide(card("One row", "", row, one))),
  ];
}

function marginOf({ margins }: Explanations, margin: number, row: number): number {
  return margins[margin].contributions[row].reduce((sum, part) => sum + part, margins[margin].baselines[row]);
}

function textOf(value: Value): string {
  return typeof value === "number" ? digits(value, 6) : (value ?? "null");
}

function swarmOf({ columns, values, margins }: Explanations, margin: number): Node {
  const dots = columns.flatMap((column, at) => {
    const rising = values.flatMap((row) => (typeof row[at] === "number" ? [row[at]] : [])).sort((a, b) => a - b);
    const rankOf = (value: number): number =>
      (rising.indexOf(value) + rising.lastIndexOf(value) + 1) / (2 * rising.length);
    return values.map(({ [at]: value }, row) => {
      const x = margins[margin].contributions[row][at];
      const fill =
        typeof value === "number" ? `color-mix(in oklab, ${UP} ${Math.round(100 * rankOf(value))}%, ${ACCENT})` : MUTED;
      // Steps of the golden ratio spread the dots evenly over their band.
      return {
        x,
        y: at + 0.6 * (((row * 0.618034) % 1) - 0.5),
        fill,
        title: `${column} = ${textOf(value)}: ${digits(x, 3)}`,
      };
    });
  });
  return chart("Contributions in a sample of rows", {
    ...{ width: FULL_WIDTH, height: 50 + 30 * columns.length, marginTop: 6, marginLeft: 190 },
    x: { label: "contribution", tickFormat: tickOf, grid: true },
    y: {
      ...{ domain: [columns.length - 0.5, -0.5], ticks: [...columns.keys()], tickSize: 0, label: null },
      tickFormat: (at: number) => shortened(columns[at], 28),
    },
    color: { type: "identity" },
    marks: [
      Plot.ruleX([0], { stroke: MUTED }),
      Plot.dot(dots, { x: "x", y: "y", fill: "fill", title: "title", r: 2.5, fillOpacity: 0.8 }),
    ],
  });
}

function rowOf(explained: Explanations, margin: number, row: number): Node[] {
  const { columns, others, values, margins } = explained;
  const names = [
    ...columns.map((column, at) => `${column} = ${textOf(values[row][at])}`),
    ...(others > 0 ? [counted(others, "other column")] : []),
  ];
  const parts = names.map((name, at) => {
    const value = margins[margin].contributions[row][at];
    return { name, value, text: digits(value, 3), title: name };
  });
  const [from, to] = [margins[margin].baselines[row], marginOf(explained, margin, row)];
  return [
    note(`From a baseline of ${digits(from, 4)}, these add up to ${digits(to, 4)}.`),
    bars("One row's contributions", parts, { width: FULL_WIDTH, isCentred: true }),
  ];
}
