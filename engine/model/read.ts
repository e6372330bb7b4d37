/** Opens a stored model, trusting nothing in it. */

import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { COLUMN_TYPES, type Shape } from "../columns/shape.ts";
import { causeOf, KeelfitError, quote } from "../errors.ts";
import { MAX_CLASSES, taskOf } from "../examples/examples.ts";
import { fittedSchema, isLearnerName, learnerNamed } from "../learners/learners.ts";
import { decodeText } from "../sources/encoding.ts";
import { validate } from "../spec/explain.ts";
import { MAX_COLUMNS } from "../spec/limits.ts";
import { readingOptions } from "../spec/schema.ts";
import { readBytes } from "../storage/bytes.ts";
import { asFolder, isS3, parseS3, withoutFileScheme } from "../storage/url.ts";
import { FORMAT_VERSION, type Model } from "./model.ts";

const name = z.string().min(1);
const names = z.array(name);
const type = z.enum(COLUMN_TYPES);

const shape: z.ZodType<Shape> = z.lazy(() =>
  z.union([
    z.enum([...COLUMN_TYPES, "digits"]),
    z.strictObject({ kind: z.literal("list"), item: shape }),
    z.strictObject({ kind: z.literal("map"), key: shape, value: shape }),
    z.strictObject({ kind: z.literal("struct"), fields: z.array(z.strictObject({ name: z.string(), shape })) }),
  ]),
);

const step = z.discriminatedUnion("kind", [
  z.strictObject({ kind: z.literal("derive"), column: name, sql: name, reads: names }),
  z.strictObject({ kind: z.literal("filter"), sql: name, reads: names }),
  z.strictObject({ kind: z.literal("dropNulls"), columns: names }),
  z.strictObject({ kind: z.literal("fillNulls"), column: name, value: z.union([z.string(), z.number(), z.boolean()]) }),
  z.strictObject({ kind: z.literal("markNulls"), column: name, as: name }),
  z.strictObject({
    kind: z.literal("standardize"),
    column: name,
    as: name,
    mean: z.number(),
    deviation: z.number().nonnegative(),
  }),
  z.strictObject({ kind: z.literal("polynomial"), column: name, degree: z.int().min(1).max(32) }),
  z.strictObject({ kind: z.literal("cyclic"), column: name, period: z.number().positive() }),
]);

const modelSchema: z.ZodType<Model> = z.strictObject({
  formatVersion: z.int().min(1).max(FORMAT_VERSION),
  reading: readingOptions,
  inputs: z.array(
    z.strictObject({
      name,
      type,
      shape: shape.optional(),
      isJson: z.boolean().optional(),
      nullLevel: name.optional(),
      isDuration: z.boolean().optional(),
    }),
  ),
  lists: z.array(z.strictObject({ name, length: z.int().min(1).max(MAX_COLUMNS) })).optional(),
  steps: z.array(step),
  label: z.strictObject({
    column: name,
    type,
    classes: z
      .array(z.strictObject({ level: z.string(), spelling: z.string() }))
      .max(MAX_CLASSES)
      .refine(({ length }) => length !== 1, "must not be a single class"),
  }),
  weight: name.nullable(),
  features: z.strictObject({
    numeric: names,
    categorical: z.array(z.strictObject({ column: name, levels: z.array(z.string()).min(1) })),
    nulls: z.literal("keep").optional(),
    offset: name.optional(),
  }),
  fitted: fittedSchema,
});

export function readModel(given: string): Model {
  const path = modelPathOf(given);
  let text: string;
  try {
    text = decodeText(readFileSync(path));
  } catch (error) {
    const remedy = "Give a model.json that keelfit train wrote, or its folder.";
    throw new KeelfitError("model", `Cannot read the model ${path}: ${causeOf(error)}. ${remedy}`, { cause: error });
  }
  return parseModel(text, path);
}

/** Likewise, from s3:// too. */
export async function fetchModel(location: string): Promise<Model> {
  if (!isS3(location)) return readModel(location);
  const url = modelPathOf(location);
  const text = await fetchText(url);
  if (text !== undefined) return parseModel(text, url);
  throw new KeelfitError("model", `There is no model at ${url}. Give a model.json that Keelfit wrote, or its folder.`);
}

/** @param given A model.json, or the folder that holds one. */
export function modelPathOf(given: string): string {
  if (isS3(given)) return given.endsWith(".json") ? given : `${asFolder(given)}model.json`;
  const location = withoutFileScheme(given);
  return existsSync(location) && statSync(location).isDirectory() ? join(location, "model.json") : location;
}

/** Of a small file or object, if there is one. */
export async function fetchText(path: string): Promise<string | undefined> {
  if (!isS3(path)) return existsSync(path) ? decodeText(readFileSync(path)) : undefined;
  const found = await (await import("../storage/s3.ts")).findObject(parseS3(path));
  if (!found) return undefined;
  const file = { path, name: path, size: found.size, etag: found.etag };
  return decodeText(await readBytes(file, 0, Buffer.alloc(found.size)));
}

export function parseModel(text: string, place: string): Model {
  const remedy = "Copy it again, or train again.";
  let document: { formatVersion?: unknown; fitted?: { learner?: unknown } } | null;
  try {
    document = JSON.parse(text);
  } catch (error) {
    const problem = /^\s*(\{|$)/.test(text)
      ? `is truncated or damaged: it is not complete JSON. ${remedy}`
      : "is not a model.json.";
    throw new KeelfitError("model", `The model ${place} ${problem}`, { cause: error });
  }
  const version = document?.formatVersion;
  if (typeof version !== "number") {
    throw new KeelfitError(
      "model",
      `${place} is not a Keelfit model: it has no formatVersion. Give the model.json of a job.`,
    );
  }
  if (version > FORMAT_VERSION) {
    const reads = `this Keelfit reads up to ${FORMAT_VERSION}`;
    throw new KeelfitError("model", `The model ${place} has format version ${version}, and ${reads}. Upgrade Keelfit.`);
  }
  const learner = document?.fitted?.learner;
  if (version >= 3 && typeof learner === "string" && !isLearnerName(learner)) {
    const problem = `is of the learner ${quote(learner)}, which this Keelfit lacks`;
    throw new KeelfitError("model", `The model ${place} ${problem}. Upgrade Keelfit.`);
  }
  const model = validate(modelSchema, document, "model", `The model ${place} is damaged`);
  const mismatch = mismatchIn(model);
  if (mismatch) throw new KeelfitError("model", `The model ${place} is damaged: ${mismatch}. ${remedy}`);
  return model;
}

function mismatchIn(model: Model): string | undefined {
  const [{ tasks, scorer, takesNulls, takesOffset }, task] = [learnerNamed(model.fitted.learner), taskOf(model.label)];
  if (model.features.nulls && !takesNulls) return "it keeps nulls, which its learner cannot";
  if (model.features.offset && (!takesOffset || model.label.classes.length > 2)) return "it cannot have an offset";
  return tasks[task] ? scorer.mismatch(model.fitted, model) : `its label is for ${task}, which its learner cannot do`;
}
