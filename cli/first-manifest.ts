/** `keelfit train DATA --label COLUMN`: looks at the data, and makes the manifest that the user did not. */

import { createHash } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { basename, resolve } from "node:path";
import type { z } from "zod";
import { columnKey } from "../engine/columns/column.ts";
import { KeelfitError, listOf, quote } from "../engine/errors.ts";
import { type Proposal, propose, proposeReading } from "../engine/explore/propose.ts";
import { isModelName, learnerBehind, type ModelName, tasksOf } from "../engine/learners/learners.ts";
import { validate } from "../engine/spec/explain.ts";
import { applyOverride, isContainer } from "../engine/spec/overrides.ts";
import { type DataSpec, specSchema } from "../engine/spec/schema.ts";
import { readingSpec } from "../engine/spec/scoring.ts";
import { manifestText } from "../engine/spec/yaml.ts";
import { isS3, withoutFileScheme } from "../engine/storage/url.ts";
import { tell } from "./messages.ts";
import { overridesOf, type RunFlags } from "./options.ts";
import { runHere } from "./run.ts";

export interface LabelFlags extends RunFlags {
  label: string;
  features?: string[];
  model?: ModelName;
  /** A list in YAML. */
  steps?: string;
}

/** Its paths are absolute, so that it runs from whichever folder it is saved in. */
export async function firstManifest(
  given: string[],
  dataRoot: string,
  flags: LabelFlags,
): Promise<{ text: string; leftOut: Proposal["leftOut"]; cautions: string[] }> {
  const { label, features, model: learner } = flags;
  if (features?.some((name) => columnKey(name) === columnKey(label))) {
    throw new KeelfitError("usage", `${quote(label)} is both the label and a feature. Take it out of --features.`);
  }
  const overrides = overridesOf(flags);
  const reading = readingSpec(
    given,
    overrides.filter((override) => /^(spec\.)?(data|cluster)\b/.test(override.trim())),
  );
  const { steps, weight, offset } = settingsBeforeGuessing(flags.steps, overrides);
  const look = async (data: DataSpec) => {
    const job = {
      kind: "describe",
      data,
      dataRoot,
      columns: features && [label, ...features],
      steps,
      isForProposal: true,
    } as const;
    return (await runHere(job, reading, flags, { isQuiet: true })).report;
  };
  const first = await look(reading.data);
  const advice = proposeReading(first.groups[0].columns, reading.data);
  const data = { ...reading.data, ...advice?.options };
  const report = advice ? await look(data) : first;
  const note = (message: string): void => tell("note", message);
  let proposal: Proposal;
  try {
    proposal = propose(report.groups[0].columns, {
      label,
      features,
      learner,
      sparse: report.leftSparse,
      taken: [weight ?? [], offset ?? []].flat(),
    });
  } catch (error) {
    // No job will give these, and they may hold the cause, such as another sheet.
    report.warnings.forEach(note);
    throw error;
  }
  const { leftOut } = proposal;
  [...(advice?.notes ?? []), ...proposal.notes].forEach(note);
  // The job will not read these, and so will not say what may be amiss in them.
  for (const warning of report.warnings) {
    if (leftOut.some(({ name }) => warning.startsWith(`Column ${quote(name)} is text`))) note(warning);
  }
  for (const why of new Set(leftOut.map((column) => column.why))) {
    const names = leftOut.filter((column) => column.why === why).map(({ name }) => name);
    note(`Left out, as ${why}: ${listOf(names)}.`);
  }

  const spec: Record<string, unknown> = { data: {}, ...structuredClone(proposal.spec) };
  spec.steps = [...steps, ...(spec.steps as object[])];
  if (overrides.some((override) => /^(spec\.)?testData\b/.test(override.trim()))) spec.split = { train: 1, seed: 1 };
  for (const override of overrides) applyOverride(spec, override);
  settleModel(spec.model, proposal);
  spec.data = structuredClone(data);
  anchorPaths(spec, dataRoot);
  const words = basename(resolve(dataRoot, data.paths[0]))
    .toLowerCase()
    .split(".")[0]
    .match(/[a-z\d]+/g) ?? ["model"];
  const text = manifestText(words.join("-").slice(0, 63).replace(/-$/, ""), spec);
  const { split } = spec;
  const isDrawn =
    isContainer(split) && Boolean(split.test || split.validation) && !(split.group || split.time || split.testWhere);
  return { text, leftOut, cautions: isDrawn ? proposal.repeats : [] };
}

const earlySchema = specSchema.pick({ steps: true, weight: true, offset: true });

function settingsBeforeGuessing(steps: string | undefined, overrides: readonly string[]): z.output<typeof earlySchema> {
  const document = {};
  if (steps !== undefined) applyOverride(document, `steps=${steps}`);
  for (const override of overrides)
    if (/^(spec\.)?(weight|offset)\s*=/.test(override.trim())) applyOverride(document, override);
  return validate(earlySchema, document, "usage", "The flags");
}

/** A learner that --set names takes the place of the proposed one, and keeps the task that the label showed. */
function settleModel(model: unknown, { spec, isQuantity }: Proposal): void {
  if (!isContainer(model)) return;
  if (Object.keys(model).length === 2) delete model[Object.keys(spec.model as object)[0]];
  for (const name of Object.keys(model).filter(isModelName)) {
    const given = model[name] ?? {};
    if (isQuantity && tasksOf(learnerBehind(name)).length > 1 && isContainer(given))
      model[name] = { task: "regression", ...given };
  }
}

function anchorPaths({ data, testData, output }: Record<string, unknown>, dataRoot: string): void {
  const absolute = (path: unknown): unknown =>
    isContainer(path) || isS3(String(path)) ? path : resolve(dataRoot, withoutFileScheme(String(path)));
  for (const source of [data, testData].filter(isContainer)) {
    for (const part of [source, source.join].filter(isContainer)) {
      if (Array.isArray(part.paths)) part.paths = part.paths.map(absolute);
    }
  }
  if (isContainer(output) && output.path) output.path = absolute(output.path);
}

/** With a first line that shows whether anyone has changed the rest. */
export function signed(text: string): string {
  const digest = createHash("sha256").update(text).digest("hex").slice(0, 8);
  return `# Keelfit's choices (${digest}). Edit them, and run keelfit train on this file.\n${text}`;
}

export function assertNotEdited(path: string): void {
  const text = existsSync(path) ? readFileSync(path, "utf8") : undefined;
  if (text === undefined || text === signed(text.slice(text.indexOf("\n") + 1))) return;
  throw new KeelfitError(
    "usage",
    `${path} holds changes that this run would overwrite. Train from that file, or choose another --out.`,
  );
}
