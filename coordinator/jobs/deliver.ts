/** A job's result, into its output folders. */

import { resolve } from "node:path";
import { outputsOf, type ResultOf, type TrainReport } from "../../engine/jobs/job.ts";
import { writeOutputs } from "../../engine/outputs/folder.ts";
import { assertPatternInside, type Fence, realPathInside } from "../../engine/sources/fence.ts";
import { isS3 } from "../../engine/storage/url.ts";
import { metricIn } from "../../engine/tasks/metrics.ts";
import { TASKS } from "../../engine/tasks/tasks.ts";
import type { Headline } from "../../proto/generated/keelfit/v1/jobs.ts";
import type { JobRecord } from "./record.ts";
import type { StateFolder } from "./state-folder.ts";

/** Resolves, once the files are on disk, with what the record is to say of them. */
export async function deliver(
  result: ResultOf<"train">,
  record: JobRecord,
  { state, fence }: { state: StateFolder; fence: Fence },
): Promise<Pick<JobRecord, "outputs" | "headline">> {
  const files = outputsOf(result);
  await writeOutputs(state.pathOf(record, "outputs"), files);
  const { output } = record.manifest.spec;
  if (output) await writeOutputs(outputFolder(fence, output.path), files);
  return { outputs: Object.keys(files).sort(), headline: headlineOf(result.report) };
}

export function outputFolder(fence: Fence, path: string): string {
  assertPatternInside(fence, path, "spec.output.path");
  if (isS3(path)) return path;
  return realPathInside(fence, resolve(fence.root, path), path, "spec.output.path");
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
