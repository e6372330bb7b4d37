import { type Command, InvalidArgumentError, Option } from "commander";
import { type ColumnType, columnKey } from "../../engine/columns/column.ts";
import { KeelfitError } from "../../engine/errors.ts";
import { formatCsv } from "../../engine/outputs/csv.ts";
import { readingSpec } from "../../engine/spec/scoring.ts";
import { overridesOf, parseCount, type RunFlags, withRunFlags } from "../options.ts";
import { runHere } from "../run.ts";
import { alignColumns, oneLine, printResult } from "../text.ts";

interface SqlFlags extends RunFlags {
  table: { name: string; paths: string[] }[];
  limit: number;
  csv?: boolean;
}

export function addSql(program: Command): void {
  const command = program
    .command("sql")
    .description("Run one DuckDB query over some files, read as a job would read them.")
    .argument("<QUERY>", "a SELECT")
    .requiredOption("--table <NAME=PATH...>", "a table, and a file, folder, glob or s3:// path of its rows", addTable)
    .option("--limit <N>", "the most rows to print", parseCount, 10_000)
    .addOption(new Option("--csv", "print the result as CSV").conflicts("json"));
  withRunFlags(command, "data.badRows=skip")
    .addHelpText("after", `\nExample:\n  keelfit sql 'SELECT Sex, avg(Survived) FROM t GROUP BY 1' --table t=train.csv`)
    .action(query);
}

/** A path with no name goes to the table before it, as do those that a shell makes of a glob. */
function addTable(text: string, tables: SqlFlags["table"] = []): SqlFlags["table"] {
  const [, name = tables.at(-1)?.name, path = text] = /^([\p{L}_][\p{L}\p{N}_]*)=(.+)$/su.exec(text) ?? [];
  if (name === undefined) throw new InvalidArgumentError("It must be NAME=PATH, such as t=train.csv.");
  const known = tables.find((table) => columnKey(table.name) === columnKey(name));
  return [...tables.filter((table) => table !== known), { name, paths: [...(known?.paths ?? []), path] }];
}

async function query(sql: string, flags: SqlFlags): Promise<void> {
  const specs = flags.table.map(({ paths }) => readingSpec(paths, overridesOf(flags)));
  if (specs[0].data.join) {
    throw new KeelfitError("usage", "data.join is for jobs. Give another --table, and join in the query.");
  }
  const tables = flags.table.map(({ name }, at) => ({ name, data: specs[at].data }));
  const { report } = await runHere(
    { kind: "sql", sql, tables, limit: flags.limit, dataRoot: process.cwd() },
    specs[0],
    flags,
  );
  const { columns, rows } = report;
  const names = columns.map(({ name }) => name);
  if (flags.csv) {
    process.stdout.write(formatCsv([names, ...rows]));
    return;
  }
  const objects = rows.map((row) =>
    Object.fromEntries(columns.map(({ name, type }, at) => [name, typed(row[at], type)])),
  );
  printResult(flags.json, objects, () =>
    alignColumns([names, ...rows].map((row) => row.map((cell) => oneLine(cell ?? "NULL", 200)))),
  );
}

/** A number that JSON cannot hold exactly stays text. */
function typed(text: string | null, type: ColumnType): unknown {
  if (text === null) return null;
  if (type === "boolean") return text === "true";
  const isExact = /^-?\d+$/.test(text) ? Number.isSafeInteger(Number(text)) : Number.isFinite(Number(text));
  const isNumber = (type === "integer" || type === "double") && isExact;
  return isNumber ? Number(text) : text;
}
