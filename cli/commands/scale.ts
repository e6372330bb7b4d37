import { createHash, randomBytes } from "node:crypto";
import { dirname, join, resolve } from "node:path";
import type { Command } from "commander";
import type { KeelfitClient } from "../../clients/typescript/client.ts";
import { KeelfitError } from "../../engine/errors.ts";
import type { TrainReport } from "../../engine/jobs/job.ts";
import { describeLimit, limitOf, SPENT_NAMES, SPENT_ON, timeSpentIn } from "../../engine/jobs/time-spent.ts";
import { formatCsv } from "../../engine/outputs/csv.ts";
import { assertWritable, writeOutputs } from "../../engine/outputs/folder.ts";
import type { ScaleContent } from "../../engine/report/content.ts";
import { pageOf } from "../../engine/report/page.ts";
import { readManifest } from "../../engine/spec/manifest.ts";
import type { TrainingJob } from "../../engine/spec/schema.ts";
import { interruptibly } from "../interrupt.ts";
import { logLevelOption, overridesOf, parseCount, type RunFlags, withSizingFlags } from "../options.ts";
import { type ClientFlags, follow, withClient, withTrustFlags } from "../remote.ts";
import { runHere } from "../run.ts";
import { alignColumns, printResult } from "../text.ts";

interface ScaleFlags extends Omit<RunFlags, "maxCores">, ClientFlags {
  maxCores: number[];
  dataRoot?: string;
  out?: string;
}

interface Run {
  executors: number;
  executorCores: number;
  /** From admission to the end, so starting workers counts and waiting in a queue does not. */
  seconds: number;
  report: TrainReport;
  model: string | Buffer;
}

export function addScale(program: Command): void {
  const sizes = (list: string): number[] => list.split(",").map((size) => parseCount(size.trim()));
  const command = program
    .command("scale")
    .description("Run one job at several sizes, compare the times, and check that the models are identical.")
    .argument("<JOB.yaml>", "a TrainingJob manifest, in YAML or JSON")
    .requiredOption("--max-cores <N,N,...>", "the sizes. Speed-up is against the first", sizes)
    .option("--server <HOST:PORT>", "run on this coordinator, and not on this machine. Its token is KEELFIT_TOKEN")
    .option(
      "--data-root <DIR>",
      "on this machine, what relative data paths start from (default: the manifest's folder)",
    )
    .option("--out <DIR>", "where scale.csv and its plot go (default: out/NAME)");
  withTrustFlags(withSizingFlags(command, "split.seed=7"))
    .addOption(logLevelOption("silent"))
    .addHelpText("after", "\nExample:\n  keelfit scale job.yaml --max-cores 1,2,4")
    .action(scale);
}

async function scale(path: string, flags: ScaleFlags): Promise<void> {
  if (flags.server !== undefined && flags.dataRoot !== undefined) {
    throw new KeelfitError("usage", "A coordinator has its own data root. Leave out --data-root or --server.");
  }
  const fixed = ["output=null", "suspend=false", "ttlSecondsAfterFinished=null"];
  const manifests = flags.maxCores.map((maxCores) =>
    readManifest(path, [...overridesOf({ ...flags, maxCores }), ...fixed]),
  );
  const folder = flags.out ?? join("out", manifests[0].metadata.name);
  assertWritable(folder);
  const runs: Run[] = [];
  for (const manifest of manifests) {
    process.stderr.write(`With maxCores ${manifest.spec.cluster.maxCores}:\n`);
    const dataRoot = resolve(flags.dataRoot ?? dirname(path));
    runs.push(
      await (flags.server
        ? withClient(flags, (client) => onServer(client, manifest))
        : here(manifest, dataRoot, flags)),
    );
  }

  const rows = runs.map((run, at) => rowOf(flags.maxCores[at], run, runs[0]));
  const identical = rows.every(({ modelSha256 }) => modelSha256 === rows[0].modelSha256);
  const largest = rows.reduce((most, row) => (row.cores > most.cores ? row : most));
  const spent = timeSpentIn(largest);
  const limit = spent && limitOf(spent, largest.cores);
  const advice = limit && describeLimit(limit, largest.cores);
  const content: ScaleContent = { name: manifests[0].metadata.name, identical, runs: rows, advice, spentOn: SPENT_ON };
  await writeOutputs(folder, {
    "scale.csv": formatCsv([Object.keys(rows[0]), ...rows.map(Object.values)]),
    "scale.html": pageOf("scale", content),
  });
  const table = rows.map(({ maxCores, cores, executors, seconds, load, fit, speedUp, efficiency }) => [
    ...[maxCores, cores, executors].map(String),
    ...[seconds, load, fit, speedUp].map((value) => value.toFixed(2)),
    `${Math.round(100 * efficiency)}%`,
  ]);
  const parts = rows.map((row) => [String(row.cores), ...SPENT_NAMES.map((name) => row[name]?.toFixed(2) ?? "-")]);
  printResult(flags.json, { runs: rows, identical, ...limit }, () => [
    "",
    ...alignColumns(
      [["maxCores", "cores", "executors", "seconds", "load", "fit", "speed-up", "efficiency"], ...table],
      0,
    ),
    ...(advice ? ["", ...alignColumns([["cores", ...SPENT_NAMES], ...parts], 0), "", advice] : []),
    "",
    `${identical ? "The models are identical, byte for byte. " : ""}Wrote scale.csv and scale.html to ${folder}`,
  ]);
  if (!identical) {
    throw new KeelfitError("failed", "The models differ. Unless the data changed between runs, Keelfit has a bug.");
  }
}

/** Efficiency is by the cores that a run got, which may be fewer than it asked for. */
function rowOf(maxCores: number, run: Run, first: Run) {
  const coresOf = ({ executors, executorCores }: Run): number => executors * executorCores;
  const { load, fit, evaluate } = run.report.seconds;
  const speedUp = first.seconds / run.seconds;
  const rounded = (value: number): number => Number(value.toFixed(3));
  return {
    ...{ maxCores, cores: coresOf(run), executors: run.executors, seconds: rounded(run.seconds), load, fit, evaluate },
    speedUp: rounded(speedUp),
    efficiency: rounded((speedUp * coresOf(first)) / coresOf(run)),
    modelSha256: createHash("sha256").update(run.model).digest("hex"),
    ...timeSpentIn(run.report.seconds),
  };
}

async function here({ spec }: TrainingJob, dataRoot: string, flags: ScaleFlags): Promise<Run> {
  const start = performance.now();
  const { sizing, report, files } = await runHere({ kind: "train", spec, dataRoot }, spec, flags);
  return { ...sizing, seconds: (performance.now() - start) / 1000, report, model: files["model.json"] };
}

/** Under a name of its own, which is deleted however the run ends. */
function onServer(client: KeelfitClient, manifest: TrainingJob): Promise<Run> {
  const name = `${manifest.metadata.name.slice(0, 50).replace(/\W+$/, "")}-scale-${randomBytes(3).toString("hex")}`;
  return interruptibly(async (signal) => {
    await client.submit({ ...manifest, metadata: { ...manifest.metadata, name } });
    try {
      const { size, startTime, endTime, metrics } = await follow(client, name, signal);
      if (!size || !metrics) {
        throw new KeelfitError("failed", `The outputs of ${name} were removed before they could be read.`);
      }
      const { "model.json": model } = await client.outputs(name, ["model.json"]);
      return { ...size, seconds: (Number(endTime) - Number(startTime)) / 1000, report: metrics, model };
    } finally {
      await client.delete(name);
    }
  });
}
