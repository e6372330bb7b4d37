/** report.html. */

import type { ReportContent } from "../../engine/report/content.ts";
import type { ClassMetrics } from "../../engine/tasks/classification/metrics.ts";
import { bars, FULL_WIDTH } from "../charts.ts";
import { type Child, card, cards, element, note, pageContent, present, table, wide } from "../dom.ts";
import { counted, duration, inWords, percent, whole } from "../format.ts";
import { timeSpentCard } from "../time-spent.ts";
import { classificationCards } from "./classification.ts";
import { dependenceSection } from "./dependence.ts";
import { effectsSection } from "./effects.ts";
import { explanationsSection } from "./explanations.ts";
import { fitCard, heldOutCard, leaderboardSection, parametersNote } from "./fit.ts";
import { headlines, metricsCard } from "./metrics.ts";
import { regressionCards } from "./regression.ts";
import { treeCard } from "./tree.ts";
import { tuningSection } from "./tuning.ts";

const content = pageContent<ReportContent>();
const { metrics, split } = content;

function heading(): Child[] {
  const { rows, fit, labels, seconds } = metrics;
  const target = labels.length === 2 ? `${content.label} = ${labels[1]}` : content.label;
  return [
    element("h1", {}, content.name),
    note(
      `A ${inWords(content.learner)} model of ${target}, from ${counted(fit.features, "feature")}. `,
      `${counted(rows.read, "row")} read, and all done in ${duration(seconds.total)}.`,
    ),
    content.setting.length > 0 && note(content.setting.join(" ")),
    metrics.warnings.length > 0 && warningsCard(),
    headlines(content),
    parametersNote(content),
  ];
}

function warningsCard(): HTMLElement {
  const made = card("Warnings", "", element("ul", {}, ...metrics.warnings.map((text) => element("li", {}, text))));
  made.classList.add("warnings");
  return made;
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
  const of = content.learner === "blend" ? "what the members explain" : "the gain from all splits";
  const remark = `Each column's share of ${of}${count > shown.length ? `: the ${shown.length} largest of ${whole(count)}` : ""}.`;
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
    ),
  ];
}

document.title = `${content.name} · Keelfit`;
document.body.append(
  ...present([
    ...heading(),
    element("h2", {}, "How well it predicts"),
    note(`The plots are of the ${split === "train" ? "training" : split} rows.`),
    cards(metricsCard(content), ...taskCards(), heldOutCard(content), fitCard(content), timeCard()),
    ...(metrics.leaderboard ? leaderboardSection(metrics.leaderboard) : []),
    ...(metrics.tuning ? tuningSection(metrics.tuning) : []),
    ...dependenceSection(content.dependence, content.label, metrics.labels),
    ...(content.explanations ? explanationsSection(content.explanations, split === "train" ? "training" : split) : []),
    ...(content.effects ? effectsSection(content.effects) : []),
    ...treeSection(),
    ...droppedSection(),
  ]),
);
