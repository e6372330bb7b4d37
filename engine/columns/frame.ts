/** A partition while steps run on it. Steps add columns and mark rows as dropped; no row moves until the end. */
import { KeelfitError, quote } from "../errors.ts";
import {
  asNumberColumn,
  type Column,
  columnKey,
  hasNulls,
  isNull,
  type NumberColumn,
  type TextColumn,
} from "./column.ts";
import { countCodes } from "./counts.ts";
import type { Notices } from "./notices.ts";
import type { SparseRows } from "./sparse.ts";

export const SPLITS = ["train", "validation", "test"] as const;
export type Split = (typeof SPLITS)[number];

/** A row's role is the position of its split in SPLITS, or DROPPED. */
export const TRAIN = 0;
export const DROPPED = 3;

export interface Frame {
  /** The file that the rows came from, for messages. */
  readonly file: string;
  /** By `columnKey`. */
  readonly columns: Map<string, Column>;
  /** Numeric features that no step touches, and what the `SparseRequest` for them said. */
  readonly sparse?: Readonly<{
    rows: SparseRows;
    others: readonly number[];
    count: number;
    vector?: string;
    keepsNulls: boolean;
  }>;
  readonly roles: Uint8Array;
  /** The place in the whole data of the partition's first row. */
  readonly firstPlace: number;
  /** After a join, which of the partition's rows each one came from. */
  readonly sourceRows?: Uint32Array;
  /** Under a split by group or time, what folds keep together. */
  readonly blocks?: Uint16Array;
  readonly notices: Notices;
  /** For a column of mostly numbers that had to be read as text, the reason, by `columnKey`. */
  readonly whyText: Map<string, string>;
}

export function columnOf(frame: Frame, name: string): Column {
  const column = frame.columns.get(columnKey(name));
  if (!column) throw new KeelfitError("internal", `Column ${quote(name)} was not loaded.`);
  return column;
}

export function setColumn(frame: Frame, name: string, column: Column): void {
  frame.columns.set(columnKey(name), column);
  frame.whyText.delete(columnKey(name));
}

/** @param use What needs the numbers, such as "spec.steps[2] (standardize)". */
export function numbersOf(frame: Frame, name: string, use: string): NumberColumn {
  const column = asNumberColumn(columnOf(frame, name)) ?? columnOf(frame, name);
  if (column.type === "double" || column.type === "integer" || column.type === "boolean") return column;
  const why = frame.whyText.get(columnKey(name));
  const derive = `a number from it, such as year(${name}) or epoch(${name}).`;
  const asText = why?.startsWith("it holds dates")
    ? `Make it a date under data.columns, and derive ${derive}`
    : "List it under features.categorical, or give its type under data.columns.";
  const remedy = column.type === "string" ? asText : `Derive ${derive}`;
  const kind = column.type === "string" ? `text${why ? ` because ${why}` : ""}` : `a ${column.type}`;
  throw new KeelfitError("data", `${use} needs numbers, but column ${quote(name)} is ${kind}. ${remedy}`);
}

/** 1 for each entry of the column's values that passes `test`, or nothing if none does. */
export function markEntries(
  { values }: Column,
  test: (value: number | string | null) => boolean,
): Uint8Array | undefined {
  let marks: Uint8Array | undefined;
  for (let entry = 0; entry < values.length; entry++) {
    if (!test(values[entry])) continue;
    marks ??= new Uint8Array(values.length);
    marks[entry] = 1;
  }
  return marks;
}

export function markNulls(column: Column): Uint8Array | undefined {
  return hasNulls(column) ? markEntries(column, isNull) : undefined;
}

/** Drops the rows whose entry is marked, and returns how many of them were still alive. */
export function dropMarked(roles: Uint8Array, { codes }: Pick<Column, "codes">, marks: Uint8Array | undefined): number {
  if (!marks) return 0;
  let dropped = 0;
  for (let row = 0; row < roles.length; row++) {
    if (marks[codes ? codes[row] : row] === 0 || roles[row] === DROPPED) continue;
    roles[row] = DROPPED;
    dropped++;
  }
  return dropped;
}

/** The first live row whose entry is marked, or -1. */
export function firstMarked(
  roles: Uint8Array,
  { codes }: Pick<Column, "codes">,
  marks: Uint8Array | undefined,
): number {
  return marks ? roles.findIndex((role, row) => role !== DROPPED && marks[codes ? codes[row] : row] === 1) : -1;
}

/** The number of training rows that hold each entry of the column's values. */
export function trainingCounts({ roles }: Frame, { codes, values }: Column): Float64Array {
  if (codes) return countCodes(codes, values.length, roles);
  const counts = new Float64Array(roles.length);
  for (let row = 0; row < roles.length; row++) counts[row] = Number(roles[row] === TRAIN);
  return counts;
}

/** The number of training rows at each level that has any. */
export function levelCounts(frame: Frame, column: TextColumn): Map<string, number> {
  const counts = new Map<string, number>();
  for (const [entry, count] of trainingCounts(frame, column).entries()) {
    const level = column.values[entry];
    if (count > 0 && level !== null) counts.set(level, (counts.get(level) ?? 0) + count);
  }
  return counts;
}

/** The number of rows in each role. */
export function roleCounts(roles: Uint8Array): Float64Array {
  return countCodes(roles, DROPPED + 1);
}
