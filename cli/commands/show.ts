import { type Command, InvalidArgumentError } from "commander";
import { counted } from "../../engine/errors.ts";
import { learnerNamed } from "../../engine/learners/learners.ts";
import { type Rule, thresholdInWords, type View } from "../../engine/learners/view.ts";
import type { Model } from "../../engine/model/model.ts";
import { fetchModel } from "../../engine/model/read.ts";
import { alignColumns, printResult } from "../text.ts";

interface ShowFlags {
  tree?: number;
  json?: boolean;
}

export function addShow(program: Command): void {
  program
    .command("show")
    .description("Print a saved model: a tree as rules, or a linear model as a table.")
    .argument("<MODEL>", "a model.json, or its folder")
    .option("--tree <N>", "which tree of a forest to print, counting from 0", parseIndex)
    .option("--json", "print the result as JSON")
    .addHelpText("after", "\nExample:\n  keelfit show model --tree 3")
    .action(show);
}

function parseIndex(text: string): number {
  if (!/^\d{1,9}$/.test(text)) throw new InvalidArgumentError("It must be a whole number.");
  return Number(text);
}

async function show(location: string, flags: ShowFlags): Promise<void> {
  const model = await fetchModel(location);
  const view = learnerNamed(model.fitted.learner).scorer.show(model.fitted, model, flags.tree);
  const labels = model.label.classes.map(({ spelling }) => spelling);
  const { kind, ...content } = view;
  printResult(flags.json, { learner: model.fitted.learner, label: model.label.column, labels, ...content }, () => [
    heading(model, view),
    "",
    ...(view.kind === "tree" ? ruleLines(view.rule, "") : alignColumns(view.table.map((row) => row.map(formatCell)))),
  ]);
}

function heading({ fitted, label }: Model, view: View): string {
  const positive = label.classes.length === 2 ? ` = ${label.classes[1].spelling}` : "";
  if (view.kind === "table") return `${fitted.learner} of ${label.column}${positive}`;
  const which = view.trees > 1 ? `: tree ${view.tree} of ${counted(view.trees, "tree")} (--tree shows another)` : "";
  return `${fitted.learner} of ${label.column}${which}`;
}

function formatCell(cell: string | number | null): string {
  return typeof cell === "number" ? String(Number(cell.toPrecision(6))) : (cell ?? "");
}

function ruleLines(rule: Rule, indent: string): string[] {
  if ("prediction" in rule) {
    const share = rule.probabilities ? `${(100 * Math.max(...rule.probabilities)).toFixed(1)}% of ` : "";
    const weight = Number.isInteger(rule.weight)
      ? counted(rule.weight, "row")
      : `a weight of ${formatCell(rule.weight)}`;
    return [`${indent}predict ${formatCell(rule.prediction)}  (${share}${weight})`];
  }
  // Fifteen digits hide the rounding of a midpoint, and no more.
  const test = "in" in rule ? `in {${rule.in.join(", ")}}` : thresholdInWords(rule, "<=", 15);
  const deeper = `${indent}  `;
  return [
    `${indent}if ${rule.feature} ${test}`,
    ...ruleLines(rule.yes, deeper),
    `${indent}else`,
    ...ruleLines(rule.no, deeper),
  ];
}
