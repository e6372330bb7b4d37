/** `keelfit train DATA --label COLUMN`: looks at the data, and makes the manifest that the user did not. */

import { createHash } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { basename, resolve } from "node:path";
import { stringify } from "yaml";
import { columnKey } from "../engine/columns/column.ts";
import { KeelfitError, listOf, quote } from "../engine/errors.ts";
import { type Proposal, propose, proposeReading } from "../engine/explore/propose.ts";
import { isModelName, learnerBehind, type ModelName, tasksOf } from "../engine/learners/learners.ts";
import { applyOverride, isContainer } from "../engine/spec/overrides.ts";
import type { DataSpec } from "../engine/spec/schema.ts";
import { readingSpec } from "../engine/spec/scoring.ts";
import { isS3, withoutFileScheme } from "../engine/storage/url.ts";
import { overridesOf, type RunFlags } from "./options.ts";
import { runHere } from "./run.ts";
import { printable } from "./text.ts";

export interface LabelFlags extends RunFlags {
  label: string;
  features?: string[];
  model?: ModelName;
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
  const look = async (data: DataSpec) => {
    const job = {
      kind: "describe",
      data,
      dataRoot,
      columns: features && [label, ...features],
      isForProposal: true,
    } as const;
    return (await runHere(job, reading, flags, { isQuiet: true })).report;
  };
  const first = await look(reading.data);
  const advice = proposeReading(first.groups[0].columns, reading.data);
  const data = { ...reading.data, ...advice?.options };
  const report = advice ? await look(data) : first;
  const tell = (note: string): unknown => process.stderr.write(`${printable(`note: ${note}`)}\n`);
  let proposal: Proposal;
  try {
    proposal = propose(report.groups[0].columns, { label, features, learner, sparse: report.leftSparse });
  } catch (error) {
    // No job will give these, and they may hold the cause, such as another sheet.
    report.warnings.forEach(tell);
    throw error;
  }
  const { leftOut } = proposal;
  for (const note of [...(advice?.notes ?? []), ...proposal.notes]) tell(note);
  // The job will not read these, and so will not say what may be amiss in them.
  for (const warning of report.warnings) {
    if (leftOut.some(({ name }) => warning.startsWith(`Column ${quote(name)} is text`))) tell(warning);
  }
  for (const why of new Set(leftOut.map((column) => column.why))) {
    const names = leftOut.filter((column) => column.why === why).map(({ name }) => name);
    tell(`Left out, as ${why}: ${listOf(names)}.`);
  }

  const spec: Record<string, unknown> = { data: {}, ...structuredClone(proposal.spec) };
  if (overrides.some((override) => /^(spec\.)?testData\b/.test(override.trim()))) spec.split = { train: 1, seed: 1 };
  for (const override of overrides) applyOverride(spec, override);
  settleModel(spec.model, proposal);
  spec.data = structuredClone(data);
  anchorPaths(spec, dataRoot);
  const words = basename(resolve(dataRoot, data.paths[0]))
    .toLowerCase()
    .split(".")[0]
    .match(/[a-z\d]+/g) ?? ["model"];
  const metadata = { name: words.join("-").slice(0, 63).replace(/-$/, "") };
  // As YAML 1.1, so that a column named y or no is quoted for kubectl.
  const text = stringify({ apiVersion: "keelfit.dev/v1", kind: "TrainingJob", metadata, spec }, { version: "1.1" });
  const { split } = spec;
  const isDrawn =
    isContainer(split) && Boolean(split.test || split.validation) && !(split.group || split.time || split.testWhere);
  return { text, leftOut, cautions: isDrawn ? proposal.repeats : [] };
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
