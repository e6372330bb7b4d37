/** A nested value as JSON, with each single value in it as it would be read alone. */
import type { Column, TextColumn } from "../../columns/column.ts";
import { shortFloat, shortHalf } from "../../columns/floats.ts";
import { hasPlainNames } from "../../columns/shape.ts";
import { identifier } from "../../duckdb/quoting.ts";
import type { RawColumn } from "../format.ts";
import { childSql, type ParquetField } from "./fields.ts";
import { type Carrier, carrierOf, wideDecimalText } from "./values.ts";

/** Starts a string that stands for a number which DuckDB cannot write exactly. No text has it: it is no character. */
const MARK = "\ufdd0";
const MARKED = new RegExp(`"${MARK}(half|float|exact|\\d+):([^"]*)"`, "g");

export function nestedCarrierOf(sql: string, field: ParquetField, asPrinted = false): Carrier {
  if (asPrinted && !hasAny(field, ({ meaning }) => meaning?.kind === "decimal")) {
    return { sql: `CAST(${sql} AS VARCHAR)`, finish: (column) => ({ column, origin: "typed" }) };
  }
  const numberOf = (_: string, kind: string, text: string): string => {
    const shorten = { half: shortHalf, float: shortFloat }[kind];
    if (shorten) return String(shorten(Number(text.replace("inf", "Infinity"))));
    return kind === "exact" ? text.replace(/^(-?)\./, (_, sign) => `${sign}0.`) : wideDecimalText(text, Number(kind));
  };
  const finish = (found: Column): RawColumn => {
    const values = (found as TextColumn).values.map((text) => text?.replace(MARKED, numberOf) ?? null);
    return { column: { ...(found as TextColumn), values }, origin: "typed" };
  };
  return { sql: `CAST(to_json(${exact(sql, field, 0)}) AS VARCHAR)`, finish };
}

function hasAny(field: ParquetField, test: (field: ParquetField) => boolean): boolean {
  return test(field) || field.children.some((child) => hasAny(child, test));
}

function isInexact({ sqlType, meaning }: ParquetField): boolean {
  return /^(BLOB|FLOAT|TIMESTAMP_NS|DECIMAL\(\d+,\d+\))$/.test(sqlType) || meaning?.kind === "duration";
}

function exact(sql: string, field: ParquetField, depth: number): string {
  const { kind, sqlType, children, meaning } = field;
  if (!hasAny(field, isInexact) || (kind === "struct" && !hasPlainNames(children))) return sql;
  if (meaning?.kind === "decimal") return `'${MARK}${meaning.scale}:' || hex(${sql})`;
  if (sqlType === "FLOAT") return `'${MARK}${meaning ? "half" : "float"}:' || CAST(${sql} AS DOUBLE)`;
  if (sqlType === "TIMESTAMP_NS") return `make_timestamp(epoch_us(${sql}))`;
  if (kind === "value") {
    return sqlType.startsWith("DECIMAL") ? `'${MARK}exact:' || ${sql}` : carrierOf(sql, field).sql;
  }
  const each = (list: string, item: ParquetField): string =>
    `list_transform(${list}, lambda item${depth}: ${exact(`item${depth}`, item, depth + 1)})`;
  if (kind === "list") return each(sql, children[0]);
  if (kind === "map") {
    const keys = children[0].sqlType === "BLOB" ? each(`map_keys(${sql})`, children[0]) : `map_keys(${sql})`;
    return `map(${keys}, ${each(`map_values(${sql})`, children[1])})`;
  }
  const fields = children.map((child, at) => `${identifier(child.name)}: ${exact(childSql(sql, at), child, depth)}`);
  return `CASE WHEN ${sql} IS NOT NULL THEN {${fields.join(", ")}} END`;
}
