/** JavaScript objects as rows to score. */

import { codeTexts } from "../columns/coding.ts";
import { columnKey, formatValue } from "../columns/column.ts";
import { counted, KeelfitError, listOf, nearest, quote } from "../errors.ts";
import type { CellRules } from "../sources/cells.ts";
import type { RawColumn } from "../sources/format.ts";
import { type EvenList, itemNamed } from "../sources/lists.ts";
import { unnumbered } from "../sources/names.ts";
import type { Batch } from "./batch.ts";

/** Text is read as a CSV cell is, so "22" is a number and "" is null. */
export type Cell = number | bigint | string | boolean | Date | null | undefined;

/** A list, a struct, or a Spark ML vector in the form that Spark gives it in JSON. */
export type Nested = ArrayLike<Cell | Nested> | { readonly [field: string]: Cell | Nested };

interface Vector {
  type?: number;
  size?: number;
  indices?: readonly number[] | null;
  values: ArrayLike<unknown>;
}

/** By column name. It must have each column that the model reads, if only as null. */
export type Row = Readonly<Record<string, Cell>>;

export type NestedRow = Readonly<Record<string, Cell | Nested>>;

export function batchOfRows(rows: readonly NestedRow[]): Batch {
  const notRow = rows.findIndex((row) => typeof row !== "object" || row === null);
  if (notRow >= 0) {
    throw new KeelfitError("data", `Row ${notRow + 1} is not an object. Give one that maps column names to values.`);
  }
  return (needs, lists, rules) => {
    const columns = needs.map(({ name, shape }): RawColumn => {
      const cells = rows.map((row, at) => cellOf(row, name, at, lists));
      const at = cells.findIndex(isNested);
      if (at < 0) return columnOfCells(cells as Cell[], rules);
      if (typeof shape === "object")
        return { column: codeTexts(rows.length, (row) => jsonOf(cells[row])), origin: "json" };
      const remedy = "Give a number, text, a boolean, a valid Date or null.";
      throw new KeelfitError("data", `Row ${at + 1}, column ${quote(name)} holds no single value. ${remedy}`);
    });
    return { count: rows.length, columns, malformed: [], notices: new Map() };
  };
}

function jsonOf(cell: unknown): string | null {
  if (cell === null || cell === undefined || typeof cell === "string") return cell ?? null;
  const plain = (_: string, value: unknown): unknown =>
    typeof value === "bigint" ? String(value) : ArrayBuffer.isView(value) ? Array.from(value as Float64Array) : value;
  return JSON.stringify(cell, plain);
}

/** A part such as s.a or v_0 may be given under its own name, or inside its object or array. */
function cellOf(row: NestedRow, name: string, at: number, lists: readonly EvenList[]): unknown {
  if (Object.hasOwn(row, name)) return row[name];
  const item = itemNamed(name, lists);
  const whole = valueIn(row, item?.list.name ?? name);
  if (!whole) return row[keyLike(row, name, at)];
  if (!item || whole.value === null || whole.value === undefined) return whole.value;
  const isList = Array.isArray(whole.value) || ArrayBuffer.isView(whole.value);
  const { type, size, indices, values: items } = (isList ? { values: whole.value } : whole.value) as Vector;
  const length = type === 0 ? size : items?.length;
  if (length !== item.list.length) {
    const has = length === undefined ? "no list" : counted(length, "item");
    const problem = `Row ${at + 1} has ${has} in column ${quote(item.list.name)}`;
    throw new KeelfitError("data", `${problem}. Give ${counted(item.list.length, "item")}, or null.`);
  }
  if (type !== 0) return items[item.index];
  const place = (indices ?? []).indexOf(item.index);
  return place < 0 ? 0 : items[place];
}

/** At a path of keys, any of which may itself have a dot. All the parts of a null are null. */
function valueIn(object: object, path: string): { value: unknown } | undefined {
  if (Object.hasOwn(object, path)) return { value: (object as NestedRow)[path] };
  const [entries, wanted] = [Object.entries(object), columnKey(path)];
  const alike = entries.filter(([key]) => columnKey(key) === wanted);
  if (alike.length > 0) return alike.length === 1 ? { value: alike[0][1] } : undefined;
  for (const [key, value] of entries.filter(([key]) => wanted.startsWith(`${columnKey(key)}.`))) {
    const found =
      value === null ? { value } : typeof value === "object" && valueIn(value, path.slice(key.trim().length + 1));
    if (found) return found;
  }
  return undefined;
}

function isNested(cell: unknown): boolean {
  return typeof cell === "object"
    ? cell !== null && !isTime(cell)
    : typeof cell === "function" || typeof cell === "symbol";
}

function isTime(cell: object): boolean {
  return cell instanceof Date && !Number.isNaN(cell.getTime());
}

/** A column that is missing is not taken for null: a slip in its name would then be filled in, and go unseen. */
function keyLike(row: NestedRow, name: string, at: number): string {
  const keys = Object.keys(row);
  // Of t and T, which training numbered, the spelling picks one.
  const spelling = unnumbered(name);
  const alike = keys.filter((key) => columnKey(key) === columnKey(spelling));
  if (alike.length > 1 && alike.includes(spelling)) return spelling;
  if (alike.length > 1) throw new KeelfitError("data", `Row ${at + 1} has ${listOf(alike.map(quote))}. Keep one.`);
  const similar = nearest(name, keys);
  const remedy = similar ? `Is it ${quote(similar)}?` : "Give null if its value is unknown.";
  throw new KeelfitError("data", `Row ${at + 1} has no column ${quote(name)}, which the model reads. ${remedy}`);
}

function columnOfCells(cells: readonly Cell[], { decimalSeparator }: CellRules): RawColumn {
  if (cells.every((cell) => typeof cell === "number")) {
    const codes = cells.length === 1 ? new Uint8Array(1) : new Uint32Array(cells.length).map((_, row) => row);
    return { column: { type: "double", codes, values: new Float64Array(cells) }, origin: "typed" };
  }
  const textOf = (cell: Cell): string | null => {
    if (cell === null || cell === undefined || Number.isNaN(cell)) return null;
    if (cell instanceof Date) return formatValue("timestamp", 1000 * cell.getTime());
    return typeof cell === "number" ? String(cell).replace(".", decimalSeparator === "," ? "," : ".") : String(cell);
  };
  return { column: codeTexts(cells.length, (row) => textOf(cells[row])), origin: "cells" };
}
