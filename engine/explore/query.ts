/**
 * The passes behind `sql`. Tables come through the same readers as a job's data, so a query sees the very values and
 * types that training would. The query itself runs on one worker, in a DuckDB that can reach no file.
 */
import { rmSync } from "node:fs";
import { codeTexts } from "../columns/coding.ts";
import { type Column, type ColumnType, columnKey } from "../columns/column.ts";
import { columnOf } from "../columns/frame.ts";
import { mergeNotices, type Notices } from "../columns/notices.ts";
import { indicesOf } from "../columns/select.ts";
import { carry, Database, emptyRow, QueryError } from "../duckdb/database.ts";
import { identifier } from "../duckdb/quoting.ts";
import { chooseReadings, withReadings } from "../duckdb/readings.ts";
import { type Node, nodesOf, parseSql } from "../duckdb/syntax.ts";
import { KeelfitError } from "../errors.ts";
import type { Resources } from "../passes/resources.ts";
import { perPartitionPass, total } from "../passes/sums.ts";
import { cellRulesOf } from "../sources/cells.ts";
import { conform } from "../sources/conform.ts";
import { framesOf, type Table } from "../sources/frames.ts";
import type { TypedNeed } from "../sources/types.ts";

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

/** The keys of the columns that the query names, and whether it may read others too, as * does. */
export const parseQueryPass = perPartitionPass<string, null, { named: string[]; takesAll: boolean }>(
  "parse-query",
  async ({ data: sql, resources }) => {
    if (sql.includes("\0")) throw badQuery("it holds a NUL character.");
    const parsed = await parseSql(await resources.expressions(), sql);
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
    const named = nodes
      .flatMap((node) => [...(node.column_names ?? []), ...((node.using_columns as string[] | undefined) ?? [])])
      .map(columnKey);
    return { named, takesAll: nodes.some((node) => takesAll(node) || isRow(node)) };
  },
);

export const runQueryPass = perPartitionPass<Query, null, Answer>("run-query", async ({ data: query, resources }) => {
  // On disk, as the tables may be larger than memory.
  const path = resources.scratchPath(".duckdb");
  const database = await Database.open({ fileAccess: false, onDisk: { path, memory: resources.memory.limit / 3 } });
  try {
    const notices: Notices = new Map();
    const values = await guarded(() => readingsFor(database, query));
    for (const [at, table] of query.tables.entries()) {
      await guarded(() => fill(database, table, values[at], notices, resources));
    }
    return { ...(await guarded(() => ask(database, query))), notices };
  } finally {
    database.close();
    for (const ending of ["", ".wal", ".tmp"]) rmSync(path + ending, { recursive: true, force: true });
  }
});

/** For each table, the columns to read as their values, and not their text. */
async function readingsFor(database: Database, { sql, tables }: Query): Promise<number[][]> {
  if (!tables.some(({ needs }) => needs.some(({ shape }) => shape))) return tables.map(() => []);
  const columns = tables.flatMap(({ needs }) => needs.map((need) => ({ name: need.name, column: emptyColumn(need) })));
  const starts = tables.map((_, at) => total(tables.slice(0, at).map(({ needs }) => needs.length)));
  const { values } = await chooseReadings(database, sql, columns, async (read) => {
    for (const [at, { name, needs }] of tables.entries()) {
      const row = emptyRow(read.slice(starts[at], starts[at] + needs.length));
      await database.run(`CREATE OR REPLACE TABLE ${identifier(name)} AS ${row} LIMIT 0`);
    }
    await database.run(`CREATE OR REPLACE TEMP VIEW keelfit_answer AS ${sql}`);
  });
  return starts.map((start) => values.map((position) => position - start));
}

function emptyColumn(need: TypedNeed): Column {
  return conform({ column: codeTexts(0, () => null), origin: "cells" }, need, cellRulesOf({})).column;
}

async function fill(
  database: Database,
  table: Query["tables"][number],
  values: readonly number[],
  notices: Notices,
  resources: Resources,
): Promise<void> {
  let verb = `CREATE OR REPLACE TABLE ${identifier(table.name)} AS`;
  for await (const frame of framesOf(table, resources)) {
    const named = table.needs.map(({ name }) => ({ name, column: columnOf(frame, name) }));
    const columns = withReadings(named, values);
    await database.withTable(columns, indicesOf(frame.roles, 0), (rows) => database.run(`${verb} ${rows}`));
    verb = `INSERT INTO ${identifier(table.name)}`;
    mergeNotices(notices, frame.notices);
    resources.memory.check();
  }
}

async function ask(database: Database, { sql, limit }: Query): Promise<Omit<Answer, "notices">> {
  await database.run(`CREATE OR REPLACE TEMP VIEW keelfit_answer AS ${sql}`);
  const described = await database.describe("FROM keelfit_answer");
  const found = await database.columns(`SELECT CAST(COLUMNS(*) AS VARCHAR) FROM keelfit_answer LIMIT ${limit + 1}`);
  return {
    columns: described.map(({ name, sqlType }) => ({ name, type: carry(name, sqlType).type })),
    rows: Array.from(found[0].codes ?? [], (_, row) =>
      found.map(({ codes, values }) => values[codes?.[row] ?? row] as string | null),
    ),
  };
}

async function guarded<Result>(run: () => Promise<Result>): Promise<Result> {
  try {
    return await run();
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    throw badQuery(error.message.replace(/[.!]?$/, "."));
  }
}

function badQuery(problem: string): KeelfitError {
  return new KeelfitError("usage", `Bad SQL: ${problem}`);
}
