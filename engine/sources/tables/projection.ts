/** A table's columns as SQL over one of its files, which has the names, types and columns of the day it was written. */
import { identifier, literal } from "../../duckdb/quoting.ts";
import { KeelfitError, quote } from "../../errors.ts";
import { childSql, type ParquetField } from "../parquet/fields.ts";
import type { Selection } from "../parquet/format.ts";
import type { TableField, TableFile, TableType } from "./table.ts";

type Stored = ParquetField & { readonly sql: string };

const [WHOLE, NUMBER] = [/^U?(\w+INT|INTEGER|DECIMAL\(\d+,0\))$/, /^(U?\w+INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL.*)$/];
/** These are read alike whichever of their kind a file has. */
const ALIKE = [/^TIMESTAMP/, /^TIME(TZ|_NS)?$/, /^(VARCHAR|BLOB)$/];

export function project({ name: file, view }: TableFile, stored: readonly Stored[]): Selection[] {
  const refuse = (problem: string): never => {
    const remedy = "Write the table's files again, or save a copy of it as Parquet.";
    throw new KeelfitError("data", `${file} does not fit the ${view.title}: ${problem}. ${remedy}`);
  };
  const [withId, withName] = finders(stored);
  const isAnonymous = stored.every(({ id }) => id === undefined) && view.fields.some(({ id }) => id !== undefined);
  if (isAnonymous && !view.fields.some(withName))
    refuse("its columns have no field ids, and no mapping has their names");
  return view.fields.map((field) => {
    const { name, type } = field;
    const value = view.partition.get(name);
    // A file that was there before its table may have a column of a partition column's name, with other values.
    const source = withId(field) ?? (value === undefined ? withName(field) : undefined);
    if (!source) return { name, sql: constant(value === undefined ? field.initial : value, type) };
    const misfit = (found: string, wanted: string): never => refuse(`column ${quote(name)} has ${found} for ${wanted}`);
    return { name, sql: converted(source, type, 0, misfit) };
  });
}

type Finder = (field: TableField) => Stored | undefined;

/** Names count only where the table or the file has no ids. Those of Delta, like Spark's, ignore case. */
function finders(stored: readonly Stored[]): [withId: Finder, withName: Finder] {
  const byId = new Map(stored.flatMap((field) => (field.id === undefined ? [] : [[field.id, field]])));
  const byName = new Map(stored.map((field) => [field.name, field]));
  const byLowerCase = new Map(stored.map((field) => [field.name.toLowerCase(), field]));
  return [
    ({ id }) => (id === undefined ? undefined : byId.get(id)),
    ({ id, storedAs }) => {
      const exact = storedAs.map((name) => byName.get(name)).find(Boolean);
      if (id === undefined) return exact ?? byLowerCase.get(storedAs[0].toLowerCase());
      return byId.size === 0 ? exact : undefined;
    },
  ];
}

/** It is the stored field's own SQL if nothing has to change. */
function converted(
  stored: Stored,
  type: TableType,
  depth: number,
  misfit: (found: string, wanted: string) => never,
): string {
  const { sql, children } = stored;
  if (stored.kind !== (type.kind === "primitive" ? "value" : type.kind)) return misfit(stored.sqlType, sqlTypeOf(type));
  const each = (list: string, item: ParquetField, itemType: TableType): string => {
    const name = `element${depth}`;
    const changed = converted({ ...item, sql: name }, itemType, depth + 1, misfit);
    return changed === name ? list : `list_transform(${list}, lambda ${name}: ${changed})`;
  };
  switch (type.kind) {
    case "primitive": {
      const [from, to] = [stored.sqlType, type.sqlType];
      if (from === to || ALIKE.some((kind) => kind.test(from) && kind.test(to))) return sql;
      return isWidening(from, to) ? `CAST(${sql} AS ${to})` : misfit(from, to);
    }
    case "list":
      return each(sql, children[0], type.element);
    case "map": {
      const [keys, values] = [`map_keys(${sql})`, `map_values(${sql})`];
      const [newKeys, newValues] = [each(keys, children[0], type.key), each(values, children[1], type.value)];
      return newKeys === keys && newValues === values ? sql : `map(${newKeys}, ${newValues})`;
    }
    case "struct": {
      const parts = children.map((child, at) => ({ ...child, sql: childSql(sql, at) }));
      const [withId, withName] = finders(parts);
      const values = type.fields.map((field) => {
        const part = withId(field) ?? withName(field);
        return part ? converted(part, field.type, depth, misfit) : constant(field.initial, field.type);
      });
      const isSame = ({ name, sql: own }: Stored, at: number): boolean =>
        own === values[at] && name === type.fields[at].name;
      if (parts.length === values.length && parts.every(isSame)) return sql;
      const packed = type.fields.map(({ name }, at) => `${identifier(name)}: ${values[at]}`);
      return `CASE WHEN ${sql} IS NOT NULL THEN {${packed.join(", ")}} END`;
    }
  }
}

/** A cast between any others might round a value, or make one up. */
function isWidening(from: string, to: string): boolean {
  if (NUMBER.test(to)) return (WHOLE.test(to) ? WHOLE : NUMBER).test(from);
  return to === "VARCHAR" || (to === "UUID" && from === "BLOB") || (to.startsWith("TIMESTAMP") && from === "DATE");
}

function constant(text: string | null | undefined, type: TableType): string {
  const value = typeof text === "string" ? text.split("\0").map(literal).join(" || chr(0) || ") : "NULL";
  return `CAST(${value} AS ${sqlTypeOf(type)})`;
}

function sqlTypeOf(type: TableType): string {
  if (type.kind === "primitive") return type.sqlType;
  if (type.kind === "list") return `${sqlTypeOf(type.element)}[]`;
  if (type.kind === "map") return `MAP(${sqlTypeOf(type.key)}, ${sqlTypeOf(type.value)})`;
  return `STRUCT(${type.fields.map((field) => `${identifier(field.name)} ${sqlTypeOf(field.type)}`).join(", ")})`;
}
