/** The data files of one snapshot of an Iceberg table, each with the deletes that apply to it. */

import { isDeepStrictEqual } from "node:util";
import { listOf, quote } from "../../../errors.ts";
import { mapSomeAtATime } from "../../../storage/concurrency.ts";
import { FILE_SCHEME } from "../../../storage/url.ts";
import { targetsOf } from "../deletes.ts";
import { LOG_FOLDERS } from "../detect.ts";
import { type LogReader, orDamaged } from "../log-reader.ts";
import type { Deletes, Snapshot, TableField, TableFile } from "../table.ts";
import { DATA, type Entry, EQUALITY_DELETES, entriesOf, type Locate, POSITION_DELETES } from "./manifests.ts";
import { currentMetadata, type Metadata, type SnapshotEntry } from "./metadata.ts";
import { fieldsOf, partitionText } from "./schema.ts";

const REWRITE = "CALL system.rewrite_data_files(table => TABLE, options => map('rewrite-all', 'true'))";

export async function readIceberg(log: LogReader): Promise<Snapshot> {
  const metadata = await currentMetadata(log);
  return orDamaged(log.title, metadata.file, async () => {
    const snapshot = snapshotOf(log, metadata);
    if (!snapshot) return { files: [] };
    // As in Spark, a snapshot that is asked for has the columns of its time.
    const schemaId =
      (log.request.version === undefined ? null : snapshot["schema-id"]) ?? metadata["current-schema-id"];
    const schema = metadata.schemas.find((candidate) => candidate["schema-id"] === schemaId) ?? metadata.schema;
    if (!schema) throw new Error(`it has no schema ${schemaId}`);
    const fields = fieldsOf(log, schema.fields, metadata.properties?.["schema.name-mapping.default"]);

    await log.listAhead();
    const locate = locatorFor(log, metadata, snapshot);
    const entries = await entriesOf(log, snapshot, locate);
    if (entries.length === 0 && Number(snapshot.summary?.["total-data-files"]) > 0) {
      throw new Error("its snapshot has files, and that snapshot's manifest list has none");
    }
    const data = entries.filter(({ content }) => content === DATA);
    assertReadable(log, entries, data);
    const deletes = await deletesByTarget(log, entries, locate);
    const fileOf = async (entry: Entry): Promise<TableFile> => {
      const applying = (deletes.get(entry.path) ?? []).filter(({ sequence }) => sequence >= entry.sequence);
      // A deletion vector holds all the position deletes that came before it.
      const vectors = applying.filter(({ format }) => format === "PUFFIN");
      const view = {
        title: log.title,
        fields,
        partition: identityValues(metadata, fields, entry),
        deletes: await mapSomeAtATime(vectors.length > 0 ? vectors : applying, (some) =>
          deletesOf(log, some, entry.path, locate),
        ),
      };
      return { ...(await log.file(locate(entry.path))), view };
    };
    return { version: snapshot["snapshot-id"], files: await mapSomeAtATime(data, fileOf) };
  });
}

function snapshotOf(log: LogReader, metadata: Metadata): SnapshotEntry | undefined {
  const { version } = log.request;
  const [wanted, snapshots] = [version ?? metadata["current-snapshot-id"] ?? "-1", metadata.snapshots ?? []];
  const snapshot = snapshots.find((candidate) => candidate["snapshot-id"] === wanted);
  if (snapshot || (version === undefined && wanted === "-1")) return snapshot;
  if (version === undefined) throw new Error(`it lacks its current snapshot, ${wanted}`);
  const ids = snapshots.map((known) => known["snapshot-id"]).reverse();
  throw log.refusal(`has no snapshot ${version}. Its snapshots, latest first, are: ${listOf(ids, 5) || "none"}.`);
}

/**
 * Iceberg's paths are absolute. Those below the table's location are sought below its folder, so that a copy is read
 * from its own files, and not from the original's. If its metadata is kept apart, its folder is not known.
 */
function locatorFor(log: LogReader, { location }: Metadata, snapshot: SnapshotEntry): Locate {
  const plain = (path: string): string =>
    path
      .replace(FILE_SCHEME, "")
      .replace(/^s3[an]:/, "s3:")
      .replace(/^(\.\/)+/, "");
  const home = `${plain(location).replace(/\/+$/, "")}/`;
  const below = (path: string): string | undefined =>
    plain(path).startsWith(home) ? plain(path).slice(home.length).replace(/^\/+/, "") : undefined;
  const { folder, metadataFile } = log.request;
  const inside = `${LOG_FOLDERS.iceberg}/`;
  const wasInside = below(snapshot["manifest-list"] ?? snapshot.manifests?.[0] ?? "")?.startsWith(inside);
  const isInside = metadataFile?.startsWith(`${folder}/${inside}`) ?? true;
  return (path) => (wasInside && isInside ? (below(path) ?? path) : path);
}

function assertReadable(log: LogReader, entries: readonly Entry[], data: readonly Entry[]): void {
  // Equality deletes outlive the files that they apply to: older ones, of their partition if they have one.
  const applies = (deletes: Entry, file: Entry): boolean =>
    file.sequence < deletes.sequence &&
    (deletes.specId !== file.specId || isDeepStrictEqual(deletes.partition, file.partition));
  if (entries.some((entry) => entry.content === EQUALITY_DELETES && data.some((file) => applies(entry, file)))) {
    throw log.lacking("equality deletes", `Apply them in Spark, with ${REWRITE}.`);
  }
  const other = entries.find(
    ({ content, format }) =>
      content !== EQUALITY_DELETES && format !== "PARQUET" && !(content === POSITION_DELETES && format === "PUFFIN"),
  );
  if (other) {
    const files = `${other.content === DATA ? "data" : "delete"} files in the format ${quote(other.format)}`;
    throw log.lacking(files, `In Spark, set its write.format.default to parquet, and then ${REWRITE}.`);
  }
}

async function deletesByTarget(
  log: LogReader,
  entries: readonly Entry[],
  locate: Locate,
): Promise<Map<string, Entry[]>> {
  const byTarget = new Map<string, Entry[]>();
  for (const entry of entries.filter(({ content }) => content === POSITION_DELETES)) {
    // One look now spares each data file a search through every delete file.
    const targets = entry.target ? [entry.target] : await targetsOf(await log.file(locate(entry.path)), log.resources);
    for (const target of targets) if (!byTarget.get(target)?.push(entry)) byTarget.set(target, [entry]);
  }
  return byTarget;
}

async function deletesOf(log: LogReader, entry: Entry, target: string, locate: Locate): Promise<Deletes> {
  const { format, path, offset, size, rows } = entry;
  const file = await log.file(locate(path));
  if (format !== "PUFFIN") return { kind: "positions", file, target };
  return { kind: "vector", file, range: { start: offset, end: offset + size }, count: rows };
}

function identityValues(metadata: Metadata, fields: readonly TableField[], entry: Entry): Map<string, string | null> {
  const spec =
    metadata["partition-specs"].find((known) => known["spec-id"] === entry.specId)?.fields ??
    metadata["partition-spec"];
  if (spec?.length !== entry.partition.length) throw new Error(`no partition spec fits ${quote(entry.path)}`);
  const values = new Map<string, string | null>();
  for (const [at, { "source-id": id, transform }] of spec.entries()) {
    const field = transform === "identity" ? fields.find((candidate) => candidate.id === id) : undefined;
    if (field?.type.kind === "primitive")
      values.set(field.name, partitionText(entry.partition[at], field.type.sqlType));
  }
  return values;
}
