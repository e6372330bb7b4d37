/** Parquet, whose file may be a table's. It then has the table's columns, and lacks the rows that the table deleted. */
import { type Format, withoutRows } from "../format.ts";
import { inspectParquet, type ParquetLayout, parquet } from "../parquet/format.ts";
import { isTableFile } from "./table.ts";

interface TableLayout extends ParquetLayout {
  /** Of a table's file, deleted ones included. */
  readonly rows?: number;
}

export const parquetOrTable: Format<TableLayout> = {
  async inspect(file, options, partitionSize, resources) {
    if (!isTableFile(file)) return parquet.inspect(file, options, partitionSize, resources);
    const { project } = await import("./projection.ts");
    const { inspected, ranges } = await inspectParquet(file, partitionSize, resources, (fields) =>
      project(file, fields),
    );
    const layout = { ...inspected.layout, rows: ranges.at(-1)?.end };
    return { inspected: { ...inspected, layout, isWhole: true }, ranges };
  },

  async read(inspected, range, request, options, resources, sparse) {
    const { file, layout } = inspected;
    const rows = await parquet.read(inspected, range, request, options, resources, sparse);
    if (!isTableFile(file) || file.view.deletes.length === 0) return rows;
    const { deletedRows } = await import("./deletes.ts");
    return withoutRows(rows, await deletedRows(file, range, layout.rows ?? 0, resources));
  },
};
