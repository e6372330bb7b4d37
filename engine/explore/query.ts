/**
 * The passes behind `sql`. Tables come through the same readers as a job's data, so a query sees the very values and
 * types that training would. The query itself runs on one worker, in a DuckDB that can reach no file.
 */
import { rmSync } from "node:fs";
import { type ColumnType, columnKey } from "../columns/column.ts";
import { columnOf } from "../columns/frame.ts";
import { mergeNotices, type Notices } from "../columns/notices.ts";
import { indicesOf } from "../columns/select.ts";
import { carry, Database, QueryError } from "../duckdb/database.ts";
import { identifier, literal } from "../duckdb/quoting.ts";
import { KeelfitError } from "../errors.ts";
import type { Resources } from "../passes/resources.ts";
import { perPartitionPass } from "../passes/sums.ts";
import { framesOf, type Table } from "../sources/frames.ts";
import { type Node, nodesOf } from "../steps/sql-check.ts";

export interface Query {
  readonly sql: string;
  readonly tables: readonly (Table & { name: string })[];
  readonly limit: number;
}

export interface Answer {
  columns: { name: string; type: ColumnType }[];
  /** As text, so that no integer is rounded. One more than the limit, if there are more. */
  rows: (string | null)[][];
  notices: Notices;
}

/** The keys of all the columns that the query may read, or null if it may read any. */
export const parseQueryPass = perPartitionPass<string, null, string[] | null>(
  "parse-query",
  async ({ data: sql, resources }) => {
    if (sql.includes("\0")) throw badQuery("it holds a NUL character.");
    const [[text]] = await (await resources.expressions()).rows(`SELECT json_serialize_sql(${literal(sql)})`);
    const parsed = JSON.parse(text);
    if (parsed.error) {
      throw badQuery(/Only SELECT/.test(parsed.error_message) ? "it must be a SELECT." : `${parsed.error_message}.`);
    }
    if (parsed.statements.length !== 1) throw badQuery("it must be one statement.");
    const nodes = [...nodesOf(parsed)].map(({ node }) => node);
    const takesAll = (node: Node): boolean =>
      /^(STAR|POSITIONAL_REFERENCE)$/.test(node.class ?? "") ||
      /^(SHOW_REF|PIVOT)$/.test(String(node.type)) ||
      node.ref_type === "NATURAL" ||
      (node.column_name_alias as unknown[] | undefined)?.[0] !== undefined;
    // A table's name or alias, used as a value, stands for its whole row.
    const tables = nodes.flatMap(({ table_name: name, alias = "" }) =>
      typeof name === "string" ? [name, alias].map(columnKey) : [],
    );
    const isRow = ({ column_names: names }: Node): boolean =>
      names?.length === 1 && tables.includes(columnKey(names[0]));
    if (nodes.some((node) => takesAll(node) || isRow(node))) return null;
    return nodes
      .flatMap((node) => [...(node.column_names ?? []), ...((node.using_columns as string[] | undefined) ?? [])])
      .map(columnKey);
  },
);

export const runQueryPass = perPartitionPass<Query, null, Answer>("run-query", async ({ data: query, resources }) => {
  // On disk, as the tables may be larger than memory.
  const path = resources.scratchPath(".duckdb");
  const database = await Database.open({ fileAccess: false, onDisk: { path, memory: resources.memory.limit / 3 } });
  try {
    const notices: Notices = new Map();
    for (const table of query.tables) await fill(database, table, notices, resources);
    return { ...(await ask(database, query)), notices };
  } finally {
    database.close();
    for (const ending of ["", ".wal", ".tmp"]) rmSync(path + ending, { recursive: true, force: true });
  }
});

async function fill(
  database: Database,
  table: Query["tables"][number],
  notices: Notices,
  resources: Resources,
): Promise<void> {
  let verb = `CREATE TABLE ${identifier(table.name)} AS`;
  for await (const frame of framesOf(table, resources)) {
    const columns = table.needs.map(({ name }) => ({ name, column: columnOf(frame, name) }));
    await database.withTable(columns, indicesOf(frame.roles, 0), (rows) => database.run(`${verb} ${rows}`));
    verb = `INSERT INTO ${identifier(table.name)}`;
    mergeNotices(notices, frame.notices);
    resources.memory.check();
  }
}

async function ask(database: Database, { sql, limit }: Query): Promise<Omit<Answer, "notices">> {
  try {
    await database.run(`CREATE TEMP VIEW keelfit_answer AS ${sql}`);
    const described = await database.describe("FROM keelfit_answer");
    const found = await database.columns(`SELECT CAST(COLUMNS(*) AS VARCHAR) FROM keelfit_answer LIMIT ${limit + 1}`);
    return {
      columns: described.map(({ name, sqlType }) => ({ name, type: carry(name, sqlType).type })),
      rows: Array.from(found[0].codes ?? [], (_, row) =>
        found.map(({ codes, values }) => values[codes?.[row] ?? row] as string | null),
      ),
    };
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    throw badQuery(error.message.replace(/[.!]?$/, "."));
  }
}

function badQuery(problem: string): KeelfitError {
  return new KeelfitError("usage", `Bad SQL: ${problem}`);
}
