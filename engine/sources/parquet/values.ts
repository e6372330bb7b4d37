/** How each of Parquet's types gets from DuckDB to a column, with nothing lost on the way. */
import type { Column, NumberColumn, TextColumn } from "../../columns/column.ts";
import { shortenFloats, shortHalf } from "../../columns/floats.ts";
import { carry, uncarry } from "../../duckdb/database.ts";
import type { RawColumn } from "../format.ts";
import { decimalText, fromDecimals, signedOf } from "../typed-values.ts";
import type { ParquetField } from "./fields.ts";

export interface Carrier {
  readonly sql: string;
  finish(column: Column): RawColumn;
}

/** DuckDB divides such a decimal by its power of ten, and both are exact. */
const EXACT_DIGITS = 15;

/** Of a single value. */
export function carrierOf(sql: string, field: ParquetField, isExact = false): Carrier {
  const { sqlType, meaning } = field;
  const typed = (column: Column): RawColumn => ({ column, origin: "typed" });
  const exact = (column: Column): RawColumn => ({ column, origin: column.type === "string" ? "digits" : "typed" });
  const doubles = (change: (values: Float64Array) => Float64Array): Carrier => ({
    sql: `CAST(${sql} AS DOUBLE)`,
    finish: (column) => typed({ ...(column as NumberColumn), values: change((column as NumberColumn).values) }),
  });

  if (meaning?.kind === "decimal") {
    const textOf = (hex: string | null): string | null => (hex === null ? null : wideDecimalText(hex, meaning.scale));
    const texts = (column: TextColumn): TextColumn => ({ ...column, values: column.values.map(textOf) });
    return {
      sql: `hex(${sql})`,
      finish: (column) => exact(fromDecimals(texts(column as TextColumn), meaning.scale, isExact)),
    };
  }
  if (meaning?.kind === "half") return doubles((values) => values.map(shortHalf));
  if (meaning?.kind === "duration") {
    return {
      sql: `CAST(${sql} AS DOUBLE) / ${meaning.perSecond}`,
      finish: (column) => ({ ...typed(column), storedPerSecond: meaning.perSecond }),
    };
  }
  if (sqlType === "FLOAT") return doubles(shortenFloats);
  if (sqlType === "BLOB") return { sql: `coalesce(TRY(decode(${sql})), CAST(${sql} AS VARCHAR))`, finish: typed };
  const [, digits, scale] = /^DECIMAL\((\d+),(\d+)\)$/.exec(sqlType)?.map(Number) ?? [];
  if (digits > EXACT_DIGITS) {
    return {
      sql: `CAST(${sql} AS VARCHAR)`,
      finish: (column) => exact(fromDecimals(column as TextColumn, scale, isExact)),
    };
  }
  const carried = carry(sql, sqlType);
  const type = scale === 0 ? "integer" : carried.type;
  return {
    sql: carried.sql,
    finish: (column) => ({ ...(type === "integer" ? exact : typed)(uncarry(column, type)), zone: zoneOf(field) }),
  };
}

function zoneOf({ meaning }: ParquetField): string | undefined {
  return meaning?.kind === "zoned" ? meaning.zone : undefined;
}

export function wideDecimalText(hex: string, scale: number): string {
  return decimalText(signedOf(Buffer.from(hex, "hex")), scale);
}
