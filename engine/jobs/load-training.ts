/** From the training data's files to examples, fitting the steps on the way. */

import { FOLDS } from "../auto/trials.ts";
import { type ColumnType, columnKey } from "../columns/column.ts";
import { TRAIN } from "../columns/frame.ts";
import { mergeNotices, trainingWarnings } from "../columns/notices.ts";
import { KeelfitError, quote } from "../errors.ts";
import { dropInvalidStage } from "../examples/drop-invalid.ts";
import { fitSchema } from "../examples/fit-schema.ts";
import { stepsForLevels, stepsForNumbers } from "../examples/keep-nulls.ts";
import { needsOf, requiredBy } from "../examples/roles.ts";
import type { CountedExamples } from "../examples/split-sizes.ts";
import { choiceIn, learnerNamed } from "../learners/learners.ts";
import type { TrainingSet } from "../learners/trainer.ts";
import type { DriverContext } from "../passes/contract.ts";
import { JobColumns, mentioning } from "../sources/columns.ts";
import type { Input } from "../sources/input.ts";
import { itemNamed } from "../sources/lists.ts";
import { load } from "../sources/load.ts";
import { suggestColumn } from "../sources/names.ts";
import type { InputColumn, TypedNeed } from "../sources/types.ts";
import type { JobSpec } from "../spec/schema.ts";
import { Splitter } from "../splits/split.ts";
import { applySteps, fitSteps, parseSteps, screenOf } from "../steps/fit.ts";
import { assertKnown, columnsAfter, namedBy, planSteps } from "../steps/plan.ts";
import type { Placed, Step, UnfittedStep } from "../steps/step.ts";
import { foldCountOf } from "../tuning/tune.ts";
import { expandFeatures } from "./feature-patterns.ts";
import { assemble, type Pipeline } from "./prepare.ts";
import { planSparse } from "./sparse-plan.ts";

export async function loadTraining(
  context: DriverContext,
  input: Input,
  spec: JobSpec,
): Promise<{ pipeline: Pipeline; training: CountedExamples & TrainingSet; rowsRead: number }> {
  const unfitted = await parseSteps(context.cluster, spec.steps);
  const { reads, writes } = namedBy(unfitted);
  const splitter = await Splitter.of(context.cluster, spec.split);
  const others = [spec.weight ?? [], spec.offset ?? [], splitter?.needs.map(({ name }) => name) ?? []].flat();
  const given = [spec.label, others, spec.features.numeric, spec.features.categorical, reads].flat();
  const declared = Object.keys(spec.data.columns ?? {});
  const columns = await JobColumns.of(context.cluster, input, mentioning([...given, ...declared]));
  const written = new Set(writes.map(columnKey));
  for (const name of given)
    if (!columns.names.has(columnKey(name)) && !written.has(columnKey(name))) columns.assertEven(name);
  assertDeclaredColumnsExist(declared, columns.names);
  const known = columnsAfter(columns.names, unfitted);
  const exactly = (name: string): string => (known.has(columnKey(name)) ? name : columns.exactly(name));
  const [label, weight, offset] = [
    exactly(spec.label),
    spec.weight && exactly(spec.weight),
    spec.offset && exactly(spec.offset),
  ];
  for (const [field, name] of Object.entries({ label, weight, offset }))
    if (name) assertKnown(known, [name], `spec.${field}`);
  splitter?.assertKnown(known);
  const listed = { numeric: spec.features.numeric.map(exactly), categorical: spec.features.categorical.map(exactly) };
  const features = expandFeatures({ features: listed, label, weight, offset }, columns, known, written);
  for (const [kind, names] of Object.entries(features)) assertKnown(known, names, `spec.features.${kind}`);

  const { learner, task } = choiceIn(spec.model);
  const [keepsNulls, { takesNulls }] = [spec.features.nulls === "keep", learnerNamed(learner)];
  const roles = { ...features, label, task, weight: weight ?? null, offset, keepsNulls: keepsNulls && takesNulls };
  const wanted = [...needsOf(roles), ...(splitter?.needs ?? [])];
  const plan = planSparse(input, columns.lists, planSteps(unfitted, wanted, "train"), roles, learner);
  const loaded = await load(context, input, plan.needs, {
    lists: columns.lists,
    split: spec.split,
    sparse: plan.sparse,
    screen: screenOf(unfitted),
  });
  context.progress({ stage: "prepare" });
  const [required, folds] = [
    requiredBy({ ...plan.roles, keepsNulls }),
    "auto" in spec.model ? FOLDS : foldCountOf(spec),
  ];
  const split = await splitter?.apply(context.cluster, loaded.frames, unfitted, { label, required, folds: folds ?? 0 });
  const fitted = await fitSteps(context.cluster, split ?? loaded.frames, unfitted);
  if (folds) warnOfLabelFills(context, unfitted, label);
  const skipBad = spec.data.badRows === "skip";
  const valid = fitted.frames.through(dropInvalidStage, { ...plan.roles, keepsNulls, skipBad });
  const filled =
    keepsNulls && !takesNulls ? await stepsForNumbers(context.cluster, valid, plan.roles, known) : undefined;
  const forNulls = keepsNulls ? [...stepsForLevels(roles), ...(filled?.steps ?? [])] : [];
  const frames = applySteps(valid, forNulls, false);
  const seen = { ...roles, numeric: [...roles.numeric, ...(filled?.indicators ?? [])] };
  const schema = await fitSchema(context, frames, seen, spec.positiveLabel, loaded.rowsRead);
  const inputs = [...loaded.types.map(inputOf), ...plan.names.map((name) => ({ name, type: "double" as const }))];
  const used = new Set(inputs.map(({ name }) => itemNamed(name, columns.lists)?.list));
  const lists = columns.lists.filter((list) => used.has(list));
  warnOfBooleanFills(context, fitted.steps, inputs);
  const { examples, sizes } = await assemble(context, frames, schema, (notices) =>
    trainingWarnings(notices, loaded.rowsRead, keepsNulls ? [] : [...roles.numeric, ...roles.categorical]),
  );
  mergeNotices(sizes.notices, loaded.skipped);
  const size = { rows: sizes.rows[TRAIN], largestWeight: sizes.largestWeight, isSparse: plan.sparse !== undefined };
  return {
    pipeline: { ...schema, inputs, ...(lists.length > 0 && { lists }), steps: [...fitted.steps, ...forNulls], learner },
    training: { examples, sizes, schema, ...size },
    rowsRead: loaded.rowsRead,
  };
}

