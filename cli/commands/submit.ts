import type { Command } from "commander";
import { assertWritable } from "../../engine/outputs/folder.ts";
import { readManifest } from "../../engine/spec/manifest.ts";
import { describeJob, describeResult } from "../job-text.ts";
import { tell } from "../messages.ts";
import { overridesOf, type SizingFlags, withSizingFlags } from "../options.ts";
import { type ClientFlags, follow, withClient, withClientFlags } from "../remote.ts";
import { printResult } from "../text.ts";

interface SubmitFlags extends ClientFlags, SizingFlags {
  wait?: boolean;
  replace?: boolean;
  out?: string;
}

export function addSubmit(program: Command): void {
  const command = program
    .command("submit")
    .description("Send a job to a coordinator. Its paths start from the coordinator's data root.")
    .argument("<JOB.yaml>", "a TrainingJob manifest, in YAML or JSON")
    .option("--replace", "first delete any job of that name, with its outputs")
    .option("--wait", "follow the job until it ends. Ctrl-C leaves it running")
    .option("--out <DIR>", "wait, and then download the output files there");
  withClientFlags(
    withSizingFlags(command, "split.seed=7"),
    "job.yaml --server 127.0.0.1:7411 --wait --out model",
  ).action(submit);
}

async function submit(path: string, flags: SubmitFlags): Promise<void> {
  const { out } = flags;
  const manifest = readManifest(path, overridesOf(flags));
  if (out !== undefined) assertWritable(out);
  await withClient(flags, async (client) => {
    const submitted = await client.submit(manifest, { replace: flags.replace });
    const known = submitted.created ? [] : [`${submitted.name} was submitted before.`];
    if (submitted.dataChanged) {
      const problem = `The data of ${submitted.name} has changed since it was trained, and this is the old model`;
      tell("warning", `${problem}. Add --replace to train it again.`);
    }
    if (!flags.wait && out === undefined) {
      printResult(flags.json, submitted, () => [...known, describeJob(submitted)[0]]);
      return;
    }
    for (const line of known) tell("note", line);
    const job = await follow(client, submitted.name);
    const written =
      out === undefined ? [] : ["", `Wrote ${(await client.download(job.name, out)).join(", ")} to ${out}`];
    printResult(flags.json, job, () => [...describeResult(job), ...written]);
  });
}
