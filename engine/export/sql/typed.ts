/** Pieces of another system's SQL, each with the type that DuckDB gives what it stands for. */
import type { ColumnType } from "../../columns/column.ts";
import { type Dialect, doubleIn } from "./dialects.ts";

export type SqlType = ColumnType | "decimal" | "null";

export interface Typed {
  /** It can stand as any operand. */
  readonly sql: string;
  readonly type: SqlType;
  /** Of a constant. */
  readonly value?: number | string;
  /** Of a decimal, the digits after its point. */
  readonly scale?: number;
}

/** Its message is what was used, such as "the function md5". */
export class Untranslatable extends Error {}

export function refuse(what: string): never {
  throw new Untranslatable(what);
}

export function truth(sql: string): Typed {
  return { sql: `(${sql})`, type: "boolean" };
}

const NUMBERS: readonly SqlType[] = ["null", "boolean", "integer", "decimal", "double"];
const TIMES: readonly SqlType[] = ["null", "date", "timestamp"];
const ISO_TIME = /^\d{4}-\d\d-\d\d( \d\d:\d\d(:\d\d(\.\d{1,6})?)?)?$/;

export function nameOfType({ types }: Dialect, type: SqlType): string {
  return { ...types, integer: "BIGINT", decimal: "DECIMAL", boolean: "BOOLEAN", date: "DATE", null: "INTEGER" }[type];
}

/** As DuckDB would do it unasked. */
export function widened(dialect: Dialect, given: Typed, type: SqlType): Typed {
  const { sql, type: from, value } = given;
  const cast = (operand: string): Typed => ({ sql: `CAST(${operand} AS ${nameOfType(dialect, type)})`, type });
  if (from === type || (from === "integer" && type === "decimal")) return given;
  if (from === "null" || (from === "date" && type === "timestamp")) return cast(sql);
  if (NUMBERS.includes(from) && NUMBERS.indexOf(from) < NUMBERS.indexOf(type)) {
    if (typeof value === "number" && type === "double") return { sql: dialect.double(value), type, value };
    return from === "boolean" ? widened(dialect, { sql: `CAST(${sql} AS INTEGER)`, type: "integer" }, type) : cast(sql);
  }
  if (typeof value === "string") {
    if (TIMES.includes(type) && ISO_TIME.test(value) && (type === "timestamp" || value.length === 10)) return cast(sql);
    if (type === "boolean" && /^(t|f|true|false)$/i.test(value)) return { sql: String(/^t/i.test(value)), type };
    if (type === "integer" && /^-?\d{1,15}$/.test(value))
      return { sql: `(${Number(value)})`, type, value: Number(value) };
    if (type === "double" && /^-?(inf|infinity|\d+(\.\d+)?)$/i.test(value))
      return { sql: doubleIn(dialect, Number(value.replace(/inf.*/i, "Infinity"))), type };
  }
  return refuse(`${from} as ${type}`);
}

/** All in the one type that DuckDB would compare them in. Text that is written out takes the type of the others. */
export function alike(dialect: Dialect, all: readonly Typed[]): Typed[] & { type: SqlType; scale: number } {
  const types = all.filter(({ value }) => typeof value !== "string").map(({ type }) => type);
  const widest = (order: readonly SqlType[]): SqlType | undefined =>
    order.slice(1).findLast((type) => types.includes(type));
  const type = widest(TIMES) ?? widest(NUMBERS) ?? (all.some((one) => one.type === "string") ? "string" : "null");
  return Object.assign(
    all.map((one) => widened(dialect, one, type)),
    { type, scale: Math.max(...all.map(({ scale = 0 }) => scale)) },
  );
}
