/** How each of Parquet's types gets from DuckDB to a column, with nothing lost on the way. */
import type { Column, NumberColumn, TextColumn } from "../../columns/column.ts";
import { shortenFloats, shortHalf } from "../../columns/floats.ts";
import { carry, uncarry } from "../../duckdb/database.ts";
import { identifier } from "../../duckdb/quoting.ts";
import type { RawColumn } from "../format.ts";
import { decimalText, fromDecimals, signedOf } from "../typed-values.ts";
import { childSql, type ParquetField } from "./fields.ts";

export interface Carrier {
  readonly sql: string;
  finish(column: Column): RawColumn;
}

/** DuckDB divides such a decimal by its power of ten, and both are exact. */
const EXACT_DIGITS = 15;

/** Nothing, for a nested value that cannot be written as text. */
export function carrierOf(sql: string, field: ParquetField): Carrier | undefined {
  const { sqlType, meaning } = field;
  const typed = (column: Column): RawColumn => ({ column, origin: "typed" });
  const exact = (column: Column): RawColumn => ({ column, origin: column.type === "string" ? "digits" : "typed" });
  const doubles = (change: (values: Float64Array) => Float64Array): Carrier => ({
    sql: `CAST(${sql} AS DOUBLE)`,
    finish: (column) => typed({ ...(column as NumberColumn), values: change((column as NumberColumn).values) }),
  });

  if (field.kind !== "value") {
    return hasWideDecimal(field) ? undefined : { sql: `CAST(${converted(sql, field, 0)} AS VARCHAR)`, finish: typed };
  }
  if (meaning?.kind === "decimal") {
    const textOf = (hex: string | null): string | null =>
      hex === null ? null : decimalText(signedOf(Buffer.from(hex, "hex")), meaning.scale);
    const texts = (column: TextColumn): TextColumn => ({ ...column, values: column.values.map(textOf) });
    return { sql: `hex(${sql})`, finish: (column) => exact(fromDecimals(texts(column as TextColumn), meaning.scale)) };
  }
  if (meaning?.kind === "half") return doubles((values) => values.map(shortHalf));
  if (meaning?.kind === "duration") {
    return {
      sql: converted(sql, field, 0),
      finish: (column) => ({ ...typed(column), storedPerSecond: meaning.perSecond }),
    };
  }
  if (sqlType === "FLOAT") return doubles(shortenFloats);
  if (sqlType === "BLOB") return { sql: converted(sql, field, 0), finish: typed };
  const [, digits, scale] = /^DECIMAL\((\d+),(\d+)\)$/.exec(sqlType)?.map(Number) ?? [];
  if (digits > EXACT_DIGITS) {
    return { sql: `CAST(${sql} AS VARCHAR)`, finish: (column) => exact(fromDecimals(column as TextColumn, scale)) };
  }
  // DuckDB rounds nanoseconds to the nearest microsecond, which may lie in the next day.
  const carried =
    sqlType === "TIMESTAMP_NS"
      ? { type: "timestamp" as const, sql: `(epoch_ns(${sql}) - (epoch_ns(${sql}) % 1000 + 1000) % 1000) // 1000` }
      : carry(sql, sqlType);
  const type = scale === 0 ? "integer" : carried.type;
  return {
    sql: carried.sql,
    finish: (column) => ({ ...(type === "integer" ? exact : typed)(uncarry(column, type)), zone: zoneOf(field) }),
  };
}

function zoneOf({ meaning }: ParquetField): string | undefined {
  return meaning?.kind === "zoned" ? meaning.zone : undefined;
}

function hasWideDecimal({ meaning, children }: ParquetField): boolean {
  return meaning?.kind === "decimal" || children.some(hasWideDecimal);
}

function needsConverting({ sqlType, meaning, children }: ParquetField): boolean {
  return sqlType === "BLOB" || meaning?.kind === "duration" || children.some(needsConverting);
}

/** With durations in seconds and bytes as text, at any depth. */
function converted(sql: string, field: ParquetField, depth: number): string {
  const { kind, children, meaning } = field;
  if (!needsConverting(field)) return sql;
  if (meaning?.kind === "duration") return `CAST(${sql} AS DOUBLE) / ${meaning.perSecond}`;
  if (kind === "value") return `coalesce(TRY(decode(${sql})), CAST(${sql} AS VARCHAR))`;
  const each = (list: string, item: ParquetField): string =>
    `list_transform(${list}, lambda item${depth}: ${converted(`item${depth}`, item, depth + 1)})`;
  if (kind === "list") return each(sql, children[0]);
  if (kind === "map")
    return `map(${each(`map_keys(${sql})`, children[0])}, ${each(`map_values(${sql})`, children[1])})`;
  const fields = children.map(
    (child, at) => `${identifier(child.name)}: ${converted(childSql(sql, at), child, depth)}`,
  );
  return `CASE WHEN ${sql} IS NOT NULL THEN {${fields.join(", ")}} END`;
}
