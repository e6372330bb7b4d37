/** How each system spells the few things that differ. Every function takes and gives SQL. */
import { identifier, literal } from "../../duckdb/quoting.ts";
import { quote } from "../../errors.ts";
import { refusal } from "../features.ts";

export interface Dialect {
  readonly title: string;
  readonly types: Readonly<Record<"double" | "string" | "timestamp", string>>;
  /** In one SELECT. */
  readonly mostColumns: number;
  /** Ends a subquery, so that its columns are worked out once. */
  readonly fence: string;
  identifier(name: string): string;
  text(value: string): string;
  /** A finite double. */
  double(value: number): string;
  /** Whether a column is of doubles. */
  isDouble(column: string): string;
  /** A timestamp with no zone, in UTC if the column has one. */
  inUtc(column: string): string;
  among(value: string, items: readonly string[]): string;
  listOf(items: readonly string[]): string;
  /** Counting from 1. */
  item(list: string, position: string): string;
  lengthOf(list: string): string;
  /** Fails the query, and shows the value. It can stand where one of the type can. */
  fail(message: string, value: string, type: string): string;
  /** They give 0, infinity or NaN where a double does. */
  exp(x: string): string;
  angle(x: string): string;
  /** From left to right, where a chain of + will not do for long operands. */
  sumOfLarge?(operands: readonly string[]): string;
}

export type DialectName = "duckdb" | "postgres" | "spark";

const exponential = (value: number): string => `${value}${/e/.test(String(value)) ? "" : "e0"}`;
const inList = (value: string, items: readonly string[]): string => `${value} IN (${items.join(", ")})`;

const duckdb: Dialect = {
  title: "DuckDB",
  types: { double: "DOUBLE", string: "VARCHAR", timestamp: "TIMESTAMP" },
  mostColumns: Infinity,
  fence: "",
  identifier,
  text: (value) =>
    value.includes("\0") ? `(${value.split("\0").map(literal).join(" || chr(0) || ")})` : literal(value),
  double: exponential,
  isDouble: (column) => `typeof(${column}) = 'DOUBLE'`,
  inUtc: (column) =>
    `CASE WHEN typeof(${column}) = 'TIMESTAMP WITH TIME ZONE' THEN make_timestamp(epoch_us(CAST(${column} AS TIMESTAMPTZ))) ELSE CAST(${column} AS TIMESTAMP) END`,
  // It would plan a join for each longer IN.
  among: (value, items) => (items.length < 5 ? inList(value, items) : `list_contains([${items.join(", ")}], ${value})`),
  listOf: (items) => `[${items.join(", ")}]`,
  item: (list, position) => `${list}[${position}]`,
  lengthOf: (list) => `len(${list})`,
  fail: (message, value) => `error(${duckdb.text(`${message}: `)} || CAST(${value} AS VARCHAR))`,
  // Its planner goes over the whole chain at each link.
  sumOfLarge: (operands) => `list_sum([${operands.join(",\n      ")}])`,
  exp: (x) => `exp(${x})`,
  angle: (x) => `CASE WHEN isfinite(${x}) THEN ${x} END`,
};

const postgres: Dialect = {
  title: "PostgreSQL",
  types: { double: "float8", string: "text", timestamp: "timestamp" },
  mostColumns: 1664,
  fence: " OFFSET 0",
  identifier,
  text(value) {
    if (value.includes("\0")) throw refusal(`PostgreSQL's text cannot hold ${quote(value)}. Use the dialect duckdb.`);
    // In this form a backslash means the same under any setting.
    return value.includes("\\") ? `E${literal(value.replaceAll("\\", "\\\\"))}` : literal(value);
  },
  double: (value) => `${value}::float8`,
  isDouble: (column) => `pg_typeof(${column}) = 'float8'::regtype`,
  inUtc: (column) =>
    `CASE WHEN pg_typeof(${column}) = 'timestamptz'::regtype THEN CAST(${column} AS timestamptz) AT TIME ZONE 'UTC' ELSE CAST(${column} AS timestamp) END`,
  among: inList,
  listOf: (items) => `ARRAY[${items.join(", ")}]`,
  item: (list, position) => `(${list})[${position}]`,
  lengthOf: (list) => `cardinality(${list})`,
  // A query has no other way to fail than a bad cast.
  fail: (message, value, type) =>
    `CAST(CAST(CAST(${postgres.text(`${message}: `)} || CAST(${value} AS text) AS float8) AS text) AS ${type})`,
  // It fails on overflow, and on underflow here or in any product.
  exp: (x) => `CASE WHEN ${x} < -500 THEN 0 WHEN ${x} > 709.78 THEN ${x} * 'Infinity'::float8 ELSE exp(${x}) END`,
  angle: (x) => `CASE WHEN abs(${x}) < 'Infinity'::float8 THEN ${x} END`,
};

const spark: Dialect = {
  title: "Spark",
  types: { double: "DOUBLE", string: "STRING", timestamp: "TIMESTAMP_NTZ" },
  mostColumns: Infinity,
  fence: "",
  // Spark replaces ${NAME} by a variable before it parses anything.
  identifier(name) {
    if (name.includes("${"))
      throw refusal(`Spark's SQL cannot name the column ${quote(name)}. Rename it, and train again.`);
    return `\`${name.replaceAll("`", "``")}\``;
  },
  text: (value) =>
    `'${value.replace(/[\\']/g, "\\$&").replace(/\$(?=\{)|\0/g, (unit) => (unit === "$" ? "\\u0024" : "\\u0000"))}'`,
  double: exponential,
  isDouble: (column) => `typeof(${column}) = 'double'`,
  inUtc: (column) =>
    `CASE WHEN typeof(${column}) = 'timestamp' THEN timestampadd(MICROSECOND, unix_micros(CAST(${column} AS TIMESTAMP)), TIMESTAMP_NTZ '1970-01-01') ELSE CAST(${column} AS TIMESTAMP_NTZ) END`,
  among: inList,
  listOf: (items) => `array(${items.join(", ")})`,
  item: (list, position) => `element_at(${list}, ${position})`,
  lengthOf: (list) => `array_size(${list})`,
  fail: (message, value) => `raise_error(${spark.text(`${message}: `)} || CAST(${value} AS STRING))`,
  exp: (x) => `exp(${x})`,
  angle: (x) => x,
  // It would keep the Java for the whole chain at each link, and run out of heap.
  sumOfLarge: (operands) => `aggregate(array(${operands.join(",\n      ")}), 0e0, (total, next) -> total + next)`,
};

export const DIALECTS: Readonly<Record<DialectName, Dialect>> = { duckdb, postgres, spark };

export function doubleIn(dialect: Dialect, value: number): string {
  return Number.isFinite(value) ? dialect.double(value) : `CAST('${value}' AS ${dialect.types.double})`;
}

/** A name such as `sales.orders` has parts, of which any may be in double quotes. Any other text is one name. */
export function tableIn(dialect: Dialect, name: string): string {
  const part = String.raw`[\p{L}\p{N}_$-]+|"(?:[^"]|"")+"`;
  if (!new RegExp(`^(${part})(\\.(${part}))*$`, "u").test(name)) return dialect.identifier(name);
  const parts = name.match(new RegExp(part, "gu")) ?? [];
  return parts
    .map((text) => dialect.identifier(text.startsWith('"') ? text.slice(1, -1).replaceAll('""', '"') : text))
    .join(".");
}
