/** From a frame to its predictions, one for each row. A row that was dropped gets nulls. */

import type { Column } from "../../columns/column.ts";
import { type Frame, TRAIN } from "../../columns/frame.ts";
import { indicesOf, RowSelector } from "../../columns/select.ts";
import { KeelfitError, quote } from "../../errors.ts";
import { selectFeatures } from "../../examples/assemble.ts";
import { type LabelSchema, taskOf } from "../../examples/examples.ts";
import { type Explainer, explain, explainerOf, shownOf } from "../../explain/explainer.ts";
import { type CompiledModel, compileModel, rawPredictions } from "../../learners/compiled.ts";
import type { Model } from "../../model/model.ts";
import { spread } from "../../tasks/task.ts";
import { TASKS } from "../../tasks/tasks.ts";

export interface NamedColumn {
  readonly name: string;
  readonly column: Column;
}

/** What to give beside the predictions. */
export interface Detail {
  readonly margin?: boolean;
  /** The margin, its baseline, and each feature column's contribution. */
  readonly explain?: boolean;
}

/** The task's own columns come first. Then for each margin there is that, and any baseline and contributions. */
export interface PredictionPlan {
  readonly model: CompiledModel;
  readonly names: readonly string[];
  readonly hasMargins: boolean;
  readonly explainer?: Explainer;
}

export function planColumns(model: Model, { margin = false, explain = false }: Detail): PredictionPlan {
  const [{ label }, hasMargins] = [model, margin || explain];
  const explainer = explain ? explainerOf(model) : undefined;
  const ofMargin = [
    "margin",
    ...(explainer ? ["baseline", ...explainer.columns.map((name) => `contribution_${name}`)] : []),
  ];
  const details = hasMargins ? suffixesOf(label).flatMap((suffix) => ofMargin.map((name) => name + suffix)) : [];
  const seen = new Set<string>();
  const repeated = details.find((name) => seen.size === seen.add(name).size);
  if (repeated !== undefined) {
    const problem = `Two features and labels would share the column ${quote(repeated)}`;
    throw new KeelfitError("model", `${problem}. Rename one of those features, and train again.`);
  }
  const names = [...TASKS[taskOf(label)].predictions.columnNames(label), ...details];
  return { model: compileModel(model), names, hasMargins, explainer };
}

function suffixesOf({ classes }: LabelSchema): string[] {
  return classes.length > 2 ? classes.map(({ spelling }) => `_${spelling}`) : [""];
}

export function predictionColumns(
  frame: Frame,
  { model, names, hasMargins, explainer }: PredictionPlan,
): { columns: NamedColumn[]; scored: number } {
  const placement = { rows: frame.roles.length, scored: indicesOf(frame.roles, TRAIN) };
  const features = selectFeatures(frame, model.schema.features, new RowSelector(placement.scored));
  const raw = rawPredictions(model, features);
  const explained = explainer && explain(explainer, features);
  const details = (hasMargins ? shownOf(raw) : []).flatMap((margins, k) =>
    explained ? [margins, explained[k].baselines, ...explained[k].contributions] : [margins],
  );
  const columns = [
    ...TASKS[taskOf(model.schema.label)].predictions.columns(model, raw, placement),
    ...details.map((values) => spread(values, placement)),
  ];
  return { columns: names.map((name, at) => ({ name, column: columns[at] })), scored: placement.scored.length };
}
