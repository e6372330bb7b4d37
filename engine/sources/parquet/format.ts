/**
 * Parquet through DuckDB. A partition is a range of rows, on row-group boundaries where the groups are small
 * enough.
 */
import { rowCount } from "../../columns/coding.ts";
import type { NumberColumn } from "../../columns/column.ts";
import type { Resources } from "../../passes/resources.ts";
import { total } from "../../passes/sums.ts";
import type { Range, SourceFile } from "../../storage/bytes.ts";
import { type Format, type Inspected, lengthsFrom, positionsOf, type RawColumn, rowRanges } from "../format.ts";
import { childSql, fieldOf, fieldsIn, type ParquetField, pandasIndexOf, shapeOf } from "./fields.ts";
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

function relationOf({ path, footer }: Opened): string {
  const names = footer.columns.map((_, position) => storedName(position));
  return `read_parquet(${path}, hive_partitioning = false) AS file(${names.join(", ")})`;
}

export function inspectParquet(
  file: SourceFile,
  partitionSize: number,
  resources: Resources,
  project?: Projection,
): Promise<{ inspected: Inspected<ParquetLayout>; ranges: Range[] }> {
  return withParquet(file, resources, async (opened) => {
    const { database, footer } = opened;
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
        carrier: field.kind === "value" ? carrierOf(sql, field, isExact) : nestedCarrierOf(sql, field, asPrinted),
      };
    });
    const selected = wanted.map(({ carrier, list }) => (list ? `CAST(len(${list}) AS DOUBLE)` : carrier.sql));

    return withParquet(file, resources, async (opened) => {
      const { database, footer } = opened;
      await opened.fetch(chunksFor(footer, range, selected.join()));
      const rows = `FROM ${relationOf(opened)} WHERE file_row_number >= ${range.start} AND file_row_number < ${range.end}`;
      const found = await database.columns(`SELECT ${selected.join(", ") || "0::DOUBLE"} ${rows}`);
      const count = rowCount(found[0]);
      if (count !== range.end - range.start) throw new Error("it has fewer rows than its footer says");
      const columns: RawColumn[] = [];
      for (const [at, { carrier, list }] of wanted.entries()) {
        if (!list) {
          columns.push(carrier.finish(found[at]));
          continue;
        }
        const limit = request[at].items === "lengths" ? "LIMIT 0" : "";
        const [items] = await database.columns(
          `SELECT ${carrier.sql} FROM (SELECT unnest(${list}) AS item ${rows}) ${limit}`,
        );
        columns.push({ ...carrier.finish(items), lengths: lengthsFrom(found[at] as NumberColumn) });
      }
      return { count, columns, malformed: [], notices: new Map() };
    });
  },
};

/** The chunks that hold some rows of the columns that `sql` reads. */
function chunksFor({ columns, groups }: Footer, rows: Range, sql: string): (Range & { column: string })[] {
  const named = new Set(sql.match(/\bstored_\d+\b/g));
  const wanted = columns.filter((_, position) => named.has(storedName(position)));
  let end = 0;
  const overlapping = groups.filter((group) => {
    end += group.rows;
    return end > rows.start && end - group.rows < rows.end;
  });
  return chunksIn(overlapping, wanted);
}
