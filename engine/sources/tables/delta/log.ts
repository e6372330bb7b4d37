/** Delta's log: which of its files make up a version, and the actions in them. */

import { z } from "zod";
import { identifier, literal } from "../../../duckdb/quoting.ts";
import { someAtATime } from "../../../storage/concurrency.ts";
import { percentDecoded } from "../../../storage/url.ts";
import { withParquet } from "../../parquet/open.ts";
import { LOG_FOLDERS } from "../detect.ts";
import { entriesSchema, jsonLines, type LogReader, orDamaged } from "../log-reader.ts";

const LOG = LOG_FOLDERS.delta;
const COMMIT = /^\d{20}\.json$/;
const CHECKPOINT = /^(\d{20})\.checkpoint(?:\.\d{10}\.(\d{10})|\.[\da-f-]{36})?\.(?:parquet|json)$/i;

const count = z.number().int().nonnegative();
const vectorSchema = z.object({
  storageType: z.string(),
  pathOrInlineDv: z.string(),
  offset: count.nullish(),
  sizeInBytes: count,
  cardinality: count,
});
const removeSchema = z.object({ path: z.string(), deletionVector: vectorSchema.nullish() });
const addSchema = removeSchema.extend({ partitionValues: entriesSchema(z.string().nullable()).nullish() });
const metadataSchema = z.object({
  format: z.object({ provider: z.string() }).nullish(),
  schemaString: z.string().nullish(),
  partitionColumns: z.array(z.string()).nullish(),
  configuration: z.object({ "delta.columnMapping.mode": z.string().nullish() }).nullish(),
});
const protocolSchema = z.object({ minReaderVersion: count, readerFeatures: z.array(z.string()).nullish() });
const actionSchema = z.object({
  add: addSchema.nullish(),
  remove: removeSchema.nullish(),
  metaData: metadataSchema.nullish(),
  protocol: protocolSchema.nullish(),
  sidecar: z.object({ path: z.string() }).nullish(),
});

export type Action = z.infer<typeof actionSchema>;
export type Added = z.infer<typeof addSchema>;
export type Vector = z.infer<typeof vectorSchema>;
export type Metadata = z.infer<typeof metadataSchema>;
export type Protocol = z.infer<typeof protocolSchema>;

/** A checkpoint keeps `remove` only for VACUUM. Its statistics, which are most of it, are left unread too. */
const CHECKPOINT_FIELDS = {
  add: Object.keys(addSchema.shape),
  metaData: Object.keys(metadataSchema.shape),
  protocol: Object.keys(protocolSchema.shape),
  sidecar: ["path"],
};

export interface Segment {
  readonly version: number;
  /** The parts of a checkpoint, if there is one to start from. */
  readonly checkpoint: readonly string[];
  readonly commits: readonly string[];
}

/** It goes by the folder's names, as `_last_checkpoint` is a hint that may be missing or behind. */
export async function segmentOf(log: LogReader): Promise<Segment> {
  const names = await log.namesIn(LOG);
  const commits = new Map(names.filter((name) => COMMIT.test(name)).map((name) => [Number(name.slice(0, 20)), name]));
  const checkpoints = wholeCheckpoints(names);
  const versions = [...commits.keys(), ...checkpoints.keys()].sort((a, b) => a - b);
  const latest = versions.at(-1);
  if (latest === undefined) throw log.refusal(`has no commit in ${LOG}. Copy all of the table again.`);
  const version = Number(log.request.version ?? latest);
  if (version < 0 || version > latest) {
    throw log.refusal(`has no version ${log.request.version}. Its latest is ${latest}.`);
  }
  const needed: string[] = [];
  for (let at = version; at >= 0; at--) {
    const checkpoint = checkpoints.get(at);
    // A writer that dies may leave an empty checkpoint, which the commits make up for.
    if (checkpoint && (await log.file(`${LOG}/${checkpoint[0]}`)).size > 0) {
      return { version, checkpoint, commits: needed.reverse() };
    }
    const commit = commits.get(at);
    if (!commit) {
      const later = versions.find((known) => known > version && checkpoints.has(known));
      const remedy = later === undefined ? "Copy all of the table again." : `Choose a data.version from ${later} on.`;
      throw log.refusal(`cannot be read at version ${version}, as its log lacks commit ${at}. ${remedy}`);
    }
    needed.push(commit);
  }
  return { version, checkpoint: [], commits: needed.reverse() };
}

function wholeCheckpoints(names: readonly string[]): Map<number, string[]> {
  const [found, whole] = [new Map<string, string[]>(), new Map<number, string[]>()];
  for (const name of names) {
    const [, version, total] = CHECKPOINT.exec(name) ?? [];
    if (version === undefined) continue;
    const key = total === undefined ? name : `${version}/${total}`;
    const parts = found.get(key) ?? [];
    found.set(key, parts);
    if (parts.push(name) === Number(total ?? 1)) whole.set(Number(version), parts);
  }
  return whole;
}

/** A file's worth at a time, oldest first. */
export async function* actionsOf(log: LogReader, { checkpoint, commits }: Segment): AsyncIterable<Action[]> {
  for (const name of checkpoint) {
    const actions = await readActions(log, `${LOG}/${name}`);
    yield actions.filter(({ remove }) => !remove);
    for (const { sidecar } of actions) {
      // Sidecars are always in this folder, though a writer may spell out where that was at the time.
      if (sidecar) yield await readActions(log, `${LOG}/_sidecars/${percentDecoded(sidecar.path).split("/").at(-1)}`);
    }
  }
  yield* someAtATime(commits, (name) => readActions(log, `${LOG}/${name}`));
}

async function readActions(log: LogReader, location: string): Promise<Action[]> {
  if (location.endsWith(".json")) {
    return log.parse(location, (bytes) => {
      const actions = jsonLines(bytes.toString()).map((line) => actionSchema.parse(line));
      if (actions.length === 0) throw new Error("it is empty");
      return actions;
    });
  }
  const file = await log.file(location);
  const lines = await withParquet(file, log.resources, async ({ path, footer, fetch }) => {
    await fetch();
    const database = await log.resources.files();
    const found: string[][][] = [];
    for (const [action, fields] of Object.entries(CHECKPOINT_FIELDS)) {
      const stored = footer.columns.find(({ name }) => name === action)?.children.map(({ name }) => name);
      if (!stored) continue;
      const [column, wanted] = [identifier(action), fields.filter((name) => stored.includes(name)).map(identifier)];
      const packed = `{${column}: {${wanted.map((name) => `${name}: ${column}.${name}`)}}}`;
      const isSet = wanted.map((name) => `${column}.${name} IS NOT NULL`).join(" OR ");
      const rows = `FROM read_parquet(${literal(path)}, hive_partitioning = false) WHERE ${isSet}`;
      found.push(await database.rows(`SELECT to_json(${packed}) ${rows}`));
    }
    return found.flat();
  });
  return orDamaged(log.title, file.name, () => lines.map(([line]) => actionSchema.parse(JSON.parse(line))));
}
