/** Arrow's types, from a schema's metadata. The numbers are the places of fields in Schema.fbs. */
import { MAX_NESTING, type Shape } from "../../columns/shape.ts";
import { FlatTable } from "./flatbuffer.ts";

/** `width` is in bytes: of a value, or of an offset. */
export type ArrowType =
  | { kind: "null" | "boolean" | "struct" | "runs" }
  | { kind: "integer"; width: number; isSigned: boolean }
  | { kind: "float" | "date" | "interval" | "fixedBytes" | "list" | "map" | "listView"; width: number }
  | { kind: "decimal"; width: number; scale: number }
  | { kind: "time" | "duration"; width: number; perSecond: number }
  | { kind: "timestamp"; width: number; perSecond: number; zone: string }
  | { kind: "bytes" | "byteViews"; width: number; isText: boolean }
  | { kind: "fixedList"; size: number }
  | { kind: "union"; isDense: boolean; ids: readonly number[] };

export interface ArrowField {
  readonly name: string;
  readonly type: ArrowType;
  readonly children: readonly ArrowField[];
  /** Set if rows hold indices into a dictionary of values of `type`. */
  readonly dictionary?: { readonly id: number; readonly index: ArrowType };
  /** Such as arrow.uuid. */
  readonly extension?: string;
}

export const SCHEMA_MESSAGE = 1;
const MOST_FIELDS = 1 << 20;

/** The fields of a stream's first message, if that is what the bytes are. */
export function readSchemaMessage(bytes: Buffer): ArrowField[] | undefined {
  try {
    const message = FlatTable.root(bytes.subarray(bytes.readInt32LE(0) === -1 ? 8 : 4));
    return message.integer(1, 1) === SCHEMA_MESSAGE ? readSchema(message.table(2)) : undefined;
  } catch {
    return undefined;
  }
}

export function readSchema(schema: FlatTable | undefined): ArrowField[] {
  if (!schema) throw new Error("it has no schema");
  if (schema.integer(0, 2) !== 0) throw new Error("it was written on a big-endian machine");
  let count = 0;
  const fieldOf = (field: FlatTable, depth: number): ArrowField => {
    // Offsets can make a few bytes stand for any number of fields.
    if (depth > MAX_NESTING || ++count > MOST_FIELDS) throw new Error("its schema is too deep or too large");
    const children = field.tables(5).map((child) => fieldOf(child, depth + 1));
    const type = typeOf(field.integer(2, 1), field.table(3), children.length);
    const coding = field.table(4);
    const extension = field.tables(6).find((pair) => pair.text(0) === "ARROW:extension:name");
    const index = coding?.table(1);
    const dictionary = coding && { id: coding.integer(0, 8), index: index ? typeOf(2, index, 0) : INDEX };
    if (!hasRightChildren(type, children)) throw new Error("its schema is damaged");
    return { name: field.text(0), type, children, dictionary, extension: extension?.text(1) };
  };
  return schema.tables(1).map((field) => fieldOf(field, 0));
}

const INDEX: ArrowType = { kind: "integer", width: 4, isSigned: true };

function typeOf(id: number, table: FlatTable | undefined, children: number): ArrowType {
  const number = (field: number, width: 1 | 2 | 4, otherwise = 0): number =>
    table?.integer(field, width, otherwise) ?? otherwise;
  const among = (value: number | undefined, ...allowed: number[]): number => {
    if (value !== undefined && (allowed.length === 0 ? value >= 0 : allowed.includes(value))) return value;
    throw new Error("its schema is damaged");
  };
  const perSecond = (otherwise: number): number => among([1, 1e3, 1e6, 1e9][number(0, 2, otherwise)]);
  const types: Record<number, () => ArrowType> = {
    1: () => ({ kind: "null" }),
    2: () => ({ kind: "integer", width: among(number(0, 4) / 8, 1, 2, 4, 8), isSigned: number(1, 1) !== 0 }),
    3: () => ({ kind: "float", width: among([2, 4, 8][number(0, 2)]) }),
    4: () => ({ kind: "bytes", width: 4, isText: false }),
    5: () => ({ kind: "bytes", width: 4, isText: true }),
    6: () => ({ kind: "boolean" }),
    7: () => ({
      kind: "decimal",
      width: among(number(2, 4, 128) / 8, 4, 8, 16, 32),
      scale: among(Math.abs(number(1, 4)) <= 128 ? 1 : undefined) * number(1, 4),
    }),
    8: () => ({ kind: "date", width: among([4, 8][number(0, 2, 1)]) }),
    9: () => ({ kind: "time", width: among(number(1, 4, 32) / 8, 4, 8), perSecond: perSecond(1) }),
    10: () => ({ kind: "timestamp", width: 8, perSecond: perSecond(0), zone: table?.text(1) ?? "" }),
    11: () => ({ kind: "interval", width: among([4, 8, 16][number(0, 2)]) }),
    12: () => ({ kind: "list", width: 4 }),
    13: () => ({ kind: "struct" }),
    14: () => {
      const ids = table?.vector(1, 4);
      const idAt = (_: unknown, child: number): number => (ids?.length ? ids.readInt32LE(4 * child) : child);
      return { kind: "union", isDense: number(0, 2) === 1, ids: Array.from({ length: children }, idAt) };
    },
    15: () => ({ kind: "fixedBytes", width: among(number(0, 4)) }),
    16: () => ({ kind: "fixedList", size: among(number(0, 4)) }),
    17: () => ({ kind: "map", width: 4 }),
    18: () => ({ kind: "duration", width: 8, perSecond: perSecond(1) }),
    19: () => ({ kind: "bytes", width: 8, isText: false }),
    20: () => ({ kind: "bytes", width: 8, isText: true }),
    21: () => ({ kind: "list", width: 8 }),
    22: () => ({ kind: "runs" }),
    23: () => ({ kind: "byteViews", width: 16, isText: false }),
    24: () => ({ kind: "byteViews", width: 16, isText: true }),
    25: () => ({ kind: "listView", width: 4 }),
    26: () => ({ kind: "listView", width: 8 }),
  };
  if (types[id]) return types[id]();
  throw new Error(`it has a type, number ${id}, that is newer than Keelfit`);
}

function hasRightChildren({ kind }: ArrowType, children: readonly ArrowField[]): boolean {
  if (kind === "struct" || kind === "union") return true;
  if (kind === "runs") return children.length === 2 && children[0].type.kind === "integer" && !children[0].dictionary;
  if (kind === "map") return children.length === 1 && children[0].children.length === 2;
  return children.length === (/list/i.test(kind) ? 1 : 0);
}

export function shapeOf({ type, children, extension }: ArrowField): Shape {
  switch (type.kind) {
    case "struct":
      return { kind: "struct", fields: children.map((child) => ({ name: child.name, shape: shapeOf(child) })) };
    case "list":
    case "listView":
    case "fixedList":
      return { kind: "list", item: shapeOf(children[0]) };
    case "map":
      return { kind: "map", key: shapeOf(children[0].children[0]), value: shapeOf(children[0].children[1]) };
    case "runs":
      return shapeOf(children[1]);
    case "integer":
      return extension === "arrow.bool8" ? "boolean" : type.width === 8 && !type.isSigned ? "digits" : "integer";
    case "decimal":
      return type.scale > 0 || type.width === 32 ? "double" : "digits";
    case "null":
      return "integer";
    case "float":
    case "duration":
      return "double";
    case "boolean":
    case "date":
    case "timestamp":
      return type.kind;
    default:
      return "string";
  }
}
