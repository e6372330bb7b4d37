/** model.json: all that scoring needs, and nothing of when, where or on how many workers it was trained. */

import type { ExampleSchema } from "../examples/examples.ts";
import type { Fitted } from "../learners/learners.ts";
import { learnerNamed } from "../learners/learners.ts";
import type { EvenList } from "../sources/lists.ts";
import type { InputColumn } from "../sources/types.ts";
import type { ReadingOptions } from "../spec/schema.ts";
import type { Step } from "../steps/step.ts";

/**
 * Raise this with any change that an earlier release could not read, and keep a fixture of each version. A new learner
 * is no such change: from the third version on, a release that lacks it says so by its name.
 */
export const FORMAT_VERSION = 7;

/** The earliest version that can hold a model, so that an earlier release opens all the models that it could. */
export function versionFor({ reading, inputs, lists, steps, features, fitted }: Omit<Model, "formatVersion">): number {
  const { escape: escapes, dateOrder, delimiter = ",", encoding = "utf-8" } = reading;
  const hasNewInput = inputs.some(({ shape, nullLevel, isDuration }) => shape || nullLevel || isDuration);
  const hasNewOption = !/^[\t -~]$/.test(delimiter) || !/^(utf-|latin-1|windows-1252)/.test(encoding);
  return Math.max(
    learnerNamed(fitted.learner).formatOf?.(fitted) ?? 3,
    escapes || dateOrder ? 2 : 1,
    lists || hasNewInput || hasNewOption ? 3 : 1,
    features.nulls || steps.some(({ kind }) => kind === "markNulls") ? 4 : 1,
    features.offset === undefined ? 1 : 6,
  );
}

export interface Model extends ExampleSchema {
  formatVersion: number;
  /** The options that the manifest gave for its data, as defaults for files to score. */
  reading: ReadingOptions;
  /** The columns that training read from files, with the types that they had. */
  inputs: InputColumn[];
  /** The lists that some of those were items of. Rows to score must have them at the same length. */
  lists?: EvenList[];
  steps: Step[];
  fitted: Fitted;
}

export function serializeModel({
  formatVersion,
  reading,
  inputs,
  lists,
  steps,
  label,
  weight,
  features,
  fitted,
}: Model): string {
  return `${indented({ formatVersion, reading, inputs, lists, steps, label, weight, features, fitted }, "")}\n`;
}

function isPlain(value: unknown): boolean {
  return typeof value !== "object" || value === null || (Array.isArray(value) && value.every(isPlain));
}

/**
 * JSON with a field to a line, but a list of plain values, or of such lists, on one line. A forest has
 * millions of them.
 */
function indented(value: unknown, indent: string): string {
  if (isPlain(value)) return JSON.stringify(value);
  const fields = Object.entries(value as object).filter(([, part]) => part !== undefined);
  if (fields.length === 0) return JSON.stringify(value);
  const deeper = `${indent}  `;
  const lines = fields.map(
    ([key, part]) => `${deeper}${Array.isArray(value) ? "" : `${JSON.stringify(key)}: `}${indented(part, deeper)}`,
  );
  const [open, close] = Array.isArray(value) ? ["[", "]"] : ["{", "}"];
  return `${open}\n${lines.join(",\n")}\n${indent}${close}`;
}
