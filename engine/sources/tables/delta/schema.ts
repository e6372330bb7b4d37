/** A Delta table's columns, from Spark's JSON for a struct. */
import { z } from "zod";
import { quote } from "../../../errors.ts";
import { primitiveNamed, readableFields } from "../columns.ts";
import type { LogReader } from "../log-reader.ts";
import type { TableField, TableType } from "../table.ts";

export type ColumnMapping = "none" | "name" | "id";

const PRIMITIVES = {
  string: "VARCHAR",
  char: "VARCHAR",
  varchar: "VARCHAR",
  void: "VARCHAR",
  long: "BIGINT",
  integer: "INTEGER",
  short: "SMALLINT",
  byte: "TINYINT",
  float: "FLOAT",
  double: "DOUBLE",
  boolean: "BOOLEAN",
  binary: "BLOB",
  date: "DATE",
  timestamp: "TIMESTAMPTZ",
  timestamp_ntz: "TIMESTAMP",
};

const fieldSchema = z.object({
  name: z.string(),
  type: z.unknown(),
  metadata: z
    .object({
      "delta.columnMapping.id": z.number().int().optional(),
      "delta.columnMapping.physicalName": z.string().optional(),
    })
    .nullish(),
});
const structSchema = z.object({ type: z.literal("struct"), fields: z.array(fieldSchema) });
const nestedSchema = z.discriminatedUnion("type", [
  structSchema,
  z.object({ type: z.literal("array"), elementType: z.unknown() }),
  z.object({ type: z.literal("map"), keyType: z.unknown(), valueType: z.unknown() }),
  z.object({ type: z.literal("udt"), sqlType: z.unknown() }),
]);

export function fieldsOf(log: LogReader, schemaString: string, mapping: ColumnMapping): TableField[] {
  const { fields } = structSchema.parse(JSON.parse(schemaString));
  return readableFields(log, fields, (field) => fieldOf(field, mapping));
}

function fieldOf({ name, type, metadata }: z.infer<typeof fieldSchema>, mapping: ColumnMapping): TableField {
  const field = { name, type: typeOf(type, mapping), storedAs: [name] };
  if (mapping === "none") return field;
  const [id, physicalName] = [metadata?.["delta.columnMapping.id"], metadata?.["delta.columnMapping.physicalName"]];
  if (id === undefined || physicalName === undefined) throw new Error(`the column ${quote(name)} has no mapping`);
  return { ...field, storedAs: [physicalName], ...(mapping === "id" && { id }) };
}

function typeOf(json: unknown, mapping: ColumnMapping): TableType {
  if (typeof json === "string") return primitiveNamed(json, PRIMITIVES);
  const type = nestedSchema.parse(json);
  switch (type.type) {
    case "struct":
      return { kind: "struct", fields: type.fields.map((field) => fieldOf(field, mapping)) };
    case "array":
      return { kind: "list", element: typeOf(type.elementType, mapping) };
    case "map":
      return { kind: "map", key: typeOf(type.keyType, mapping), value: typeOf(type.valueType, mapping) };
    case "udt":
      // Such as Spark ML's vectors, whose parts keep their own names.
      return typeOf(type.sqlType, "none");
  }
}
