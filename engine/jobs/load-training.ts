/** From the training data's files to examples, fitting the steps on the way. */
import { type ColumnType, columnKey } from "../columns/column.ts";
import { TRAIN } from "../columns/frame.ts";
import { KeelfitError, quote } from "../errors.ts";
import { takeCensus } from "../examples/census.ts";
import { screenStage } from "../examples/screen.ts";
import type { TrainingSet } from "../learners/learner.ts";
import { isRegression, type LearnerName } from "../learners/schemas.ts";
import type { Scored } from "../metrics/evaluate.ts";
import type { DriverContext } from "../passes/contract.ts";
import type { Input } from "../sources/input.ts";
import { availableColumns, load, suggestColumn } from "../sources/load.ts";
import type { DataSpec, JobSpec } from "../spec/schema.ts";
import { fitSteps, parseSteps } from "../steps/fit.ts";
import { assertKnown, columnsAfter, planSteps } from "../steps/plan.ts";
import type { Placed } from "../steps/step.ts";
import { expandFeatures } from "./feature-patterns.ts";
import { assemble, needsOf, type Pipeline } from "./prepare.ts";
import { planSparse } from "./sparse-plan.ts";

export async function loadTraining(
  context: DriverContext,
  input: Input,
  spec: JobSpec,
): Promise<{ pipeline: Pipeline; training: Scored & TrainingSet; rowsRead: number }> {
  const unfitted = await parseSteps(context.cluster, spec.steps);
  const available = availableColumns(input);
  assertDeclaredColumnsExist(spec.data, available);
  const known = columnsAfter(available, unfitted);
  assertKnown(known, [spec.label], "spec.label");
  assertKnown(known, spec.weight === undefined ? [] : [spec.weight], "spec.weight");
  const features = expandFeatures(spec, known);
  for (const [kind, names] of Object.entries(features)) assertKnown(known, names, `spec.features.${kind}`);

  const learner = Object.keys(spec.model)[0] as LearnerName;
  const roles = { ...features, label: spec.label, regression: isRegression(spec.model), weight: spec.weight ?? null };
  const plan = planSparse(input, planSteps(unfitted, needsOf(roles), "train"), roles, learner);
  const loaded = await load(context, input, plan.needs, { split: spec.split, sparse: plan.sparse });
  context.progress({ stage: "prepare" });
  const fitted = await fitSteps(context.cluster, loaded.frames, unfitted);
  const frames = fitted.frames.through(screenStage, { ...plan.roles, skipBad: spec.data.badRows === "skip" });
  const schema = await takeCensus(context, frames, roles, spec.positiveLabel, loaded.rowsRead);
  const inputs = [
    ...loaded.types.map(({ name, type }) => ({ name, type })),
    ...plan.names.map((name) => ({ name, type: "double" as const })),
  ];
  warnOfBooleanFills(context, fitted.steps, inputs);
  const { examples, tally } = await assemble(context, frames, schema);
  const size = { rows: tally.rows[TRAIN], largestWeight: tally.largestWeight, isSparse: plan.sparse !== undefined };
  return {
    pipeline: { ...schema, inputs, steps: fitted.steps, learner },
    training: { examples, tally, schema, ...size },
    rowsRead: loaded.rowsRead,
  };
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

function assertDeclaredColumnsExist({ columns = {} }: DataSpec, available: ReadonlyMap<string, string>): void {
  const unknown = Object.keys(columns).find((name) => !available.has(columnKey(name)));
  if (unknown === undefined) return;
  const remedy = suggestColumn(unknown, [...available.values()]);
  throw new KeelfitError("data", `Unknown column ${quote(unknown)} in spec.data.columns. ${remedy}`);
}
