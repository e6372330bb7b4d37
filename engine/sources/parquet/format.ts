/**
 * Parquet, through DuckDB wherever flat.ts leaves a column to it. A partition is a range of rows, on row-group boundaries where the groups are small
 * enough.
 */
import { rowCount } from "../../columns/coding.ts";
import type { Column, NumberColumn } from "../../columns/column.ts";
import { literal } from "../../duckdb/quoting.ts";
import type { Resources } from "../../passes/resources.ts";
import { total } from "../../passes/sums.ts";
import type { Range, SourceFile } from "../../storage/bytes.ts";
import { type Format, type Inspected, lengthsFrom, positionsOf, type RawColumn, rowRanges } from "../format.ts";
import { childSql, fieldOf, fieldsIn, type ParquetField, pandasIndexOf, shapeOf } from "./fields.ts";
import { type GroupPart, readFlat } from "./flat.ts";
import { chunksIn, type Footer } from "./footer.ts";
import { nestedCarrierOf } from "./nested.ts";
import { type Opened, withParquet } from "./open.ts";
import { carrierOf } from "./values.ts";

/** A column as SQL over the file's own, which have the names that `storedName` gives. */
export interface Selection {
  readonly name: string;
  readonly sql: string;
}

export interface ParquetLayout {
  readonly columns: readonly (ParquetField & Selection)[];
}

/** Gives a table's columns from those of one of its files. */
export type Projection = (fields: readonly (ParquetField & Selection)[]) => Selection[];

/** By place, so that no name in a file can clash with another, or hide DuckDB's row number. */
function storedName(position: number): string {
  return `stored_${position}`;
}

/** If the SQL is just one such name. */
function storedPosition(sql: string): number | undefined {
  return /^stored_\d+$/.test(sql) ? Number(sql.slice("stored_".length)) : undefined;
}

function relationOf({ path, footer }: Opened): string {
  const names = footer.columns.map((_, position) => storedName(position));
  return `read_parquet(${literal(path)}, hive_partitioning = false) AS file(${names.join(", ")})`;
}

export function inspectParquet(
  file: SourceFile,
  partitionSize: number,
  resources: Resources,
  project?: Projection,
): Promise<{ inspected: Inspected<ParquetLayout>; ranges: Range[] }> {
  return withParquet(file, resources, async (opened) => {
    const [database, { footer }] = [await resources.files(), opened];
    const stored = fieldsIn(await database.typesOf(`FROM ${relationOf(opened)}`), footer);
    let columns = stored.map((field, position) => ({ ...field, sql: storedName(position) }));
    if (project) {
      const selections = project(columns);
      const types = await database.typesOf(`SELECT ${selections.map(({ sql }) => sql)} FROM ${relationOf(opened)}`);
      columns = selections.map((selection, at) => ({ ...fieldOf(types[at]), ...selection }));
    }
    const sizes = footer.groups.map(({ rows }) => rows);
    const values = total(footer.groups.flatMap(({ chunks }) => chunks.map((chunk) => chunk.values)));
    const inspected = {
      file,
      columns: columns.map(({ name }, position) => name || `_c${position}`),
      shapes: columns.map(shapeOf),
      index: pandasIndexOf(footer),
      layout: { columns },
    };
    return { inspected, ranges: rowRanges(sizes, values / (total(sizes) || 1), partitionSize) };
  });
}

export const parquet: Format<ParquetLayout> = {
  inspect: (file, _options, partitionSize, resources) => inspectParquet(file, partitionSize, resources),

  read(inspected, range, request, _options, resources) {
    const { file, layout } = inspected;
    const positions = positionsOf(inspected, request);
    const wanted = request.map(({ path = [], items, asPrinted, isExact }, at) => {
      let field: ParquetField = layout.columns[positions[at]];
      let sql = `(${layout.columns[positions[at]].sql})`;
      for (const position of path) [field, sql] = [field.children[position], childSql(sql, position)];
      if (items) return { carrier: carrierOf("item", field.children[0]), list: sql };
      return {
        flat: path.length === 0 ? storedPosition(layout.columns[positions[at]].sql) : undefined,
        carrier: field.kind === "value" ? carrierOf(sql, field, isExact) : nestedCarrierOf(sql, field, asPrinted),
      };
    });
    const selected = wanted.map(({ carrier, list }) => (list ? `CAST(len(${list}) AS DOUBLE)` : carrier.sql));

    return withParquet(file, resources, async (opened) => {
      const [{ footer }, parts, count] = [opened, partsOf(opened.footer, range), range.end - range.start];
      await opened.fetch(chunksFor(footer, parts, selected.join()));
      const found: (Column | undefined)[] = [];
      for (const [at, { flat }] of wanted.entries()) {
        const field = layout.columns[positions[at]];
        found.push(flat === undefined ? undefined : await readFlat(opened.path, parts, field, footer.columns[flat]));
      }
      const rows = `FROM ${relationOf(opened)} WHERE file_row_number >= ${range.start} AND file_row_number < ${range.end}`;
      const query = async (sql: string): Promise<Column[]> => (await resources.files()).columns(sql);
      const left = selected.filter((_, at) => !found[at]);
      const others =
        left.length > 0 || found.length === 0 ? await query(`SELECT ${left.join(", ") || "0::DOUBLE"} ${rows}`) : [];
      if (others.length > 0 && rowCount(others[0]) !== count) throw new Error("it has fewer rows than its footer says");
      const columns: RawColumn[] = [];
      for (const [at, { carrier, list }] of wanted.entries()) {
        const column = found[at] ?? (others.shift() as Column);
        if (!list) {
          columns.push(carrier.finish(column));
          continue;
        }
        const limit = request[at].items === "lengths" ? "LIMIT 0" : "";
        const [items] = await query(`SELECT ${carrier.sql} FROM (SELECT unnest(${list}) AS item ${rows}) ${limit}`);
        columns.push({ ...carrier.finish(items), lengths: lengthsFrom(column as NumberColumn) });
      }
      return { count, columns, malformed: [], notices: new Map() };
    });
  },
};

function partsOf({ groups }: Footer, rows: Range): GroupPart[] {
  let first = 0;
  return groups.flatMap((group) => {
    const own = { start: Math.max(0, rows.start - first), end: Math.min(group.rows, rows.end - first) };
    first += group.rows;
    return own.start < own.end ? { group, rows: own } : [];
  });
}

/** Those of the columns that `sql` reads. */
function chunksFor({ columns }: Footer, parts: readonly GroupPart[], sql: string): (Range & { column: string })[] {
  const named = new Set(sql.match(/\bstored_\d+\b/g));
  const wanted = columns.filter((_, position) => named.has(storedName(position)));
  return chunksIn(
    parts.map(({ group }) => group),
    wanted,
  );
}
