/** An Iceberg table's columns, and its partition values as text. */
import { z } from "zod";
import { quote } from "../../../errors.ts";
import { decimalText, signedOf } from "../../typed-values.ts";
import { blobText, primitiveNamed, readableFields } from "../columns.ts";
import type { LogReader } from "../log-reader.ts";
import type { TableField, TableType } from "../table.ts";

const PRIMITIVES = {
  boolean: "BOOLEAN",
  int: "INTEGER",
  long: "BIGINT",
  float: "FLOAT",
  double: "DOUBLE",
  date: "DATE",
  time: "TIME",
  timestamp: "TIMESTAMP",
  timestamptz: "TIMESTAMPTZ",
  timestamp_ns: "TIMESTAMP_NS",
  timestamptz_ns: "TIMESTAMP_NS",
  string: "VARCHAR",
  unknown: "VARCHAR",
  uuid: "UUID",
  fixed: "BLOB",
  binary: "BLOB",
};

const fieldSchema = z.object({
  id: z.number().int(),
  name: z.string(),
  type: z.unknown(),
  "initial-default": z.unknown().optional(),
});
const nestedSchema = z.discriminatedUnion("type", [
  z.object({ type: z.literal("struct"), fields: z.array(fieldSchema) }),
  z.object({ type: z.literal("list"), element: z.unknown() }),
  z.object({ type: z.literal("map"), key: z.unknown(), value: z.unknown() }),
]);
const mappingSchema = z.array(
  z.object({ "field-id": z.number().int().nullish(), names: z.array(z.string()), fields: z.unknown().optional() }),
);

/** By field id, what files with no ids may call a field. */
type Names = Map<number, string[]>;

export function fieldsOf(log: LogReader, fields: unknown, nameMapping = "[]"): TableField[] {
  const names: Names = new Map();
  const collect = (mapping: unknown): void => {
    for (const entry of mappingSchema.parse(mapping ?? [])) {
      if (typeof entry["field-id"] === "number") names.set(entry["field-id"], entry.names);
      collect(entry.fields);
    }
  };
  collect(JSON.parse(nameMapping));
  return readableFields(log, z.array(fieldSchema).parse(fields), (field) => fieldOf(log, field, names));
}

function fieldOf(log: LogReader, field: z.infer<typeof fieldSchema>, names: Names): TableField {
  const { id, name, "initial-default": initial } = field;
  const type = typeOf(log, field.type, names);
  const found = { name, type, id, storedAs: names.get(id) ?? [] };
  if (initial === undefined || initial === null) return found;
  if (type.kind !== "primitive") throw log.lacking(`a default value for the nested column ${quote(name)}`);
  return { ...found, initial: type.sqlType === "BLOB" ? blobText(String(initial)) : String(initial) };
}

function typeOf(log: LogReader, json: unknown, names: Names): TableType {
  if (typeof json === "string") return primitiveNamed(json, PRIMITIVES);
  const type = nestedSchema.parse(json);
  switch (type.type) {
    case "struct":
      return { kind: "struct", fields: type.fields.map((field) => fieldOf(log, field, names)) };
    case "list":
      return { kind: "list", element: typeOf(log, type.element, names) };
    case "map":
      return { kind: "map", key: typeOf(log, type.key, names), value: typeOf(log, type.value, names) };
  }
}

/** From a value as a manifest holds it, text that DuckDB casts to the column's type. */
export function partitionText(value: unknown, sqlType: string): string | null {
  if (value === null) return null;
  if (Buffer.isBuffer(value)) {
    const [hex, scale] = [value.toString("hex"), /^DECIMAL.*,(\d+)/.exec(sqlType)?.[1]];
    if (scale !== undefined) return decimalText(signedOf(value), Number(scale));
    return sqlType === "UUID" ? hex : blobText(hex);
  }
  if (!/^(DATE|TIME)/.test(sqlType)) return String(value);
  const digits = sqlType === "TIMESTAMP_NS" ? 9 : 6;
  const perSecond = 10n ** BigInt(digits);
  const ticks = BigInt(value as number | bigint) * (sqlType === "DATE" ? 86_400n * perSecond : 1n);
  const fraction = ((ticks % perSecond) + perSecond) % perSecond;
  const [date, time] = new Date(Number((ticks - fraction) / perSecond) * 1000).toISOString().split(/[T.]/);
  const clock = `${time}.${String(fraction).padStart(digits, "0")}`;
  return sqlType === "DATE" ? date : sqlType === "TIME" ? clock : `${date} ${clock}`;
}
