/** From the bytes of a manifest, and the user's overrides, to a valid TrainingJob. */

import { readFileSync } from "node:fs";
import { causeOf, KeelfitError, quote, withCommas } from "../errors.ts";
import { choiceIn, isModelName, learnerNamed } from "../learners/learners.ts";
import { decodeText } from "../sources/encoding.ts";
import { problemWithSplit } from "../splits/shares.ts";
import { isS3 } from "../storage/url.ts";
import { TASKS } from "../tasks/tasks.ts";
import { candidatesOf, problemWithTuning } from "../tuning/grid.ts";
import { validate } from "./explain.ts";
import { MAX_FEATURES, MAX_MANIFEST_BYTES } from "./limits.ts";
import { formatMemory } from "./memory.ts";
import { applyOverride, isContainer } from "./overrides.ts";
import { type JobSpec, type TrainingJob, trainingJobSchema } from "./schema.ts";
import { parseYaml } from "./yaml.ts";

export function readManifest(path: string, overrides: readonly string[] = []): TrainingJob {
  let text: string;
  try {
    text = decodeText(readFileSync(path));
  } catch (error) {
    throw new KeelfitError("usage", `Cannot read the manifest ${path}: ${causeOf(error)}.`, { cause: error });
  }
  return parseManifest(text, path, overrides);
}

/** @param place What to call the manifest in messages. */
export function parseManifest(text: string, place: string, overrides: readonly string[] = []): TrainingJob {
  if (Buffer.byteLength(text) > MAX_MANIFEST_BYTES) {
    const limit = `the limit of ${formatMemory(MAX_MANIFEST_BYTES)} for a manifest`;
    throw new KeelfitError(
      "manifest",
      `${place} is larger than ${limit}. Check that it is one, and use folders or globs for long lists of files.`,
    );
  }
  return checkManifest(parseYaml(text, place), place, overrides);
}

/** @param document Plain data, which this changes. */
export function checkManifest(document: unknown, place: string, overrides: readonly string[] = []): TrainingJob {
  if (!isContainer(document) || Array.isArray(document)) {
    throw new KeelfitError(
      "manifest",
      `${place} is not a manifest. A manifest is YAML or JSON that starts with "apiVersion: keelfit.dev/v1".`,
    );
  }
  if (isContainer(document.spec)) {
    for (const override of overrides) applyOverride(document.spec, override);
    tidy(document.spec);
  }
  const job = validate(trainingJobSchema, document, "manifest", place);
  const problem = contradictionIn(job.spec) ?? problemWithTuning(job.spec);
  if (problem) throw new KeelfitError("manifest", `${place}: ${problem}`);
  if (job.spec.tuning) candidatesOf({ ...job.spec, tuning: job.spec.tuning }, place);
  return job;
}

/** YAML reads a field with nothing after it as null. That means "not given", or for a model "all defaults". */
function tidy(container: Record<string, unknown>): void {
  for (const [key, value] of Object.entries(container)) {
    if (isContainer(value)) tidy(value);
    else if (value !== null || Array.isArray(container)) continue;
    else if (isModelName(key)) container[key] = {};
    else delete container[key];
  }
}

function contradictionIn({
  features,
  label,
  positiveLabel,
  model,
  testData,
  split,
  output,
  offset,
  balanceClasses,
}: JobSpec): string | undefined {
  const names = [...features.numeric, ...features.categorical];
  if (names.length === 0) return "spec.features is empty. List columns under numeric or categorical.";
  if (names.length > MAX_FEATURES) {
    return `spec.features lists more than the limit of ${withCommas(MAX_FEATURES)} columns. List fewer.`;
  }
  // Only the data can show whether t and T are two columns.
  const repeated = repeatedColumn({ features, label }, (name) => name);
  if (repeated) return repeated;
  const { learner, task } = choiceIn(model);
  const ofClasses = { positiveLabel: positiveLabel !== undefined, balanceClasses, "split.stratify": split?.stratify };
  const [misplaced] = Object.entries(ofClasses).find(([, isGiven]) => isGiven) ?? [];
  if (misplaced && task === "regression") {
    return `spec.${misplaced} is for classification, and the task is regression. Remove one of them.`;
  }
  if (offset !== undefined && !learnerNamed(learner).takesOffset) {
    const problem = `spec.offset is added to the margin of a given link, which ${Object.keys(model)[0]} does not take`;
    return `${problem}. Use generalizedLinearRegression or gradientBoostedTrees.`;
  }
  const metric = "auto" in model ? model.auto.metric : undefined;
  if (metric && !(metric in TASKS[task].metrics)) return `spec.model.auto.metric ${metric} ${TASKS[task].refusal}`;
  if (testData && split && (split.test > 0 || split.testWhere)) {
    return `spec.testData and spec.split.${split.testWhere ? "testWhere" : "test"} both give a test set. Remove one of them.`;
  }
  if (output?.path.includes("://") && !isS3(output.path)) {
    return `spec.output.path must be a folder or an s3:// prefix, not ${quote(output.path)}.`;
  }
  return split && problemWithSplit(split);
}

export function repeatedColumn(
  { features, label }: Pick<JobSpec, "features" | "label">,
  keyOf: (name: string) => string,
): string | undefined {
  const seen = new Set<string>();
  for (const name of [...features.numeric, ...features.categorical]) {
    const key = keyOf(name);
    if (key === keyOf(label)) return `${quote(name)} is both the label and a feature. Take it out of spec.features.`;
    if (seen.has(key)) return `spec.features lists ${quote(name)} twice. Keep one.`;
    seen.add(key);
  }
  return undefined;
}
