/** A job's result, into its output folders and back out of the state folder. */
import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { causeOf, KeelfitError } from "../../engine/errors.ts";
import { outputsOf, type ResultOf, type TrainReport } from "../../engine/jobs/job.ts";
import { replacementNote, writeOutputs } from "../../engine/outputs/folder.ts";
import { type Fence, outputFolder } from "../../engine/sources/fence.ts";
import { metricIn } from "../../engine/tasks/metrics.ts";
import { TASKS } from "../../engine/tasks/tasks.ts";
import type { Headline } from "../../proto/generated/keelfit/v1/jobs.ts";
import type { JobRecord } from "./record.ts";
import type { StateFolder } from "./state-folder.ts";

/**
 * Resolves, once the files are on disk, with what the record is to say of them. If the copy to `output.path` fails, so
 * does the job, but it keeps its outputs.
 */
export async function deliver(
  result: ResultOf<"train">,
  record: JobRecord,
  { state, fence }: { state: StateFolder; fence: Fence },
  say: (notice: string) => void,
): Promise<Pick<JobRecord, "outputs" | "digests" | "stamps" | "headline" | "failure">> {
  const files = outputsOf(result);
  await writeOutputs(state.pathOf(record, "outputs"), files);
  const digests = Object.fromEntries(Object.entries(files).map(([file, text]) => [file, sha256(text)]));
  const kept = {
    outputs: Object.keys(files).sort(),
    digests,
    stamps: result.stamps,
    headline: headlineOf(result.report),
  };
  const [{ name }, { output }] = [record.manifest.metadata, record.manifest.spec];
  if (!output) return kept;
  try {
    const replaced = await writeOutputs(outputFolder(fence.root, output.path, fence), files);
    const note = replacementNote(replaced, name, output.path);
    if (note) say(note);
    return kept;
  } catch (error) {
    const message = `${causeOf(error)} The model is kept: keelfit download ${name} fetches it.`;
    return { ...kept, failure: { code: "failed", message } };
  }
}

/** Refuses one that is not as it was written. Where an earlier release kept no digest, only JSON can show that. */
export async function readOutput(state: StateFolder, record: JobRecord, file: string): Promise<Buffer> {
  try {
    const [bytes, digest] = [await readFile(join(state.pathOf(record, "outputs"), file)), record.digests?.[file]];
    const isWhole = digest ? sha256(bytes) === digest : !file.endsWith(".json") || isJson(bytes);
    if (!isWhole) throw new Error("it is damaged or cut short");
    return bytes;
  } catch (error) {
    const problem = `Cannot read the stored ${file} of the job ${record.manifest.metadata.name}: ${causeOf(error)}`;
    throw new KeelfitError(
      "model",
      `${problem}. Restore the state folder, or run the job again with submit --replace.`,
    );
  }
}

function isJson(bytes: Buffer): boolean {
  try {
    JSON.parse(bytes.toString());
    return true;
  } catch {
    return false;
  }
}

function sha256(content: string | Buffer): string {
  return createHash("sha256").update(content).digest("hex");
}

/** The one figure that says most of a model, on held-out rows if there are any. */
function headlineOf(report: TrainReport): Headline | undefined {
  for (const split of ["test", "validation", "train"] as const) {
    for (const metric of Object.values(TASKS).flatMap(({ statusMetrics }) => statusMetrics)) {
      const value = metricIn(report[split], metric);
      if (value !== undefined && Number.isFinite(value)) return { metric, split, value };
    }
  }
  return undefined;
}
