/** How the model was fitted: its parameters, its solver or its trees, and what auto tried. */
import * as Plot from "@observablehq/plot";
import type { Standing } from "../../engine/auto/schema.ts";
import type { ReportContent } from "../../engine/report/content.ts";
import { ACCENT, chart, objectiveChart, UP } from "../charts.ts";
import { type Child, card, cards, element, note, table, wide } from "../dom.ts";
import { counted, digits, duration, inWords, tickOf, whole } from "../format.ts";

/** Of a candidate, those that auto turns. */
const DIALS = [
  "members",
  "knots",
  "regParam",
  "maxDepth",
  "minInstancesPerNode",
  "featureSubsetStrategy",
  "thresholdsPerNode",
  "maxIter",
];

function listed(parameters: object): string {
  const textOf = (value: unknown): string => (typeof value === "string" ? value : JSON.stringify(value));
  return Object.entries(parameters)
    .map(([name, value]) => `${name} ${textOf(value)}`)
    .join(", ");
}

export function parametersNote({ parameters }: ReportContent): HTMLElement {
  const { members = [], ...own } = parameters as { members?: { weight: number; knots?: number; model: object }[] };
  const ofMembers = members.map(({ model, ...rest }) => {
    const [[learner, given]] = Object.entries(model);
    return note(`${learner}: ${listed({ ...rest, ...given })}`);
  });
  return element(
    "details",
    members.length > 0 ? {} : { open: "" },
    element("summary", {}, "Parameters"),
    note(listed(own)),
    ...ofMembers,
  );
}

export function fitCard({ metrics: { fit, seconds }, objectives }: ReportContent): HTMLElement {
  const passes = `${counted(fit.passes, "pass", "passes")} over the data, in ${duration(seconds.fit)}`;
  if ("members" in fit) return card("The fit", `A blend of ${counted(fit.members, "model")}: ${passes}.`);
  if ("converged" in fit) {
    const ending = `${fit.converged ? "converged in" : "stopped, not converged, after"} ${counted(fit.iterations, "iteration")}`;
    const remark = `The solver (${fit.solver}) ${ending}, at ${digits(fit.objective, 8)}: ${passes}.`;
    const figures = "deviance" in fit && {
      deviance: fit.deviance,
      "null deviance": fit.nullDeviance,
      dispersion: fit.dispersion,
      AIC: fit.aic,
    };
    const rows = Object.entries(figures || {}).map(([name, value]) => [
      name,
      value === null ? "none" : digits(value as number, 7),
    ]);
    return card(
      "Convergence",
      remark,
      rows.length > 0 && table(["", ""], rows),
      objectives.length > 0 && objectiveChart(objectives),
    );
  }
  const sizes = [
    ["trees", whole(fit.trees)],
    ["depth", whole(fit.depth)],
    ["nodes", whole(fit.nodes)],
  ];
  if ("outOfBagError" in fit && fit.outOfBagError !== null)
    sizes.push(["out-of-bag error", digits(fit.outOfBagError, 4)]);
  return card("The fit", `${passes}.`, table(["", ""], sizes), objectives.length > 1 && objectiveChart(objectives));
}

export function heldOutCard({ heldOutLosses, metrics, learner }: ReportContent): Child {
  const title = "Held-out loss";
  if (heldOutLosses.length === 0) {
    return (
      learner === "gradientBoostedTrees" &&
      card(title, "Give split.validation to see it by iteration, and to stop where it is lowest.")
    );
  }
  const curves = heldOutLosses.map((losses, fold) => losses.map((loss, at) => ({ fold, iteration: at + 1, loss })));
  const lowest = curves.map((curve) => curve.reduce((best, point) => (point.loss < best.loss ? point : best)));
  const place = { x: "iteration", y: "loss" };
  const plot = chart("The held-out loss at each iteration", {
    marginLeft: 62,
    x: { ticks: 5, tickFormat: (value: number) => (Number.isInteger(value) ? String(value) : "") },
    y: { grid: true, nice: true, ticks: 5, tickFormat: tickOf },
    marks: [
      Plot.line(curves.flat(), { ...place, z: "fold", stroke: ACCENT }),
      Plot.dot(lowest, { ...place, fill: UP, r: 4 }),
    ],
  });
  const rows =
    metrics.leaderboard && !metrics.validation
      ? "Of the best boosting, on each fold"
      : "On the rows that boosting did not train on";
  return card(title, `${rows}. A dot is where it is lowest.`, plot);
}

export function leaderboardSection(standings: readonly Standing[]): Child[] {
  const rows = standings.map(({ learner, parameters, score, scores, rows, weight }) => [
    inWords(learner),
    digits(score, 5),
    weight > 0 ? digits(weight, 2) : "",
    scores.length > 1 ? `${digits(Math.min(...scores))} to ${digits(Math.max(...scores))}` : "",
    whole(rows),
    listed(Object.fromEntries(DIALS.flatMap((name) => (name in parameters ? [[name, parameters[name]]] : [])))),
  ]);
  const made = table(
    ["model", inWords(standings[0].metric), "weight", "in single folds", "trained on", "parameters"],
    rows,
    [5],
  );
  made.classList.add("unbroken");
  return [
    element("h2", {}, "Leaderboard"),
    note(
      `Each was scored on ${counted(standings[0].scores.length, "fold")} of the training rows, and those with a weight were then fitted to them all. `,
      "The folds also chose the winner, so their scores flatter it a little. best.yaml trains it again.",
    ),
    cards(wide(card("", "", made))),
  ];
}
