/** What Delta's and Iceberg's schemas have in common. */
import { quote } from "../../errors.ts";
import type { LogReader } from "./log-reader.ts";
import type { TableField, TableType } from "./table.ts";

class UnknownType extends Error {}

/** @param known DuckDB's type for each name, less any length that follows it. */
export function primitiveNamed(name: string, known: Readonly<Record<string, string>>): TableType {
  const decimal = /^decimal\(\s*(\d\d?)\s*,\s*(\d\d?)\s*\)$/.exec(name);
  if (decimal) return { kind: "primitive", sqlType: `DECIMAL(${decimal[1]},${decimal[2]})` };
  const bare = name.replace(/[[(]\s*\d+\s*[\])]$/, "");
  if (!Object.hasOwn(known, bare)) throw new UnknownType(name);
  return { kind: "primitive", sqlType: known[bare] };
}

/** A column of a type that Keelfit lacks does not keep a job from the others. */
export function readableFields<Field extends { name: string }>(
  log: LogReader,
  fields: readonly Field[],
  convert: (field: Field) => TableField,
): TableField[] {
  const readable = fields.flatMap((field) => {
    try {
      return [convert(field)];
    } catch (error) {
      if (!(error instanceof UnknownType)) throw error;
      const problem = `Column ${quote(field.name)} of the ${log.title} is left out`;
      log.warnings.push(`${problem}, as Keelfit cannot read the type ${quote(error.message)}. Save it as another.`);
      return [];
    }
  });
  if (readable.length === 0) throw log.refusal("has no column of a type that Keelfit reads.");
  return readable;
}

/** Text that DuckDB casts to those bytes. */
export function blobText(hex: string): string {
  return hex.replace(/../g, "\\x$&");
}
