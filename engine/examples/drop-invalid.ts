/** Drops the rows that no learner can use, and counts why. */

import { type Column, columnKey, hasInfinity } from "../columns/column.ts";
import { columnOf, dropMarked, type Frame, firstMarked, markEntries, markNulls, numbersOf } from "../columns/frame.ts";
import { type NoticeKind, note } from "../columns/notices.ts";
import type { SparseRows } from "../columns/sparse.ts";
import { KeelfitError, quote } from "../errors.ts";
import type { Stage } from "../passes/contract.ts";
import { infinityRemedy } from "../sources/typed-frame.ts";
import { LABEL_KINDS } from "./labels.ts";
import { type Roles, requiredBy } from "./roles.ts";

export interface Validity extends Roles {
  /** Whether a row with an infinite feature or a negative weight is dropped, or fails the job. */
  readonly skipBad: boolean;
}

const FILTER_REMEDY = "Filter such rows out, or set data.badRows to skip.";

export const dropInvalidStage: Stage<Frame, Validity, Frame> = {
  name: "drop-invalid",
  apply(frame, validity) {
    const { numeric, label, task, weight, offset, skipBad } = validity;
    const refuse = (
      name: string,
      column: Column,
      isBad: (value: number) => boolean,
      problem: string,
      remedy: string,
    ): void => {
      const marks = markEntries(column, (value) => isBad(value as number));
      if (!skipBad && firstMarked(frame.roles, column, marks) >= 0) {
        const where = `In ${frame.file}, after the steps, column ${quote(name)} ${problem}`;
        throw new KeelfitError("data", `${where}. ${remedy}`);
      }
      note(frame.notices, "badValue", name, dropMarked(frame.roles, column, marks));
    };
    const isLabelNumber = label !== null && LABEL_KINDS[task].uses.includes("number");
    for (const name of isLabelNumber ? [...numeric, label] : numeric) {
      const column = numbersOf(frame, name, name === label ? "Regression" : "features.numeric");
      frame.columns.set(columnKey(name), column);
      if (hasInfinity(column.values)) {
        refuse(name, column, (value) => Math.abs(value) === Infinity, "is infinite in some rows", infinityRemedy(name));
      }
    }
    if (weight !== null) {
      const isBad = (value: number): boolean => value < 0 || value === Infinity;
      const column = numbersOf(frame, weight, "spec.weight");
      frame.columns.set(columnKey(weight), column);
      refuse(weight, column, isBad, "holds a negative or infinite weight", FILTER_REMEDY);
    }
    if (offset !== undefined) {
      const column = numbersOf(frame, offset, "spec.offset");
      frame.columns.set(columnKey(offset), column);
      const problem = "holds an infinite offset, as the logarithm of no exposure is";
      refuse(offset, column, (value) => Math.abs(value) === Infinity, problem, FILTER_REMEDY);
    }
    const vector = frame.sparse?.vector;
    if (vector !== undefined) {
      const column = worstValues(frame.sparse?.rows as SparseRows);
      frame.columns.set(columnKey(vector), column);
      refuse(vector, column, (value) => value === Infinity, "is infinite in some rows", FILTER_REMEDY);
    }
    const required = [requiredBy(validity), frame.sparse?.keepsNulls ? [] : (vector ?? [])].flat();
    dropNulls(frame, required, label === null ? "unscored" : "nullValue");
    return frame;
  },
};

/** For each row, infinity if any of its values is, else null if any is, and else 0. */
function worstValues({ starts, values }: SparseRows): Column {
  const worst = new Float64Array(starts.length - 1);
  for (let row = 0; row < worst.length; row++) {
    for (let at = starts[row]; at < starts[row + 1]; at++)
      if (!Number.isFinite(values[at]) && worst[row] !== Infinity) worst[row] = Math.abs(values[at]);
  }
  return { type: "double", codes: null, values: worst };
}

/** A row with several nulls counts once in all, and once under each of its columns. */
function dropNulls(frame: Frame, names: readonly string[], kind: NoticeKind): void {
  const before = frame.roles.slice();
  for (const name of names) {
    const column = columnOf(frame, name);
    const nulls = markNulls(column);
    if (!nulls) continue;
    const count = dropMarked(before.slice(), column, nulls);
    note(frame.notices, kind, name, count, dropMarked(frame.roles, column, nulls));
  }
}
