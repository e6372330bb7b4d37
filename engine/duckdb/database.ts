/** A single-threaded DuckDB that takes and gives coded columns. */
import type { Connection, Database as Handle, PreparedStatement } from "@duckdb/node-bindings";
import { type Column, type ColumnType, isNull } from "../columns/column.ts";
import { packTime, unpackTime } from "../columns/times.ts";
import { type Bindings, loadBindings } from "./bindings.ts";
import { identifier } from "./quoting.ts";
import { readColumns } from "./read-columns.ts";
import { type SqlType, sqlTypeFrom } from "./types.ts";
import { carrierOf, writeTable } from "./write-table.ts";

const SETTINGS = {
  // Each compute thread has its own database, and one thread keeps rows in file order.
  threads: "1",
  autoinstall_known_extensions: "false",
  autoload_known_extensions: "false",
  temp_directory: "",
  enable_external_file_cache: "false",
};

/** An error raised by DuckDB itself, as opposed to a fault in the code around it. */
export class QueryError extends Error {}

const MOST_STATEMENTS = 4096;

export class Database {
  readonly #statements = new Map<string, PreparedStatement>();

  private constructor(
    private readonly duckdb: Bindings,
    private readonly handle: Handle,
    private readonly connection: Connection,
  ) {}

  /** @param onDisk For tables that may be larger than `memory`. */
  static async open({
    fileAccess,
    onDisk,
  }: {
    fileAccess: boolean;
    onDisk?: { path: string; memory: number };
  }): Promise<Database> {
    const duckdb = await loadBindings();
    const config = duckdb.create_config();
    const spilling = onDisk && {
      temp_directory: `${onDisk.path}.tmp`,
      ...(onDisk.memory < Infinity && { memory_limit: `${Math.floor(onDisk.memory)}B` }),
    };
    for (const [name, value] of Object.entries({ ...SETTINGS, ...spilling })) duckdb.set_config(config, name, value);
    const handle = await duckdb.open(onDisk?.path ?? ":memory:", config);
    const database = new Database(duckdb, handle, await duckdb.connect(handle));
    // The machine's zone and calendar must not reach a model.
    await database.run("SET TimeZone = 'UTC'; SET Calendar = 'gregorian'");
    if (!fileAccess) await database.run("SET enable_external_access = false; SET lock_configuration = true");
    return database;
  }

  close(): void {
    this.duckdb.disconnect_sync(this.connection);
    this.duckdb.close_sync(this.handle);
  }

  async run(sql: string): Promise<void> {
    await guarded(this.duckdb.query(this.connection, sql));
  }

  /** The query's result. Its columns must be VARCHAR, DOUBLE or BIGINT. */
  async columns(sql: string): Promise<Column[]> {
    const { duckdb } = this;
    const statement = await guarded(duckdb.prepare(this.connection, sql));
    try {
      // Not streamed: a streamed result that fails midway just ends, and would pass for a short file.
      return readColumns(duckdb, await guarded(duckdb.execute_prepared(statement)));
    } finally {
      duckdb.destroy_prepare_sync(statement);
    }
  }

  /** The result of a small query, row by row, as text. */
  async rows(sql: string): Promise<string[][]> {
    const columns = await this.columns(`SELECT CAST(COLUMNS(*) AS VARCHAR) FROM (${sql})`);
    return Array.from(columns[0].codes ?? [], (_, row) =>
      columns.map(({ codes, values }) => String(values[codes ? codes[row] : row] ?? "")),
    );
  }

  /** The names and DuckDB types of a query's columns, without running it. */
  async describe(sql: string): Promise<{ name: string; sqlType: string }[]> {
    const rows = await this.rows(`SELECT column_name, column_type FROM (DESCRIBE ${sql})`);
    return rows.map(([name, sqlType]) => ({ name, sqlType }));
  }

  /** Likewise, with the parts of nested types. */
  async typesOf(sql: string): Promise<SqlType["children"]> {
    const { duckdb } = this;
    const result = await guarded(duckdb.query(this.connection, `FROM (${sql}) LIMIT 0`));
    return Array.from({ length: duckdb.column_count(result) }, (_, column) => ({
      ...sqlTypeFrom(duckdb, duckdb.column_logical_type(result, column)),
      name: duckdb.column_name(result, column),
    }));
  }

