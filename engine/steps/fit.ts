/** The driver's side of steps: from the manifest's to fitted ones, and from fitted ones to a lineage. */
import type { Frame } from "../columns/frame.ts";
import { isConstant } from "../columns/moments.ts";
import type { Cluster, Dataset } from "../passes/contract.ts";
import type { Screen } from "../sources/screen.ts";
import type { StepSpec } from "../spec/schema.ts";
import { stepsStage } from "./apply.ts";
import { checkingOn, type SqlCheck } from "./sql-check.ts";
import { medianIn, modeIn, momentsIn } from "./statistics.ts";
import type { FillValue, Placed, Step, UnfittedStep } from "./step.ts";

export async function parseSteps(cluster: Cluster, specs: readonly StepSpec[]): Promise<Placed<Step | UnfittedStep>[]> {
  const steps = specs.flatMap((spec, i) =>
    stepsOf(spec).map((step) => ({ step, place: `spec.steps[${i}] (${Object.keys(spec)[0]})` })),
  );
  return withCheckedSql(checkingOn(cluster), steps);
}

/** Checks every step's SQL, and takes the columns that it reads from the SQL itself. */
export async function withCheckedSql<Kind extends Step | UnfittedStep>(
  check: SqlCheck,
  steps: readonly Placed<Kind>[],
): Promise<Placed<Kind>[]> {
  const expressions = steps.flatMap(({ step, place }) => ("sql" in step ? [{ sql: step.sql, place }] : []));
  const reads = expressions.length > 0 ? await check(expressions) : [];
  return steps.map(({ step, place }) => ({ step: "sql" in step ? { ...step, reads: reads.shift() } : step, place }));
}

function stepsOf(spec: StepSpec): (Step | UnfittedStep)[] {
  if ("derive" in spec) return [{ kind: "derive", ...spec.derive, reads: [] }];
  if ("filter" in spec) return [{ kind: "filter", ...spec.filter, reads: [] }];
  if ("dropNulls" in spec) return [{ kind: "dropNulls", ...spec.dropNulls }];
  if ("polynomial" in spec) return [{ kind: "polynomial", ...spec.polynomial }];
  if ("cyclic" in spec) return [{ kind: "cyclic", ...spec.cyclic }];
  if ("standardize" in spec) {
    const { column, as = column } = spec.standardize;
    return [{ kind: "standardizeWithStatistics", column, as }];
  }
  const { columns, strategy, value = "" } = spec.fillNulls;
  return columns.map((column) =>
    strategy ? { kind: "fillWithStatistic", column, strategy } : { kind: "fillNulls", column, value },
  );
}

/** Fits each step on the rows as the steps before it left them. */
export async function fitSteps(
  cluster: Cluster,
  loaded: Dataset<Frame>,
  unfitted: readonly Placed<Step | UnfittedStep>[],
): Promise<{ frames: Dataset<Frame>; steps: Placed[] }> {
  let frames = loaded;
  const steps: Placed[] = [];
  // The columns of one fillNulls do not depend on each other, so a thousand means take one pass.
  for (let start = 0, end = 0; start < unfitted.length; start = end) {
    while (unfitted[end]?.place === unfitted[start].place) end++;
    const fitted = await fitTogether(cluster, frames, unfitted.slice(start, end));
    for (const step of fitted) steps.push({ step, place: unfitted[start].place });
    frames = applySteps(frames, steps.slice(start), false);
  }
  return { frames, steps };
}

/** @param group What one of the manifest's steps became. */
async function fitTogether(
  cluster: Cluster,
  frames: Dataset<Frame>,
  group: readonly Placed<Step | UnfittedStep>[],
): Promise<Step[]> {
  const [{ step, place }] = group;
  if (step.kind === "standardizeWithStatistics") {
    const [{ weight, squares, mean, ...range }] = await momentsIn(cluster, frames, [{ column: step.column, place }]);
    const deviation = isConstant(range) ? 0 : Math.sqrt(squares / (weight - 1));
    return [{ kind: "standardize", column: step.column, as: step.as, mean, deviation }];
  }
  if (step.kind !== "fillWithStatistic") return group.map((placed) => placed.step as Step);
  const subjects = group.map((placed) => ({ column: (placed.step as typeof step).column, place }));
  const values: FillValue[] = [];
  if (step.strategy === "mean") for (const { mean } of await momentsIn(cluster, frames, subjects)) values.push(mean);
  else
    for (const subject of subjects)
      values.push(await (step.strategy === "median" ? medianIn : modeIn)(cluster, frames, subject));
  return subjects.map(({ column }, at) => ({ kind: "fillNulls", column, value: values[at] }));
}

export function applySteps(frames: Dataset<Frame>, steps: readonly Placed[], tolerant: boolean): Dataset<Frame> {
  return steps.length > 0 ? frames.through(stepsStage, { steps, tolerant }) : frames;
}

/** The filters that come before any other step. */
export function screenOf(steps: readonly Placed<Step | UnfittedStep>[]): Screen | undefined {
  const filters: Placed<Step & { kind: "filter" }>[] = [];
  for (const { step, place } of steps) {
    if (step.kind !== "filter") break;
    filters.push({ step, place });
  }
  if (filters.length === 0) return undefined;
  return { reads: filters.flatMap(({ step }) => step.reads), apply: (frames) => applySteps(frames, filters, false) };
}
