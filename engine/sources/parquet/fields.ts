/**
 * A file's columns as one tree, from three that each know a part: DuckDB's types, the footer's true names and ids, and
 * the Arrow schema in which pandas and Polars note units and zones.
 */
import type { Shape } from "../../columns/shape.ts";
import { carry } from "../../duckdb/database.ts";
import type { SqlType } from "../../duckdb/types.ts";
import { type ArrowField, readSchemaMessage } from "../arrow/schema.ts";
import type { Footer, SchemaNode } from "./footer.ts";

export interface ParquetField extends Omit<SqlType, "children"> {
  /** As the file spells it. DuckDB would change one that is empty, or differs from another only in case. */
  readonly name: string;
  readonly id?: number;
  readonly children: readonly ParquetField[];
  /** What its type does not say. */
  readonly meaning?:
    | { kind: "half" }
    | { kind: "decimal"; scale: number }
    | { kind: "duration"; perSecond: number }
    | { kind: "zoned"; zone: string };
}

/** SQL for the field at a position in a struct. */
export function childSql(struct: string, position: number): string {
  return `struct_extract_at(${struct}, ${position + 1})`;
}

export function fieldsIn(types: SqlType["children"], { columns, notes }: Footer): ParquetField[] {
  const written = arrowFields(notes.get("ARROW:schema"));
  return types.map((type, at) => fieldOf(type, columns[at], sameField(written, at, columns[at])));
}

/** A tool that rewrites a file may copy the note unchanged, so it counts only where it fits. */
function sameField(fields: readonly ArrowField[] | undefined, at: number, node?: SchemaNode): ArrowField | undefined {
  return fields?.[at]?.name === node?.name ? fields?.[at] : undefined;
}

function arrowFields(note: string | undefined): readonly ArrowField[] | undefined {
  return note === undefined ? undefined : readSchemaMessage(Buffer.from(note, "base64"));
}

export function fieldOf(type: SqlType["children"][number], node?: SchemaNode, arrow?: ArrowField): ParquetField {
  const children = type.children.map((child, at) => {
    if (type.kind === "list") return fieldOf(child, node && itemNode(node, child), arrow?.children[0]);
    if (type.kind === "map") return fieldOf(child, node?.children[0]?.children[at], arrow?.children[0]?.children[at]);
    return fieldOf(child, node?.children[at], sameField(arrow?.children, at, node?.children[at]));
  });
  const meaning = type.kind === "value" ? meaningOf(type.sqlType, node, arrow) : undefined;
  return { ...type, name: node?.name ?? type.name, id: node?.id, children, meaning };
}

/** A list is a group that holds a repeated group that holds the item. Older writers leave out one level, or two. */
function itemNode(list: SchemaNode, item: SqlType): SchemaNode | undefined {
  const repeated = list.isRepeated ? list : list.children[0];
  const [only, ...more] = repeated?.children ?? [];
  const isItsField = item.kind === "struct" && only?.children.length === 0;
  return !only || more.length > 0 || isItsField || list.isRepeated
    ? repeated && { ...repeated, isRepeated: false }
    : only;
}

function meaningOf(sqlType: string, node?: SchemaNode, arrow?: ArrowField): ParquetField["meaning"] {
  if (node?.wideScale !== undefined) return { kind: "decimal", scale: node.wideScale };
  if (node?.isHalf) return { kind: "half" };
  const type = arrow?.type;
  if (type?.kind === "duration" && sqlType === "BIGINT") return { kind: "duration", perSecond: type.perSecond };
  return type?.kind === "timestamp" && type.zone ? { kind: "zoned", zone: type.zone } : undefined;
}

export function shapeOf({ kind, sqlType, children, meaning }: ParquetField): Shape {
  if (kind === "list") return { kind, item: shapeOf(children[0]) };
  if (kind === "map") return { kind, key: shapeOf(children[0]), value: shapeOf(children[1]) };
  if (kind === "struct")
    return { kind, fields: children.map((child) => ({ name: child.name, shape: shapeOf(child) })) };
  if (meaning?.kind === "duration" || meaning?.kind === "decimal") return "double";
  return /^(UBIGINT|DECIMAL\(\d+,0\))$/.test(sqlType) ? "digits" : carry("", sqlType).type;
}

export function pandasIndexOf({ notes }: Footer): string[] {
  try {
    return JSON.parse(notes.get("pandas") ?? "").index_columns.filter((name: unknown) => typeof name === "string");
  } catch {
    return [];
  }
}
