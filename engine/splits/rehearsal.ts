/**
 * A split may go by columns that steps make, and yet must come before any step takes a statistic of the training rows. So
 * the steps that it needs are rehearsed on a copy of each frame, with made-up statistics, on which nothing it reads may depend.
 */
import { decodeNumbers, toText } from "../columns/coding.ts";
import { asNumberColumn, type Column, columnKey, type TextColumn } from "../columns/column.ts";
import { columnOf, DROPPED, dropMarked, type Frame, markNulls, SPLITS, TRAIN } from "../columns/frame.ts";
import { note } from "../columns/notices.ts";
import { KeelfitError, quote } from "../errors.ts";
import { hashOf } from "../explore/sketch.ts";
import type { Stage } from "../passes/contract.ts";
import { bitsFor, mix } from "../random.ts";
import { stepsStage } from "../steps/apply.ts";
import { sqlError } from "../steps/sql-check.ts";
import { flowOf, type Placed, type Step, type UnfittedStep } from "../steps/step.ts";
import { BLOCKS } from "./dealing.ts";

/** No name in a file or a manifest holds a NUL. */
export const TIME = "\0time";

export type Pick = Placed<Step & { kind: "derive" }>;

export interface Rehearsal {
  readonly steps: readonly Placed[];
  /** Set if a filter that might guard a step had to be left out. */
  readonly tolerant: boolean;
  /** The SQL that picks a split's rows, as steps that are among those, by role. A later one wins. */
  readonly picks: readonly (readonly [role: number, pick: Pick])[];
  /** A row with a null in any of these will be left out, and so is not counted. */
  readonly required: readonly string[];
  readonly seed: number;
  readonly label?: string;
  readonly group?: string;
  readonly time?: string;
}

/** Its training rows are those that count towards the shares, and its only column is TIME. */
export interface Rehearsed extends Frame {
  readonly original: Frame;
  /** The role that SQL gives each row, or TRAIN. */
  readonly picked: Uint8Array;
  /** In lower case, as labels that differ only in case are one class. */
  readonly classes?: TextColumn;
}

/** @param keys The columns that the split reads after the steps, each with the field that names it. */
export function stepsToRehearse(
  steps: readonly Placed<Step | UnfittedStep>[],
  keys: readonly (readonly [column: string, field: string])[],
): { steps: Placed[]; tolerant: boolean } {
  const [causes, kept]: [Map<string, string>, Placed[]] = [new Map(), []];
  for (const { step, place } of steps) {
    const [{ reads, writes }, made] = [flowOf(step), withMadeUpStatistic(step)];
    const cause = made === step ? reads.map((name) => causes.get(columnKey(name))).find(Boolean) : place;
    for (const key of writes.map(columnKey)) {
      if (cause) causes.set(key, cause);
      else causes.delete(key);
    }
    if (!cause || writes.length > 0) kept.push({ step: made, place });
  }
  for (const [column, field] of keys) {
    const cause = causes.get(columnKey(column));
    if (!cause) continue;
    const problem = `${field} needs ${quote(column)}, which depends on a statistic that ${cause} takes of the training rows`;
    throw new KeelfitError("manifest", `${problem}. Split by a column that does not.`);
  }
  return { steps: kept, tolerant: causes.size > 0 || kept.length < steps.length };
}

/** It leaves nulls where the real one will. */
function withMadeUpStatistic(step: Step | UnfittedStep): Step {
  if (step.kind === "fillWithStatistic") return { kind: "fillNulls", column: step.column, value: 0 };
  if (step.kind !== "standardizeWithStatistics") return step;
  return { kind: "standardize", column: step.column, as: step.as, mean: 0, deviation: 1 };
}

export const rehearseStage: Stage<Frame, Rehearsal, Rehearsed> = {
  name: "split-rehearse",
  async apply(original, { steps, tolerant, picks, required, seed, label, group, time }, context) {
    const roles = original.roles.map((role) => (role === DROPPED ? role : TRAIN));
    const copy = { columns: new Map(original.columns), whyText: new Map(original.whyText), notices: new Map() };
    const frame = await stepsStage.apply({ ...original, ...copy, roles }, { steps, tolerant }, context);
    const picked = new Uint8Array(roles.length);
    for (const [role, pick] of picks) markPicked(picked, role, frame, pick);

    const columns = new Map<string, Column>();
    if (time !== undefined) {
      const values = timesIn(frame, time);
      columns.set(TIME, { type: "double", codes: null, values });
      let lost = 0;
      for (let row = 0; row < roles.length; row++) {
        if (roles[row] === DROPPED || picked[row] !== TRAIN || Number.isFinite(values[row])) continue;
        original.roles[row] = roles[row] = DROPPED;
        lost++;
      }
      note(original.notices, "noTime", time, lost);
    }
    const blocks = group === undefined ? undefined : blocksOf(frame, group, seed);
    const text = label === undefined ? undefined : toText(columnOf(frame, label));
    const classes = text && { ...text, values: text.values.map((value) => value?.toLowerCase() ?? null) };
    for (const name of required) dropMarked(roles, columnOf(frame, name), markNulls(columnOf(frame, name)));
    for (let row = 0; row < roles.length; row++) if (picked[row] !== TRAIN) roles[row] = DROPPED;
    return { ...frame, columns, blocks, original, picked, classes };
  },
};

export function pickOf(split: "validation" | "test", sql: string): readonly [role: number, pick: Pick] {
  const step: Pick["step"] = { kind: "derive", column: `\0${split}`, sql, reads: [] };
  return [SPLITS.indexOf(split), { step, place: `spec.split.${split}Where` }];
}

function markPicked(picked: Uint8Array, role: number, frame: Frame, { step, place }: Pick): void {
  const verdict = columnOf(frame, step.column);
  if (verdict.type !== "boolean") {
    throw sqlError({ ...step, place }, `it must be true or false, not ${verdict.type}. Compare it with something.`);
  }
  const values = decodeNumbers(verdict);
  for (let row = 0; row < picked.length; row++) if (values[row] === 1) picked[row] = role;
}

function timesIn(frame: Frame, name: string): Float64Array {
  const column = asNumberColumn(columnOf(frame, name));
  if (column) return decodeNumbers(column);
  const why = frame.whyText.get(columnKey(name));
  const problem = `spec.split.time needs dates or numbers, but column ${quote(name)} is text${why ? ` because ${why}` : ""}`;
  throw new KeelfitError("data", `${problem}. Give its type under data.columns, or derive a date with strptime.`);
}

/** A row whose group is null is a group of its own. */
function blocksOf(frame: Frame, group: string, seed: number): Uint16Array {
  const [{ codes, values }, bitsAt] = [toText(columnOf(frame, group)), bitsFor(seed, "groups")];
  const ofValues = Int32Array.from(values, (value) =>
    value === null ? -1 : bitsAt(Math.floor(hashOf(value) * 2 ** 52)) & (BLOCKS - 1),
  );
  const blocks = new Uint16Array(codes.length);
  for (let row = 0; row < blocks.length; row++) {
    const block = ofValues[codes[row]];
    blocks[row] = block >= 0 ? block : mix(bitsAt(frame.firstPlace + (frame.sourceRows?.[row] ?? row))) & (BLOCKS - 1);
  }
  return blocks;
}
