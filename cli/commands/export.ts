import { statSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { type Command, Option } from "commander";
import { causeOf, KeelfitError, listOf } from "../../engine/errors.ts";
import type { ExportOptions } from "../../engine/export/export.ts";
import { fetchModel, fetchText, modelPathOf } from "../../engine/model/read.ts";
import { assertWritable, writeOutputs } from "../../engine/outputs/folder.ts";
import { isS3, withoutFileScheme } from "../../engine/storage/url.ts";
import { tell } from "../messages.ts";
import { addNames } from "../options.ts";
import { printResult } from "../text.ts";

interface ExportFlags extends Omit<ExportOptions, "report"> {
  out: string;
  json?: boolean;
}

/** The formats that each flag is for. */
const ONLY_FOR = { dialect: ["sql"], keep: ["sql"], table: ["sql", "onnx", "lightgbm"] };

export function addExport(program: Command): void {
  program
    .command("export")
    .description("Write a saved model for another runtime, which then gives the same scores.")
    .argument("<MODEL>", "a model.json, or its folder")
    .addOption(
      new Option("--format <FORMAT>", "what to write")
        .choices(["onnx", "sql", "lightgbm", "mlflow"])
        .makeOptionMandatory(),
    )
    .requiredOption("--out <PATH>", "the file to write, or for mlflow the folder", withoutFileScheme)
    .addOption(
      new Option("--dialect <DIALECT>", "of the SQL (default: duckdb)").choices(["duckdb", "postgres", "spark"]),
    )
    .option("--table <NAME>", "the table of raw columns that the SQL reads (default: data)")
    .option("--keep <A,B>", "columns of that table to select too", addNames)
    .option("--json", "print the result as JSON")
    .addHelpText(
      "after",
      "\nExample:\n  keelfit export model --format sql --dialect postgres --table sales.orders --keep id --out score.sql",
    )
    .action(run);
}

async function run(location: string, { out, json, ...options }: ExportFlags): Promise<void> {
  const { format } = options;
  for (const [flag, formats] of Object.entries(ONLY_FOR)) {
    if (flag in options && !formats.includes(format))
      throw new KeelfitError("usage", `--${flag} is not for --format ${format}. Leave it out.`);
  }
  if (options.table === "") throw new KeelfitError("usage", "--table is empty. Give the name of a table.");
  const [model, path] = [await fetchModel(location), modelPathOf(location)];
  assertFree(out, path, format === "mlflow");
  const report = format === "mlflow" ? await reportBeside(path) : undefined;
  const { exportModel } = await import("../../engine/export/export.ts");
  const { content, inputs, inputSql, notes } = await exportModel(model, { ...options, report });
  if (typeof content === "object" && "files" in content) await writeOutputs(out, content.files);
  else await writeOutputs(dirname(out), { [basename(out)]: content });
  for (const note of notes) tell("note", note);
  const derived = model.steps.flatMap((step) =>
    step.kind === "derive" && inputs.includes(step.column) ? `  ${step.column} = ${step.sql}` : [],
  );
  printResult(json, { format, inputs, inputSql: inputSql ?? null, notes }, () => [
    `Wrote ${out}, which reads ${listOf(inputs, 30)}`,
    ...(inputSql
      ? ["", "Not all of those are raw columns.", ...derived, "", "In DuckDB, this query makes them all:", "", inputSql]
      : []),
  ]);
}

function assertFree(out: string, model: string, isFolder: boolean): void {
  assertWritable(isFolder ? out : dirname(out));
  if (out === model || resolve(out) === resolve(model) || (!isFolder && basename(out) === "model.json"))
    throw new KeelfitError("usage", `--out ${out} would take the place of a model. Choose another name.`);
  if (!isFolder && !isS3(out) && statSync(out, { throwIfNoEntry: false })?.isFile() === false)
    throw new KeelfitError("usage", `--out ${out} exists and is not a file. Choose another name.`);
}

async function reportBeside(model: string): Promise<ExportOptions["report"]> {
  const path = `${dirname(model)}/metrics.json`;
  try {
    return JSON.parse((await fetchText(path)) ?? "null") ?? undefined;
  } catch (error) {
    throw new KeelfitError("model", `Cannot read ${path}: ${causeOf(error)}. Copy it again, or move it away.`);
  }
}
