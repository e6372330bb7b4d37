/**
 * Columns as small codes into a per-partition dictionary. Work that depends on the value alone is
 * done once for each dictionary entry, and columns that are functions of one source share its codes.
 * A dictionary may hold a value twice, and values that no row uses.
 */
import type { ColumnType, Shape } from "./shape.ts";
import { unpackTime } from "./times.ts";

export { COLUMN_TYPES, type ColumnType } from "./shape.ts";
export type NumberType = Exclude<ColumnType, "string">;

export type Codes = Uint8Array | Uint16Array | Uint32Array;
export type Texts = readonly (string | null)[];

/** Row i holds `values[codes[i]]`, or `values[i]` where there are too many values to code. Null is NaN. */
export interface Numbers {
  readonly codes: Codes | null;
  readonly values: Float64Array;
}

/** Booleans are 0 and 1, dates are days since 1970 and timestamps microseconds since 1970, UTC. */
export interface NumberColumn extends Numbers {
  readonly type: NumberType;
  /** How the file wrote each of `values`, where that is wanted back. */
  readonly spellings?: Texts;
}

export interface TextColumn {
  readonly type: "string";
  readonly codes: Codes;
  readonly values: Texts;
  /** What else SQL may take the text for: a nested value, or one whose spelling a number would lose. */
  readonly shape?: Shape;
  /** Whether its file was JSON. A nested value is always held as JSON, but SQL otherwise gets DuckDB's text of it. */
  readonly isJson?: boolean;
  /** Set where SQL gave a nested value, of which this is only the text. */
  readonly wasNested?: boolean;
  /** Where the shape is a type of number, each of `values` as one. */
  readonly numbers?: Float64Array;
}

export type Column = NumberColumn | TextColumn;

/** The column's numbers, if it has any. */
export function asNumberColumn(column: Column): NumberColumn | undefined {
  if (column.type !== "string") return column;
  return column.numbers && { type: column.shape as NumberType, codes: column.codes, values: column.numbers };
}

export const MICROSECONDS_PER_DAY = 86_400_000_000;

/** Column names match without regard to case or surrounding spaces. */
export function columnKey(name: string): string {
  // A job may have a million names, and nearly all are their own keys.
  return /^[!-@[-~]*$/.test(name) ? name : name.trim().normalize("NFC").toLowerCase();
}

/** The narrowest array that can index a dictionary of `entries`. */
export function allocateCodes(rows: number, entries: number): Codes {
  if (entries <= 1 << 8) return new Uint8Array(rows);
  return entries <= 1 << 16 ? new Uint16Array(rows) : new Uint32Array(rows);
}

export function narrowCodes(codes: Codes, entries: number): Codes {
  const narrow = allocateCodes(codes.length, entries);
  narrow.set(codes);
  return narrow;
}

export function isNull(value: number | string | null): boolean {
  return value === null || Number.isNaN(value);
}

/** Several steps ask, and no step changes a column's values in place. */
const allFinite = new WeakSet<Float64Array>();

function isAllFinite(values: Float64Array): boolean {
  if (allFinite.has(values)) return true;
  for (let at = 0; at < values.length; at++) if (values[at] - values[at] !== 0) return false;
  if (values.length > 256) allFinite.add(values);
  return true;
}

export function hasInfinity(values: Float64Array): boolean {
  if (isAllFinite(values)) return false;
  for (let at = 0; at < values.length; at++) if (Math.abs(values[at]) === Infinity) return true;
  return false;
}

export function hasNulls({ type, values }: Column): boolean {
  return type === "string" ? values.includes(null) : !isAllFinite(values) && values.includes(Number.NaN);
}

/** One spelling for each value, whatever file it came from: 3, "3" and "3.0" are all the level "3". */
export function formatValue(type: NumberType, value: number): string | null {
  if (Number.isNaN(value)) return null;
  if (type === "boolean") return value === 0 ? "false" : "true";
  if (type === "double" || type === "integer") return String(value);
  const microseconds = type === "date" ? value * MICROSECONDS_PER_DAY : value;
  const seconds = Math.floor(microseconds / 1e6);
  const time = new Date(seconds * 1000);
  if (Number.isNaN(time.getTime())) return value > 0 ? "infinity" : "-infinity";
  const [day, clock] = time.toISOString().slice(0, -5).split("T");
  if (type === "date") return day;
  const rest = Number.isSafeInteger(value) ? value - seconds * 1e6 : unpackTime(value) - BigInt(seconds) * 1_000_000n;
  return `${day} ${clock}${`.${String(rest).padStart(6, "0")}`.replace(/\.?0*$/, "")}`;
}

/** The text of each dictionary entry (of each row, where the column has no codes). */
export function textsOf(column: Column): Texts {
  if (column.type === "string") return column.values;
  return Array.from(column.values, (value) => formatValue(column.type, value));
}

/** Like `textsOf`, but as the file wrote them where that is known. */
export function spellingsOf(column: Column): Texts {
  return (column.type !== "string" && column.spellings) || textsOf(column);
}

/** Orders text by code unit, which no locale changes. */
export function compareText(left: string, right: string): number {
  return left < right ? -1 : Number(left > right);
}
