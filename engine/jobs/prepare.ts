/**
 * From files to examples or scorable frames, for rows that are not the training data: types and statistics
 * are already fixed.
 */

import { columnKey } from "../columns/column.ts";
import type { Frame } from "../columns/frame.ts";
import { blameFor, type Notices, scoringWarnings } from "../columns/notices.ts";
import { KeelfitError } from "../errors.ts";
import { assembleStage } from "../examples/assemble.ts";
import { dropInvalidStage } from "../examples/drop-invalid.ts";
import type { ExampleSchema } from "../examples/examples.ts";
import type { Roles } from "../examples/roles.ts";
import { needsOf, rolesOf } from "../examples/roles.ts";
import type { CountedExamples } from "../examples/split-sizes.ts";
import { splitSizesPass } from "../examples/split-sizes.ts";
import type { LearnerName } from "../learners/learners.ts";
import type { Model } from "../model/model.ts";
import type { Dataset, DriverContext } from "../passes/contract.ts";
import type { Input } from "../sources/input.ts";
import { load } from "../sources/load.ts";
import { gives } from "../sources/select.ts";
import type { ColumnNeed } from "../sources/types.ts";
import { applySteps, withCheckedSql } from "../steps/fit.ts";
import { type Plan, planSteps } from "../steps/plan.ts";
import type { SqlCheck } from "../steps/sql-check.ts";
import type { Placed, Step } from "../steps/step.ts";
import { planSparse, type SparsePlan } from "./sparse-plan.ts";

/** A model but for what the learner adds. */
export type Pipeline = Pick<Model, "inputs" | "lists" | keyof ExampleSchema> & {
  steps: readonly Placed[];
  learner: LearnerName;
};

const HIVE_NULL = "\\N";

/** The steps and columns that a model's features need. No step that drops rows is among them. */
export function planPrediction(pipeline: Pipeline): { roles: Roles; plan: Plan<Step> } {
  const roles = { ...rolesOf(pipeline), label: null, weight: null };
  return { roles, plan: planSteps(pipeline.steps, needsOf(roles), "predict") };
}

/** A stored model's SQL is checked like a manifest's, since the file may have come from anywhere. */
export async function pipelineOf(check: SqlCheck, model: Model): Promise<Pipeline> {
  const steps = model.steps.map((step, i) => ({ step, place: `the model's steps[${i}] (${step.kind})` }));
  // Such a cell is now null in files like Hive's, and was a level to earlier releases.
  const levels = new Map(model.features.categorical.map((feature) => [columnKey(feature.column), feature.levels]));
  const inputs = model.inputs.map((input) =>
    levels.get(columnKey(input.name))?.includes(HIVE_NULL) ? { nullLevel: HIVE_NULL, ...input } : input,
  );
  return { ...model, inputs, learner: model.fitted.learner, steps: await withCheckedSql(check, steps) };
}

export function hasColumns({ main, join }: Input, { lists = [] }: Pipeline, needs: readonly ColumnNeed[]): boolean {
  const files = [...main.files, ...(join?.source.files ?? [])];
  return needs.every(({ name }) => files.some((file) => gives(file, name, lists)));
}

export async function loadPlanned(
  context: DriverContext,
  input: Input,
  { inputs, lists = [], learner }: Pipeline,
  plan: Plan<Step>,
  roles: Roles,
  { asColumns = false } = {},
): Promise<{ frames: Dataset<Frame>; rowsRead: number }> {
  const predicting = roles.label === null;
  const inherited = new Map(inputs.map((column) => [columnKey(column.name), column]));
  const {
    needs,
    sparse,
    roles: checked,
  }: Omit<SparsePlan, "names"> = asColumns
    ? { needs: plan.needs, roles }
    : planSparse(input, lists, plan, roles, learner);
  const { frames, rowsRead } = await load(context, input, needs, { inherited, lists, sparse, streaming: predicting });
  const skipBad = predicting || input.main.options.badRows === "skip";
  return {
    frames: applySteps(frames, plan.steps, predicting).through(dropInvalidStage, { ...checked, skipBad }),
    rowsRead,
  };
}

export async function assemble(
  context: DriverContext,
  frames: Dataset<Frame>,
  schema: ExampleSchema,
  warningsOf: (notices: Notices) => string[],
): Promise<CountedExamples> {
  const { features, label, weight } = schema;
  const examples = frames.through(assembleStage, { features, label, weight });
  const sizes = await context.cluster.run(splitSizesPass, examples, null);
  for (const warning of warningsOf(sizes.notices)) context.warn(warning);
  return { examples, sizes };
}

/** Labelled rows to evaluate on. Having no split, they are all in the first. */
export async function loadLabelled(
  context: DriverContext,
  input: Input,
  pipeline: Pipeline,
  prefix: string,
): Promise<CountedExamples & Pick<ExampleSchema, "weight"> & { rowsRead: number }> {
  let schema: ExampleSchema = pipeline;
  const planFor = (wanted: ExampleSchema): Plan<Step> =>
    planSteps(pipeline.steps, needsOf(rolesOf(wanted)), "evaluate");
  if (
    !hasColumns(input, pipeline, planFor(schema).needs) &&
    hasColumns(input, pipeline, planFor({ ...schema, weight: null }).needs)
  ) {
    context.warn(`${prefix}The rows have no weights (${schema.weight}), so each counts once.`);
    schema = { ...schema, weight: null };
  }
  const { frames, rowsRead } = await loadPlanned(context, input, pipeline, planFor(schema), rolesOf(schema));
  const scored = await assemble(context, frames, schema, (notices) => scoringWarnings(notices, rowsRead, prefix));
  if (scored.sizes.rows[0] > 0 && scored.sizes.largestWeight > 0) return { ...scored, rowsRead, weight: schema.weight };
  const remedy =
    blameFor(scored.sizes.notices, rowsRead) ??
    "Check that its rows have labels, features and weights, and pass the filters.";
  throw new KeelfitError("data", `No row of ${input.main.field} is left to evaluate on. ${remedy}`);
}