  /** Like `columns`, for a query that is asked again and again. Its parameters are those of a `parameterRow`. */
  async columnsFor(sql: string, row: Named): Promise<Column[]> {
    const { duckdb } = this;
    if (this.#statements.size > MOST_STATEMENTS) {
      for (const old of this.#statements.values()) duckdb.destroy_prepare_sync(old);
      this.#statements.clear();
    }
    const statement = this.#statements.get(sql) ?? (await guarded(duckdb.prepare(this.connection, sql)));
    this.#statements.set(sql, statement);
    for (const [at, { column }] of row.entries()) {
      const value = column.values[column.codes?.[0] ?? 0];
      if (isNull(value)) duckdb.bind_null(statement, at + 1);
      else if (typeof value === "string") duckdb.bind_varchar(statement, at + 1, value);
      else if (column.type === "timestamp") duckdb.bind_int64(statement, at + 1, unpackTime(value as number));
      else duckdb.bind_double(statement, at + 1, value as number);
    }
    return readColumns(duckdb, await guarded(duckdb.execute_prepared(statement)));
  }

  /** Calls `use` with a query that yields the given rows of the columns, under the given names. */
  async withTable<Result>(columns: Named, rows: Uint32Array, use: (query: string) => Promise<Result>): Promise<Result> {
    const carriers = columns.map(({ column }, i) => `c${i} ${carrierOf(column)}`);
    await this.run(`CREATE OR REPLACE TEMP TABLE keelfit_staged (${carriers.join(", ")})`);
    try {
      const appender = this.duckdb.appender_create(this.connection, null, "keelfit_staged");
      writeTable(
        this.duckdb,
        appender,
        columns.map(({ column }) => column),
        rows,
      );
      return await use(`${selectTyped(columns, (i) => `c${i}`)} FROM keelfit_staged`);
    } finally {
      await this.run("DROP TABLE keelfit_staged");
    }
  }
}

/** `fromCarrier` gives SQL for the value, if it is not simply of the column's type. */
export type Named = readonly { name: string; column: Column; fromCarrier?: (carrier: string) => string }[];

/** A query of one row of the columns, whose values are its parameters. */
export function parameterRow(columns: Named): string {
  return selectTyped(columns, (i) => `CAST($${i + 1} AS ${carrierOf(columns[i].column)})`);
}

/** A query of one row of nulls, of the columns' types. */
export function emptyRow(columns: Named): string {
  const nulls = columns.map(({ column }, i) => `CAST(NULL AS ${carrierOf(column)}) AS c${i}`);
  return `${selectTyped(columns, (i) => `c${i}`)} FROM (SELECT ${nulls.join(", ")})`;
}

function selectTyped(columns: Named, carrier: (i: number) => string): string {
  const typed = columns.map(
    ({ name, column, fromCarrier = FROM_CARRIER[column.type] }, i) =>
      `${fromCarrier(carrier(i))} AS ${identifier(name)}`,
  );
  return `SELECT ${typed.join(", ")}`;
}

const FROM_CARRIER: Record<ColumnType, (carrier: string) => string> = {
  string: (carrier) => carrier,
  double: (carrier) => carrier,
  integer: (carrier) => `CAST(${carrier} AS BIGINT)`,
  boolean: (carrier) => `${carrier} <> 0`,
  date: (carrier) => `DATE '1970-01-01' + CAST(${carrier} AS INTEGER)`,
  timestamp: (carrier) => `make_timestamp(${carrier})`,
};

/** The column type for one of DuckDB's, and SQL that turns an expression of it into something `columns` reads. */
export function carry(expression: string, sqlType: string): { type: ColumnType; sql: string } {
  if (sqlType === "BOOLEAN") return { type: "boolean", sql: `CAST(${expression} AS DOUBLE)` };
  if (sqlType === "BIGINT") return { type: "integer", sql: expression };
  if (/^(U?(TINY|SMALL)INT|U?INTEGER)$/.test(sqlType)) return { type: "integer", sql: `CAST(${expression} AS DOUBLE)` };
  if (/^(UBIGINT|U?HUGEINT)$/.test(sqlType)) return { type: "integer", sql: `CAST(${expression} AS VARCHAR)` };
  if (/^(FLOAT|DOUBLE|DECIMAL\(.*\))$/.test(sqlType)) return { type: "double", sql: `CAST(${expression} AS DOUBLE)` };
  if (sqlType === "DATE") return { type: "date", sql: `CAST(${expression} - DATE '1970-01-01' AS DOUBLE)` };
  if (/^TIMESTAMP[\w ]*$/.test(sqlType)) return { type: "timestamp", sql: `epoch_us(${expression})` };
  return { type: "string", sql: `CAST(${expression} AS VARCHAR)` };
}

/** Gives a carried column its type. Integers that a double cannot hold exactly stay text, and so stay exact. */
export function uncarry(column: Column, type: ColumnType): Column {
  if (type === "string") return column;
  if (column.type !== "string") return { ...column, type };
  const numberOf = type === "timestamp" ? (text: string) => packTime(BigInt(text)) : Number;
  const values = Float64Array.from(column.values, (text) => (text === null ? Number.NaN : numberOf(text)));
  return type !== "timestamp" && values.some((value) => Math.abs(value) > Number.MAX_SAFE_INTEGER)
    ? column
    : { type, codes: column.codes, values };
}

async function guarded<Result>(query: Promise<Result>): Promise<Result> {
  try {
    return await query;
  } catch (error) {
    // Later lines quote our wrapping of the user's SQL, or rows of the user's data.
    throw new QueryError((error as Error).message.split("\n")[0].trim(), { cause: error });
  }
}
