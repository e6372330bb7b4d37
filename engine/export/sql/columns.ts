/** Between a table's types and a formula's. A value that is not of its column's type fails the query, as it fails `predict`. */
import type { ColumnType } from "../../columns/column.ts";
import { quote } from "../../errors.ts";
import { BOOLEAN_WORDS, NULL_WORDS } from "../../sources/cells.ts";
import { refusal } from "../features.ts";
import type { Column } from "../formula.ts";
import { DIALECTS, type Dialect, doubleIn } from "./dialects.ts";

/** @param nullValues The model's. */
export function readColumn(dialect: Dialect, { input, item }: Column, nullValues: readonly string[]): string {
  if (!item) return readValue(dialect, dialect.identifier(input.name), input, nullValues);
  const list = dialect.identifier(item.list);
  const length = dialect.lengthOf(list);
  const value = readValue(dialect, dialect.item(list, String(item.index + 1)), input, nullValues);
  const failure = dialect.fail(`${item.list} must have ${item.length} items, but has`, length, "boolean");
  return `CASE WHEN CASE WHEN ${length} <> ${item.length} THEN ${failure} ELSE true END THEN ${value} END`;
}

function readValue(dialect: Dialect, column: string, input: Column["input"], nullValues: readonly string[]): string {
  const { name, type, shape, isDuration } = input;
  const { double, string } = dialect.types;
  const text = `CAST(${column} AS ${string})`;
  const isAmong = (words: readonly string[]): string => dialect.among(`lower(trim(${text}))`, words.map(dialect.text));
  const unlessNull = (whens: string): string =>
    `WHEN ${column} IS NULL OR ${isAmong([...new Set(["", ...NULL_WORDS, ...nullValues.map((word) => word.toLowerCase())])])} THEN NULL ${whens}`;
  if ((typeof shape === "object" || isDuration) && dialect !== DIALECTS.duckdb) {
    throw refusal(
      `${dialect.title} has no like of the column ${quote(name)}, which is nested or holds durations. Use the dialect duckdb.`,
    );
  }
  if (typeof shape === "object")
    return `CASE WHEN typeof(${column}) IN ('VARCHAR', 'JSON') THEN NULLIF(${text}, '') ELSE CAST(to_json(${column}) AS VARCHAR) END`;
  if (isDuration)
    return `CASE WHEN typeof(${column}) = 'INTERVAL' THEN epoch(CAST(${text} AS INTERVAL)) ELSE CAST(${text} AS DOUBLE) END`;
  switch (type) {
    case "string":
      return `NULLIF(${text}, '')`;
    case "date":
      return `CASE ${unlessNull(`ELSE CAST(${dialect.inUtc(column)} AS DATE)`)} END`;
    case "timestamp":
      return `CASE ${unlessNull(`ELSE ${dialect.inUtc(column)}`)} END`;
    case "boolean": {
      const whens = BOOLEAN_WORDS.map((words, value) => `WHEN ${isAmong(words)} THEN ${dialect.double(value)}`);
      return `CASE ${unlessNull(`${whens.join(" ")} ELSE ${dialect.fail(`${name} must be true or false`, column, double)}`)} END`;
    }
    default: {
      // By way of its text, a 32-bit 0.1 is 0.1, and a decimal is the nearest double.
      const asDouble = `WHEN ${dialect.isDouble(column)} THEN ${withoutNaN(dialect, `CAST(${column} AS ${double})`)}`;
      return `CASE ${asDouble} ${unlessNull(`ELSE CAST(${text} AS ${double})`)} END`;
    }
  }
}

/** In all three systems, NaN equals itself. */
export function withoutNaN(dialect: Dialect, number: string): string {
  return `NULLIF(${number}, ${doubleIn(dialect, Number.NaN)})`;
}

/** A named value, in the type that a step's SQL had it in. */
export function typedForStep(dialect: Dialect, value: string, name: string, type: ColumnType): string {
  if (type === "boolean") return `(${value} <> 0)`;
  if (type !== "integer") return value;
  const failure = dialect.fail(`${name} had only whole numbers in training, but has`, value, "BIGINT");
  return `CASE WHEN ${value} <> floor(${value}) THEN ${failure} ELSE CAST(${value} AS BIGINT) END`;
}

/** A step's result, as a formula has it. */
export function resultOfStep(dialect: Dialect, result: string, type: ColumnType): string {
  const { double, string, timestamp } = dialect.types;
  if (type === "boolean") return `CAST(CAST(${result} AS INTEGER) AS ${double})`;
  if (type === "integer") return `CAST(${result} AS ${double})`;
  if (type === "double") return withoutNaN(dialect, `CAST(${result} AS ${double})`);
  if (type === "timestamp" && dialect === DIALECTS.duckdb) return `make_timestamp(epoch_us(${result}))`;
  return `CAST(${result} AS ${{ string, timestamp, date: "DATE" }[type]})`;
}
