/** How the prediction moves with each leading feature. All the plots share one scale. */
import * as Plot from "@observablehq/plot";
import type { Dependence } from "../../engine/report/content.ts";
import { ACCENT, chart } from "../charts.ts";
import { type Child, card, cards, element, note } from "../dom.ts";
import { digits, shortened, tickOf } from "../format.ts";

export function dependenceSection(all: readonly Dependence[], label: string, labels: readonly string[]): Child[] {
  if (all.length === 0) return [];
  const outputs =
    labels.length === 0 ? [label] : labels.slice(-all[0].means.length).map((name) => `probability of ${name}`);
  const shown = element("div", {});
  const choice = element("select", { "aria-label": "Label" }, ...outputs.map((name) => element("option", {}, name)));
  const draw = (): void => {
    const output = choice.selectedIndex;
    const means = all.flatMap((one) => one.means[output]);
    const domain = [Math.min(...means), Math.max(...means)];
    shown.replaceChildren(
      cards(...all.map((one) => card(`With ${one.column}`, "", plotOf(one, output, outputs[output], domain)))),
    );
  };
  choice.addEventListener("change", draw);
  draw();
  return [
    element("h2", {}, "How the prediction moves"),
    note(
      "The mean prediction for a sample of rows, as one column is changed in them all. The plots share one scale. ",
      "They show what the model does, and not what causes what.",
    ),
    outputs.length > 1 && choice,
    shown,
  ];
}

function plotOf({ column, values, means }: Dependence, output: number, name: string, domain: number[]): Node {
  const isTime = /_epoch_*$/.test(column);
  const points = values.map((value, at) => ({
    x: isTime ? new Date(1000 * Number(value)) : value,
    y: means[output][at],
  }));
  const place = { x: "x", y: "y", title: ({ x, y }: (typeof points)[number]) => `${x}: ${digits(y, 4)}` };
  const areLevels = typeof values[0] === "string";
  const x: Plot.ScaleOptions = areLevels
    ? {
        type: "point",
        domain: values.some((level) => Number.isNaN(Number(level)))
          ? values
          : values.toSorted((a, b) => Number(a) - Number(b)),
        tickRotate: -35,
        tickFormat: (level: string) => shortened(level, 12),
      }
    : { ticks: 4, tickFormat: isTime ? undefined : tickOf };
  return chart(`The ${name} by ${column}`, {
    ...{ height: 230, marginLeft: 52, marginBottom: areLevels ? 60 : 38 },
    x: { ...x, label: null },
    y: { domain, label: shortened(name, 44), grid: true, nice: true, ticks: 5, tickFormat: tickOf },
    marks: [
      areLevels ? null : Plot.line(points, { x: "x", y: "y", stroke: ACCENT, strokeWidth: 2 }),
      Plot.dot(points, { ...place, fill: ACCENT, r: areLevels ? 4 : 2.5 }),
    ],
  });
}
