import { createReadStream, mkdirSync, mkdtempSync, renameSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, extname, join, resolve } from "node:path";
import type { Command } from "commander";
import { counted, KeelfitError, withCommas } from "../../engine/errors.ts";
import { fetchModel } from "../../engine/model/read.ts";
import { assertWritable } from "../../engine/outputs/folder.ts";
import type { Detail } from "../../engine/outputs/predictions/columns.ts";
import { type Destination, JOINED_FILE } from "../../engine/outputs/predictions/destination.ts";
import { scoringSpec } from "../../engine/spec/scoring.ts";
import { formatS3, isS3, parseS3, withoutFileScheme } from "../../engine/storage/url.ts";
import { addNames, overridesOf, type RunFlags, withRunFlags } from "../options.ts";
import { runHere } from "../run.ts";
import { printResult } from "../text.ts";

interface PredictFlags extends RunFlags, Detail {
  out: string;
  keep?: string[];
}

const FORMATS: Record<string, Destination["format"]> = {
  ".csv": "csv",
  ".parquet": "parquet",
  ".arrow": "arrow",
  ".feather": "arrow",
};

export function addPredict(program: Command): void {
  const command = program
    .command("predict")
    .description("Score raw files with a saved model: one output row for each input row, in order.")
    .argument("<MODEL>", "a model.json, or its folder")
    .argument("<DATA...>", "files, folders or globs")
    .requiredOption("--out <FILE>", "a .csv, .parquet or .arrow file to write", withoutFileScheme)
    .option("--keep <A,B>", "input columns to copy to the output", addNames)
    .option("--margin", "add each row's margin, such as its log odds")
    .option("--explain", "add the margin, its baseline, and each feature's contribution (SHAP values)");
  withRunFlags(command, "data.badRows=skip")
    .addHelpText("after", "\nExample:\n  keelfit predict model test.csv --keep PassengerId --out predictions.csv")
    .action(predict);
}

async function predict(location: string, paths: string[], flags: PredictFlags): Promise<void> {
  const format = FORMATS[extname(flags.out).toLowerCase()];
  if (!format) throw new KeelfitError("usage", `--out ${flags.out} must end in .csv, .parquet or .arrow.`);
  const model = await fetchModel(location);
  const spec = scoringSpec(model, paths, overridesOf(flags));
  const object = isS3(flags.out) ? parseS3(flags.out) : undefined;
  const file = object ? formatS3(object) : resolve(flags.out);
  const parent = object ? tmpdir() : dirname(file);
  assertWritable(parent);
  if (statSync(file, { throwIfNoEntry: false })?.isFile() === false) {
    throw new KeelfitError("usage", `--out ${flags.out} exists and is not a file. Choose another name.`);
  }

  // Beside the output, so that the finished file takes its place by a rename.
  mkdirSync(parent, { recursive: true });
  const folder = mkdtempSync(join(parent, ".keelfit-"));
  try {
    const destination = { folder, format, file };
    const job = {
      kind: "predict",
      model,
      data: spec.data,
      dataRoot: process.cwd(),
      keep: flags.keep ?? [],
      detail: { margin: flags.margin, explain: flags.explain },
      destination,
    } as const;
    const { report } = await runHere(job, spec, flags);
    const joined = join(folder, JOINED_FILE);
    if (object) await (await import("../../engine/storage/s3.ts")).writeObject(object, createReadStream(joined));
    else renameSync(joined, file);
    const { read, scored } = report.rows;
    const unscored = scored < read ? `, ${withCommas(read - scored)} of them not scored,` : "";
    printResult(flags.json, report, () => [`Wrote ${counted(read, "row")}${unscored} to ${flags.out}`]);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
