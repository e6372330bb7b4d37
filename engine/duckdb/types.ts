/** DuckDB's types as trees, and to and from shapes. */
import type { LogicalType } from "@duckdb/node-bindings";
import { hasPlainNames, type Scalar, type Shape } from "../columns/shape.ts";
import type { Bindings } from "./bindings.ts";
import { identifier, literal } from "./quoting.ts";

export interface SqlType {
  /** As a cast would write it. */
  readonly sqlType: string;
  readonly kind: "value" | "struct" | "list" | "map";
  /** A struct's fields, a list's item, or a map's key and value. */
  readonly children: readonly (SqlType & { readonly name: string })[];
}

const RENAMED: Record<string, string> = { TIMESTAMP_TZ: "TIMESTAMPTZ", TIME_TZ: "TIMETZ", SQLNULL: "INTEGER" };

export function sqlTypeFrom(duckdb: Bindings, type: LogicalType): SqlType {
  const child = (name: string, of: LogicalType) => ({ ...sqlTypeFrom(duckdb, of), name });
  const id = duckdb.get_type_id(type);
  if (id === duckdb.Type.LIST) {
    const item = child("item", duckdb.list_type_child_type(type));
    return { sqlType: `${item.sqlType}[]`, kind: "list", children: [item] };
  }
  if (id === duckdb.Type.MAP) {
    const children = [child("key", duckdb.map_type_key_type(type)), child("value", duckdb.map_type_value_type(type))];
    return { sqlType: `MAP(${children.map(({ sqlType }) => sqlType).join(", ")})`, kind: "map", children };
  }
  if (id === duckdb.Type.STRUCT) {
    const children = Array.from({ length: duckdb.struct_type_child_count(type) }, (_, at) =>
      child(duckdb.struct_type_child_name(type, at), duckdb.struct_type_child_type(type, at)),
    );
    const fields = children.map(({ name, sqlType }) => `${identifier(name)} ${sqlType}`);
    return { sqlType: `STRUCT(${fields.join(", ")})`, kind: "struct", children };
  }
  const size = id === duckdb.Type.DECIMAL ? `(${duckdb.decimal_width(type)},${duckdb.decimal_scale(type)})` : "";
  return { sqlType: (RENAMED[duckdb.Type[id]] ?? duckdb.Type[id]) + size, kind: "value", children: [] };
}

const SCALARS: Record<Scalar, string> = {
  double: "DOUBLE",
  integer: "BIGINT",
  digits: "HUGEINT",
  boolean: "BOOLEAN",
  string: "VARCHAR",
  date: "DATE",
  timestamp: "TIMESTAMP",
};

/** SQL that gives a value of the shape from its text, which for a nested one is JSON. */
export function parsedAs(text: string, shape: Shape): string {
  if (typeof shape === "string") return `CAST(${text} AS ${sqlTypeOf(shape)})`;
  return sqlTypeOf(shape) === SCALARS.string
    ? text
    : `from_json(${text}, ${literal(JSON.stringify(structureOf(shape)))})`;
}

export function sqlTypeOf(shape: Shape): string {
  if (typeof shape === "string") return SCALARS[shape];
  if (shape.kind === "list") return `${sqlTypeOf(shape.item)}[]`;
  if (shape.kind === "map") return `MAP(${sqlTypeOf(shape.key)}, ${sqlTypeOf(shape.value)})`;
  if (!hasPlainNames(shape.fields)) return SCALARS.string;
  return `STRUCT(${shape.fields.map(({ name, shape }) => `${identifier(name)} ${sqlTypeOf(shape)}`).join(", ")})`;
}

function structureOf(shape: Shape): unknown {
  if (typeof shape === "object" && shape.kind === "list") return [structureOf(shape.item)];
  if (typeof shape === "string" || shape.kind !== "struct" || !hasPlainNames(shape.fields)) return sqlTypeOf(shape);
  return Object.fromEntries(shape.fields.map(({ name, shape }) => [name, structureOf(shape)]));
}
