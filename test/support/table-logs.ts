/** The tables that real writers left in the fixtures, and Delta logs written by hand. */
import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { toText } from "../../engine/columns/coding.ts";
import { runJob } from "../../engine/jobs/run.ts";
import { withCheckpoint } from "../../engine/passes/checkpoints.ts";
import { Resources } from "../../engine/passes/resources.ts";
import { formatNamed } from "../../engine/sources/formats.ts";
import { openInput } from "../../engine/sources/input.ts";
import { withCluster } from "./in-process.ts";
import { FIXTURES, folderWith } from "./jobs.ts";

export const TABLES = join(FIXTURES, "tables");

/** Each table and version whose rows its writer read back. */
export const EXPECTED = readdirSync(join(TABLES, "expected")).map((file) => {
  const [name, version] = file.replace(".parquet", "").split("@");
  return { name, version, rows: `expected/${file}` };
});

const SHAPE = { executors: 2 };

/** @param data A path, or a manifest's `data`. */
const specOf = (data) => (typeof data === "string" ? { paths: [data] } : data);

export async function select(dataRoot: string, data, sql = "SELECT * FROM t ORDER BY id") {
  const tables = [{ name: "t", data: specOf(data) }];
  const job = { kind: "sql", sql, tables, dataRoot, limit: 1e6 } as const;
  return (await withCluster(SHAPE, (cluster) => runJob(job, cluster, { progress() {}, warn() {} }))).report;
}

const resources = new Resources(folderWith());

/** The column `id` in order of size, and the warnings. It starts no database, as a query would. */
export async function readIds(dataRoot: string, data) {
  const warnings: string[] = [];
  const warn = (warning: string) => warnings.push(warning);
  const { main } = await withCluster(SHAPE, (cluster) =>
    openInput({ ...withCheckpoint(cluster, undefined), warn }, specOf(data), dataRoot, "data"),
  );
  const values = [];
  for (const { format, inspected, range } of main.partitions) {
    const { columns } = await (await formatNamed(format)).read(inspected, range, [{ name: "id" }], {}, resources);
    const { codes, values: texts } = toText(columns[0].column);
    for (const code of codes) values.push(Number(texts[code]));
  }
  return { values: values.sort((a, b) => a - b), warnings };
}

export async function idsIn(dataRoot: string, data): Promise<number[]> {
  return (await readIds(dataRoot, data)).values;
}

/** A folder with a copy of a fixture, as `t`. */
export function copyOf(name: string, as = "t"): string {
  const root = folderWith();
  cpSync(join(TABLES, name), join(root, as), { recursive: true });
  return root;
}

export function filesIn(folder: string, pattern: RegExp): string[] {
  const names = readdirSync(folder, { recursive: true }).filter((name) => pattern.test(name));
  return names.sort().map((name) => join(folder, name));
}

export function edit(path: string, change: (text: string) => string): void {
  writeFileSync(path, change(readFileSync(path, "utf8")));
}

const duckdb = DuckDBInstance.create().then((instance) => instance.connect());

export async function parquetOf(query: string): Promise<Buffer> {
  const path = join(folderWith(), "rows.parquet");
  await (await duckdb).run(`COPY (${query}) TO '${path}'`);
  return readFileSync(path);
}

/** The first actions of a log. */
export function creation(types: Record<string, unknown>, partitionColumns: string[] = []) {
  const fields = Object.entries(types).map(([name, type]) => ({ name, type, nullable: true, metadata: {} }));
  const schemaString = JSON.stringify({ type: "struct", fields });
  return [
    { protocol: { minReaderVersion: 1, minWriterVersion: 2 } },
    { metaData: { format: { provider: "parquet" }, schemaString, partitionColumns } },
  ];
}

export const add = (path: string, more = {}) => ({ add: { path, partitionValues: {}, ...more } });

export function commit(table: string, version: number, actions: unknown[]): void {
  mkdirSync(join(table, "_delta_log"), { recursive: true });
  const path = join(table, "_delta_log", `${String(version).padStart(20, "0")}.json`);
  writeFileSync(path, actions.map((action) => `${JSON.stringify(action)}\n`).join(""));
}
