import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Command } from "commander";
import { KeelfitError } from "../../engine/errors.ts";
import { outputsOf } from "../../engine/jobs/job.ts";
import { fetchModel } from "../../engine/model/read.ts";
import { assertWritable, writeOutputs } from "../../engine/outputs/folder.ts";
import { scoringSpec } from "../../engine/spec/scoring.ts";
import { withoutFileScheme } from "../../engine/storage/url.ts";
import { overridesOf, type RunFlags, withRunFlags } from "../options.ts";
import { runHere } from "../run.ts";
import { summarizeEvaluation } from "../summary.ts";
import { printResult } from "../text.ts";

interface EvaluateFlags extends RunFlags {
  out?: string;
}

export function addEvaluate(program: Command): void {
  const command = program
    .command("evaluate")
    .description("Measure a saved model on labelled files.")
    .argument("<MODEL>", "a model.json, or its folder")
    .argument("<DATA...>", "files, folders or globs")
    .option("--out <DIR>", "also write metrics.json and the curves there", withoutFileScheme);
  withRunFlags(command, "data.badRows=skip")
    .addHelpText(
      "after",
      "\nExample:\n  keelfit evaluate model test.csv --set 'data.join={paths: [labels.csv], using: [id]}'",
    )
    .action(evaluate);
}

async function evaluate(location: string, paths: string[], flags: EvaluateFlags): Promise<void> {
  const { out } = flags;
  const model = await fetchModel(location);
  const spec = scoringSpec(model, paths, overridesOf(flags));
  if (out !== undefined) {
    assertWritable(out);
    if (existsSync(join(out, "model.json"))) {
      throw new KeelfitError(
        "usage",
        `${out} holds a model, whose own metrics would be overwritten. Choose another --out.`,
      );
    }
  }
  const { report, files } = await runHere(
    { kind: "evaluate", model, data: spec.data, dataRoot: process.cwd() },
    spec,
    flags,
  );
  if (out !== undefined) await writeOutputs(out, outputsOf({ report, files }));
  printResult(flags.json, report, () => summarizeEvaluation(report));
}
