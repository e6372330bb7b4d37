/** An Iceberg table's metadata file: which one is current, and what it says. */
import { gunzipSync } from "node:zlib";
import { z } from "zod";
import { listOf, quote } from "../../../errors.ts";
import { lastPartOf } from "../../store.ts";
import { LOG_FOLDERS, metadataNumberOf } from "../detect.ts";
import { type LogReader, MOST_METADATA_BYTES } from "../log-reader.ts";

const FOLDER = LOG_FOLDERS.iceberg;
const HINT = "version-hint.text";
const LATEST_FORMAT = 3;
const MOST_RIVALS = 16;
const GIVE_THE_FILE = "Give the path of the one that the table's catalog names as its metadata_location.";

const integer = z.number().int();
const id = z.union([integer, z.string()]).transform(String);
const schemaSchema = z.object({ "schema-id": integer.optional(), fields: z.unknown() });
const specSchema = z.array(z.object({ "source-id": integer.optional(), transform: z.string() }));
const snapshotSchema = z.object({
  "snapshot-id": id,
  "schema-id": integer.nullish(),
  "manifest-list": z.string().optional(),
  manifests: z.array(z.string()).optional(),
  "key-id": z.string().nullish(),
  summary: z.object({ "total-data-files": z.string().optional() }).nullish(),
});
/** The singular `schema` and `partition-spec` are those of version 1. */
const metadataSchema = z.object({
  location: z.string(),
  "last-updated-ms": z.number(),
  schema: schemaSchema.optional(),
  schemas: z.array(schemaSchema).default([]),
  "current-schema-id": integer.optional(),
  "partition-spec": specSchema.optional(),
  "partition-specs": z.array(z.object({ "spec-id": integer, fields: specSchema })).default([]),
  properties: z.object({ "schema.name-mapping.default": z.string().optional() }).nullish(),
  "current-snapshot-id": id.nullish(),
  snapshots: z.array(snapshotSchema).nullish(),
  "metadata-log": z.array(z.object({ "metadata-file": z.string() })).nullish(),
});

export type Metadata = z.infer<typeof metadataSchema> & { readonly file: string };
export type SnapshotEntry = z.infer<typeof snapshotSchema>;

/** The names of metadata files by their numbers, highest first. */
type Numbered = ReadonlyMap<number, readonly string[]>;

export async function currentMetadata(log: LogReader): Promise<Metadata> {
  if (log.request.metadataFile) return readMetadata(log, log.request.metadataFile);
  const names = await log.namesIn(FOLDER);
  const found = new Map<number, string[]>();
  for (const name of names) {
    const number = metadataNumberOf(name);
    if (number !== undefined) found.set(number, [...(found.get(number) ?? []), name]);
  }
  const numbered = new Map([...found].sort(([a], [b]) => b - a));
  const hinted = names.includes(HINT) ? await hintedFile(log, numbered) : undefined;
  return hinted ? readMetadata(log, `${FOLDER}/${hinted}`) : latestMetadata(log, numbered);
}

/** A hint is written after its commit, so it may be behind. One that names no file counts for nothing. */
async function hintedFile(log: LogReader, numbered: Numbered): Promise<string | undefined> {
  const hint = await log.parse(`${FOLDER}/${HINT}`, (bytes) => bytes.toString().trim());
  const names = [...numbered.values()].flat();
  const hinted = names.find((name) => [hint, `v${hint}`].some((stem) => `${name}.`.startsWith(`${stem}.`)));
  if (!hinted) return undefined;
  let [file, number] = [hinted, metadataNumberOf(hinted) as number];
  // With no catalog, to make the file with the next number is to commit.
  const next = (): string => numbered.get(number + 1)?.at(-1) ?? "";
  while (next().startsWith("v")) [file, number] = [next(), number + 1];
  if (![...numbered.keys()].some((other) => other > number)) return file;
  const problem = `has ${quote(hint)} in ${HINT}, which leads to ${file}, but it also has the later ${names[0]}`;
  throw log.refusal(`${problem}. ${GIVE_THE_FILE}`);
}

/**
 * Only a catalog knows which file is current. A failed commit, or a table dropped and made again in the same place,
 * shows as a file outside the history of the last: with the number of another, or at the end of a run of its own.
 */
async function latestMetadata(log: LogReader, numbered: Numbered): Promise<Metadata> {
  const [highest = []] = numbered.values();
  if (highest.length !== 1) {
    throw log.refusal(`has no one latest metadata file: ${listOf(highest) || "there is none"}. ${GIVE_THE_FILE}`);
  }
  const latest = await readMetadata(log, `${FOLDER}/${highest[0]}`);
  const earlier = (latest["metadata-log"] ?? []).map((entry) => lastPartOf(entry["metadata-file"]));
  const history = new Set([...highest, ...earlier]);
  const rivals = [...numbered]
    .flatMap(([number, names]) => (names.length > 1 || !numbered.has(number + 1) ? names : []))
    .filter((name) => !history.has(name));
  for (const rival of rivals.slice(0, MOST_RIVALS)) {
    if ((await readMetadata(log, `${FOLDER}/${rival}`))["last-updated-ms"] > latest["last-updated-ms"]) {
      throw log.refusal(`has ${highest[0]} as its last metadata file, but ${rival} is newer. ${GIVE_THE_FILE}`);
    }
  }
  if (rivals.length > 0) {
    const problem = `The ${log.title} was read from ${highest[0]}, whose history leaves out ${listOf(rivals, 2)}`;
    log.warnings.push(`${problem}, so it may not be the current one. ${GIVE_THE_FILE}`);
  }
  return latest;
}

function readMetadata(log: LogReader, file: string): Promise<Metadata> {
  return log.parse(file, (bytes) => {
    const isGzip = bytes[0] === 0x1f && bytes[1] === 0x8b;
    const json = parseExactly(String(isGzip ? gunzipSync(bytes, { maxOutputLength: MOST_METADATA_BYTES }) : bytes));
    const version = z.object({ "format-version": integer }).parse(json)["format-version"];
    if (version > LATEST_FORMAT) throw log.lacking(`version ${version} of Iceberg's format`);
    return { ...metadataSchema.parse(json), file: log.nameOf(log.pathOf(file)) };
  });
}

/** Integers that a double would round, as it would snapshots' ids, become text. */
function parseExactly(json: string): unknown {
  const keepDigits = (token: string): string =>
    /^-?\d{16,}$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${token}"` : token;
  return JSON.parse(json.replace(/"[^"\\]*(?:\\.[^"\\]*)*"?|[-\d][\d.eE+-]*/g, keepDigits));
}
