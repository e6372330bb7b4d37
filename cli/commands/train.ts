import { mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { type Command, Option } from "commander";
import { causeOf, KeelfitError } from "../../engine/errors.ts";
import { outputsOf } from "../../engine/jobs/job.ts";
import { MODEL_SCHEMAS } from "../../engine/learners/learners.ts";
import { assertWritable, replacementNote, writeOutputs } from "../../engine/outputs/folder.ts";
import { outputFolder } from "../../engine/sources/fence.ts";
import { isNamedLikeData } from "../../engine/sources/file-names.ts";
import { parseManifest, readManifest } from "../../engine/spec/manifest.ts";
import type { TrainingJob } from "../../engine/spec/schema.ts";
import { isS3, withoutFileScheme } from "../../engine/storage/url.ts";
import { assertNotEdited, firstManifest, type LabelFlags, signed } from "../first-manifest.ts";
import { tell } from "../messages.ts";
import { addNames, overridesOf, type RunFlags, withRunFlags } from "../options.ts";
import { runHere } from "../run.ts";
import { summarizeTraining } from "../summary.ts";
import { printResult } from "../text.ts";

interface TrainFlags extends RunFlags, Partial<Pick<LabelFlags, "label" | "features" | "model" | "steps">> {
  out?: string;
  dataRoot?: string;
}

const MANIFEST_FILE = "job.yaml";

export function addTrain(program: Command): void {
  const learner = new Option(
    "--model <NAME>",
    "with --label, the learner, or auto to try several (default: by the label)",
  );
  const command = program
    .command("train")
    .description("Train a model on worker processes on this machine, from a manifest or straight from data.")
    .argument("<JOB.yaml | DATA...>", "a TrainingJob manifest; or with --label, files, folders, globs or s3:// paths")
    .option(
      "--label <COLUMN>",
      `the column to predict. Keelfit picks the rest, and saves its choices as ${MANIFEST_FILE}`,
    )
    .option("--features <A,B>", "with --label, the columns to predict from", addNames)
    .option("--steps <YAML>", "with --label, a list of steps to run first, whose columns it then picks from too")
    .addOption(learner.choices(Object.keys(MODEL_SCHEMAS).filter((name) => name !== "blend")))
    .option("--out <DIR>", "where the output files go (default: spec.output.path, else out/NAME)", withoutFileScheme)
    .option("--data-root <DIR>", "what relative data paths start from (default: the manifest's folder, or this one)");
  withRunFlags(command, "split.seed=7")
    .addHelpText(
      "after",
      "\nExamples:\n  keelfit train job.yaml --out model --set model.logisticRegression.regParam=0.01" +
        "\n  keelfit train train.csv --label Survived --model auto",
    )
    .action(train);
}

/** The job, and its manifest if it was made here. */
async function jobOf(
  paths: string[],
  flags: TrainFlags,
): Promise<TrainingJob & { dataRoot: string; made?: Awaited<ReturnType<typeof firstManifest>> }> {
  const { label } = flags;
  if (label !== undefined) {
    if (/\.ya?ml$/i.test(paths[0])) {
      throw new KeelfitError("usage", `${paths[0]} is a manifest. Use --set label=COLUMN with it.`);
    }
    const dataRoot = resolve(flags.dataRoot ?? ".");
    const made = await firstManifest(paths, dataRoot, { ...flags, label });
    return { ...parseManifest(made.text, "The job"), dataRoot, made };
  }
  if (
    paths.length > 1 ||
    flags.features ||
    flags.model ||
    flags.steps ||
    isS3(paths[0]) ||
    isNamedLikeData(paths[0].replace(/\.json$/i, ""))
  ) {
    throw new KeelfitError("usage", "Give one manifest, or data with --label COLUMN.");
  }
  return { ...readManifest(paths[0], overridesOf(flags)), dataRoot: resolve(flags.dataRoot ?? dirname(paths[0])) };
}

async function train(paths: string[], flags: TrainFlags): Promise<void> {
  const { metadata, spec, dataRoot, made } = await jobOf(paths, flags);
  if (spec.suspend) {
    throw new KeelfitError(
      "manifest",
      `${paths[0]} has suspend: true, so there is nothing to run. Add --set suspend=false.`,
    );
  }
  const out = flags.out ?? (spec.output ? undefined : join("out", metadata.name));
  const folders = [out, spec.output && outputFolder(dataRoot, spec.output.path)].filter(
    (folder) => folder !== undefined,
  );
  for (const folder of folders) assertWritable(folder);
  if (made) for (const folder of folders) assertNotEdited(join(folder, MANIFEST_FILE));

  const job = {
    kind: "train",
    name: metadata.name,
    leftOut: made?.leftOut,
    cautions: made?.cautions,
    spec,
    dataRoot,
    out,
  } as const;
  const { report, files, sizing } = await runHere(job, spec, flags);
  const outputs = outputsOf({ report, files: made ? { ...files, [MANIFEST_FILE]: signed(made.text) } : files });
  await writeEverywhere(folders, outputs, metadata.name);
  printResult(flags.json, report, () => [
    ...summarizeTraining(metadata.name, report, sizing),
    "",
    `Wrote ${Object.keys(outputs).sort().join(", ")} to ${folders.join(" and ")}`,
    ...(made && !flags.model && !overridesOf(flags).some((change) => /^\s*(spec\.)?model\b/.test(change))
      ? ["For a stronger model, add --model auto, which tries linear models, forests and boosting."]
      : []),
  ]);
}

/** Whatever fails, the model is kept somewhere. */
async function writeEverywhere(folders: string[], outputs: Record<string, string>, job: string): Promise<void> {
  let [kept, problem]: (string | undefined)[] = [];
  for (const folder of folders) {
    try {
      const note = replacementNote(await writeOutputs(folder, outputs), job, folder);
      if (note) tell("note", note);
      kept = folder;
    } catch (error) {
      problem ??= causeOf(error);
    }
  }
  if (problem === undefined) return;
  if (kept === undefined) {
    try {
      kept = mkdtempSync(join(tmpdir(), `keelfit-${job}-`));
      await writeOutputs(kept, outputs);
    } catch {
      throw new KeelfitError("failed", problem);
    }
  }
  throw new KeelfitError("failed", `${problem} The model and the other outputs are in ${kept}.`);
}