/** A step that deals with a column's nulls has said what they mean, and a label may well be missing. */
function inputOf({ name, type, shape, isJson, nullLevel, isDuration, uses }: TypedNeed): InputColumn {
  const keepsLevel = nullLevel && uses.has("level") && !uses.has("presence") && !uses.has("spelled");
  return {
    name,
    type,
    ...(shape && { shape }),
    ...(isJson && { isJson }),
    ...(keepsLevel && { nullLevel }),
    ...(isDuration && { isDuration }),
  };
}

/** Folds share their steps' statistics. Those of features say nothing of a label, but this one would. */
function warnOfLabelFills({ warn }: DriverContext, steps: readonly Placed<Step | UnfittedStep>[], label: string): void {
  for (const { step, place } of steps) {
    if (step.kind !== "fillWithStatistic" || columnKey(step.column) !== columnKey(label)) continue;
    warn(`${place} fills in labels from all the training rows, which flatters the folds' scores. Leave such rows out.`);
  }
}

/** kubectl reads an unquoted N, y, no or on as a boolean, and nothing else would show it. */
function warnOfBooleanFills(
  { warn }: DriverContext,
  steps: readonly Placed[],
  inputs: readonly { name: string; type: ColumnType }[],
): void {
  for (const { step, place } of steps) {
    if (step.kind !== "fillNulls" || typeof step.value !== "boolean") continue;
    if (!inputs.some(({ name, type }) => type === "string" && columnKey(name) === columnKey(step.column))) continue;
    warn(
      `${place} fills the text column ${quote(step.column)} with ${step.value}. If you meant a word such as N or yes, put it in quotes.`,
    );
  }
}

function assertDeclaredColumnsExist(declared: readonly string[], available: ReadonlyMap<string, string>): void {
  const unknown = declared.find((name) => !available.has(columnKey(name)));
  if (unknown === undefined) return;
  const remedy = suggestColumn(unknown, [...available.values()]);
  throw new KeelfitError("data", `Unknown column ${quote(unknown)} in spec.data.columns. ${remedy}`);
}
