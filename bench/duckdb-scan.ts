/**
 * The floor: the quickest two-thread DuckDB scan of some columns that we could find. Run as a process,
 * it prints the seconds that the scan took, which leave out starting up and detecting the schema.
 */
import { DuckDBInstance } from "@duckdb/node-api";
import { identifier, literal } from "../engine/duckdb/quoting.ts";

const [pattern, ...columns] = process.argv.slice(2);
const connection = await (await DuckDBInstance.create(":memory:", { threads: "2" })).connect();
const each = (aggregate: (column: string) => string): string => columns.map(identifier).map(aggregate).join(", ");

async function csvScan(): Promise<string> {
  // The airline files hold Latin-1 bytes in columns that no job reads. Ignoring them is faster than decoding them.
  const files = `${literal(pattern)}, nullstr = '${pattern.includes("block_") ? "?" : "NA"}', ignore_errors = true`;
  const schema = (await connection.runAndReadAll(`DESCRIBE FROM read_csv(${files})`)).getRows();
  const types = schema.map(([name, type]) => `${identifier(String(name))}: '${type}'`).join(", ");
  const table = `read_csv(${files}, auto_detect = false, header = true, columns = {${types}})`;
  return `SELECT ${each((column) => `count(${column})`)} FROM ${table}`;
}

// Parquet's metadata would answer a count.
const query = pattern.endsWith(".parquet")
  ? `SELECT ${each((column) => `last(${column})`)} FROM read_parquet(${literal(pattern)})`
  : await csvScan();
const start = performance.now();
await connection.run(query);
console.log((performance.now() - start) / 1000);
