/** report.html. */

import type { ReportContent } from "../../engine/report/content.ts";
import type { ClassMetrics } from "../../engine/tasks/classification/metrics.ts";
import { bars, FULL_WIDTH, objectiveChart } from "../charts.ts";
import { type Child, card, cards, element, figures, note, pageContent, present, table, wide } from "../dom.ts";
import { counted, digits, duration, inWords, percent, whole } from "../format.ts";
import { timeSpentCard } from "../time-spent.ts";
import { classificationCards } from "./classification.ts";
import { effectsSection } from "./effects.ts";
import { regressionCards } from "./regression.ts";
import { treeCard } from "./tree.ts";
import { tuningSection } from "./tuning.ts";

const SPLITS = ["train", "validation", "test"] as const;

const content = pageContent<ReportContent>();
const { metrics, split } = content;

/** Each of a split's metrics that is one number, as text. */
function measuresOf(name: (typeof SPLITS)[number]): Map<string, string> {
  const measures = Object.entries(metrics[name] ?? {}).filter(([, value]) => !Array.isArray(value));
  const textOf = (value: number | null): string =>
    value === null ? "none" : Math.abs(value) <= 1 && Math.abs(value) >= 0.01 ? value.toFixed(4) : digits(value, 4);
  return new Map(measures.map(([key, value]) => [key, textOf(value)]));
}

function heading(): Child[] {
  const { rows, fit, labels, seconds } = metrics;
  const target = labels.length === 2 ? `${content.label} = ${labels[1]}` : content.label;
  const measures = measuresOf(split);
  return [
    element("h1", {}, content.name),
    note(
      `A ${inWords(content.learner)} model of ${target}, from ${counted(fit.features, "feature")}. `,
      `${counted(rows.read, "row")} read, and all done in ${duration(seconds.total)}.`,
    ),
    figures(
      content.headlines
        .filter((key) => measures.has(key))
        .map((key) => [`${split} ${inWords(key)}`, measures.get(key)]),
    ),
  ];
}

function metricsCard(): HTMLElement {
  const splits = SPLITS.filter((name) => metrics[name]);
  const rows = [...measuresOf(split).keys()].map((key) => [
    inWords(key),
    ...splits.map((name) => measuresOf(name).get(key)),
  ]);
  const sizes = ["rows", ...splits.map((name) => whole(metrics.rows[name]))];
  return card(
    "Metrics by split",
    split === "train" ? "No rows were held out, so these flatter the model." : "",
    table(["", ...splits], [sizes, ...rows]),
  );
}

function taskCards(): Child[] {
  const { diagnostics } = content;
  switch (diagnostics?.task) {
    case "classification":
      return classificationCards(diagnostics, metrics[split] as ClassMetrics, metrics.labels);
    case "regression":
      return regressionCards(diagnostics);
    case undefined:
      return [];
  }
}

function fitCard(): HTMLElement {
  const { fit, seconds } = metrics;
  const passes = `${counted(fit.passes, "pass", "passes")} over the data, in ${duration(seconds.fit)}`;
  if ("converged" in fit) {
    const ending = `${fit.converged ? "converged in" : "stopped, not converged, after"} ${counted(fit.iterations, "iteration")}`;
    const remark = `The solver (${fit.solver}) ${ending}, at ${digits(fit.objective, 8)}: ${passes}.`;
    return card("Convergence", remark, content.objectives.length > 0 && objectiveChart(content.objectives));
  }
  const sizes = [
    ["trees", whole(fit.trees)],
    ["depth", whole(fit.depth)],
    ["nodes", whole(fit.nodes)],
  ];
  if ("outOfBagError" in fit && fit.outOfBagError !== null)
    sizes.push(["out-of-bag error", digits(fit.outOfBagError, 4)]);
  const plot = content.objectives.length > 1 && objectiveChart(content.objectives);
  return card("The fit", `${passes}.`, table(["", ""], sizes), plot);
}

function timeCard(): HTMLElement {
  return timeSpentCard("Only computing shrinks with more cores.", content.spentOn, [["", metrics.seconds]]);
}

function treeSection(): Child[] {
  const { importances, tree } = content;
  if (!importances) return [];
  const { shown, count } = importances;
  const rows = shown.map(({ feature, importance }) => ({
    name: feature,
    value: importance,
    text: percent(importance),
    title: feature,
  }));
  const remark = `Each column's share of the gain from all splits${count > shown.length ? `: the ${shown.length} largest of ${whole(count)}` : ""}.`;
  return [
    element("h2", {}, "What the model uses"),
    cards(
      wide(card("Importances", remark, bars("Importances", rows, { width: FULL_WIDTH, isSigned: false }))),
      tree && wide(treeCard(tree)),
    ),
  ];
}

function droppedSection(): Child[] {
  const { droppedRows, droppedColumns } = content;
  const rows = droppedRows.map(({ why, rows }) => [why, whole(rows), percent(rows / metrics.rows.read)]);
  const columns = droppedColumns.map(({ name, why }) => [name, why]);
  return [
    element("h2", {}, "What was dropped, and why"),
    cards(
      wide(
        card(
          "Rows",
          rows.length > 0 ? "Each counts under the first reason that it met." : "Every row was used.",
          rows.length > 0 && table(["reason", "rows", "of those read"], rows),
        ),
      ),
      columns.length > 0 && wide(card("Columns", "", table(["column", "reason"], columns, [1]))),
      metrics.warnings.length > 0 &&
        wide(card("Warnings", "", element("ul", {}, ...metrics.warnings.map((text) => element("li", {}, text))))),
    ),
  ];
}

document.title = `${content.name} · Keelfit`;
document.body.append(
  ...present([
    ...heading(),
    element("h2", {}, "How well it predicts"),
    note(`The plots are of the ${split === "train" ? "training" : split} rows.`),
    cards(metricsCard(), ...taskCards(), fitCard(), timeCard()),
    ...(metrics.tuning ? tuningSection(metrics.tuning) : []),
    ...(content.effects ? effectsSection(content.effects) : []),
    ...treeSection(),
    ...droppedSection(),
  ]),
);
