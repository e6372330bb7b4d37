import { columnKey } from "../columns/column.ts";
import { warningsFrom } from "../columns/notices.ts";
import { counted } from "../errors.ts";
import { parseQueryPass, type Query, runQueryPass } from "../explore/query.ts";
import { Dataset, type DriverContext } from "../passes/contract.ts";
import { JobColumns, mentioning } from "../sources/columns.ts";
import { openInput } from "../sources/input.ts";
import { withLiterals } from "../sources/literals.ts";
import type { ColumnNeed } from "../sources/types.ts";
import { typeTable } from "../sources/typing.ts";
import type { ResultOf, SqlJob } from "./job.ts";
import type { JobLog } from "./job-log.ts";

export async function runSql(context: DriverContext, jobLog: JobLog, job: SqlJob): Promise<ResultOf<"sql">> {
  const { cluster } = context;
  const { sql, limit } = job;
  const [{ result: parsed }] = await cluster.run(parseQueryPass, Dataset.of([sql]), null);
  const named = new Set(parsed.named);
  const tables: Query["tables"][number][] = [];
  for (const { name, data } of job.tables) {
    const input = await openInput(context, withLiterals(data, [job]), job.dataRoot, `--table ${name}`);
    const columns = await JobColumns.of(cluster, input, (list) =>
      parsed.named.some((key) => key !== list && mentioning([key])(list)),
    );
    for (const key of parsed.named) if (!columns.names.has(key)) columns.assertEven(key);
    const all = [...columns.names.values()];
    const wanted = all.filter(
      (column) => named.has(columnKey(column)) || (parsed.takesAll && !columns.parentOf(column)),
    );
    const needs = (wanted.length > 0 ? wanted : all.slice(0, 1)).map(
      (column): ColumnNeed => ({ name: column, uses: new Set(["expression"]) }),
    );
    tables.push({ name, ...(await typeTable(context, input.main, needs, { lists: columns.lists, checksAll: true })) });
  }
  const [{ result }] = await cluster.run(runQueryPass, Dataset.of([{ sql, tables, limit }]), null);
  for (const warning of warningsFrom(result.notices)) context.warn(warning);
  const truncated = result.rows.length > limit;
  if (truncated) {
    context.warn(`Only the first ${counted(limit, "row")} of the answer are here. Raise --limit for more.`);
  }
  return {
    files: {},
    report: { columns: result.columns, rows: result.rows.slice(0, limit), truncated, warnings: jobLog.warnings },
  };
}
