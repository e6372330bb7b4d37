/** The files of one version of a Delta table, by replaying its log. */

import { listOf, quote } from "../../../errors.ts";
import { mapSomeAtATime } from "../../../storage/concurrency.ts";
import { percentDecoded } from "../../../storage/url.ts";
import { uuidText } from "../../typed-values.ts";
import { blobText } from "../columns.ts";
import { LOG_FOLDERS } from "../detect.ts";
import { type LogReader, orDamaged } from "../log-reader.ts";
import type { Deletes, Snapshot, TableFile, TableType } from "../table.ts";
import { type Added, actionsOf, type Metadata, type Protocol, segmentOf, type Vector } from "./log.ts";
import { type ColumnMapping, fieldsOf } from "./schema.ts";

const LATEST_READER = 3;
/** Those for variants only allow columns of that type, which are left out by name. */
const READER_FEATURES = [
  ...["columnMapping", "deletionVectors", "timestampNtz", "typeWidening", "v2Checkpoint", "vacuumProtocolCheck"],
  ...["variantType", "variantShredding"],
];
const Z85 = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#";
const UUID_CHARACTERS = 20;

export async function readDelta(log: LogReader): Promise<Snapshot> {
  await log.listAhead();
  const segment = await segmentOf(log);
  const live = new Map<string, Added>();
  // The same file with another deletion vector is another entry.
  const keyOf = ({ path, deletionVector: vector }: Added): string =>
    `${log.pathOf(percentDecoded(path))}\0${vector ? `${vector.pathOrInlineDv}@${vector.offset ?? ""}` : ""}`;
  let [metadata, protocol]: [Metadata?, Protocol?] = [];
  for await (const actions of actionsOf(log, segment)) {
    // The order of a commit's lines means nothing.
    for (const { remove } of actions) if (remove) live.delete(keyOf(remove));
    for (const action of actions) {
      if (action.add) live.set(keyOf(action.add), action.add);
      metadata = action.metaData ?? metadata;
      protocol = action.protocol ?? protocol;
    }
    log.resources.memory.check();
  }

  return orDamaged(log.title, LOG_FOLDERS.delta, async () => {
    if (!protocol || !metadata?.schemaString) throw new Error("it has no protocol or no schema");
    assertReadable(log, protocol, metadata);
    const fields = fieldsOf(log, metadata.schemaString, mappingOf(log, protocol, metadata));
    const partitioned = (metadata.partitionColumns ?? []).map((name) => {
      const field = fields.find((candidate) => candidate.name.toLowerCase() === name.toLowerCase());
      if (!field) throw new Error(`its partition column ${quote(name)} is not in its schema`);
      return field;
    });
    const fileOf = async ({ path, partitionValues, deletionVector }: Added): Promise<TableFile> => {
      const given = new Map(partitionValues?.map(([key, value]) => [key.toLowerCase(), value]));
      const partition = new Map(
        partitioned.map(({ name, storedAs, type }) => [
          name,
          partitionText(given.get(storedAs[0].toLowerCase()), type),
        ]),
      );
      const deletes = deletionVector ? [await deletesOf(log, deletionVector)] : [];
      const view = { title: log.title, fields, partition, deletes };
      return { ...(await log.file(percentDecoded(path))), view };
    };
    return { version: segment.version, files: await mapSomeAtATime([...live.values()], fileOf) };
  });
}

/** By the protocol, an empty value is null whatever the type. */
function partitionText(value: string | null | undefined, type: TableType): string | null {
  if (!value) return null;
  return type.kind === "primitive" && type.sqlType === "BLOB" ? blobText(Buffer.from(value).toString("hex")) : value;
}

function assertReadable(log: LogReader, { minReaderVersion, readerFeatures }: Protocol, { format }: Metadata): void {
  if (minReaderVersion > LATEST_READER) throw log.lacking(`reader version ${minReaderVersion} of Delta's protocol`);
  const unknown = (readerFeatures ?? []).filter((name) => !READER_FEATURES.includes(name.replace(/-preview$/, "")));
  if (unknown.length > 0) {
    const remedy = "Turn it off with ALTER TABLE ... DROP FEATURE, or save a copy as Parquet.";
    throw log.lacking(`the reader feature ${listOf(unknown.map(quote))}`, remedy);
  }
  if (format && format.provider.toLowerCase() !== "parquet") throw log.lacking(`${quote(format.provider)} data files`);
}

function mappingOf(log: LogReader, protocol: Protocol, { configuration, schemaString }: Metadata): ColumnMapping {
  const mode = configuration?.["delta.columnMapping.mode"]?.toLowerCase() ?? "none";
  // The property has no force under a protocol that is too old for it.
  if (protocol.minReaderVersion < 2 && !schemaString?.includes("delta.columnMapping.physicalName")) return "none";
  if (mode === "none" || mode === "name" || mode === "id") return mode;
  throw log.lacking(`the column mapping mode ${quote(mode)}`);
}

async function deletesOf(log: LogReader, vector: Vector): Promise<Deletes> {
  const { storageType, pathOrInlineDv: text, sizeInBytes, cardinality: count } = vector;
  if (storageType === "i") return { kind: "inline", bytes: fromZ85(text).subarray(0, sizeInBytes), count };
  if (storageType !== "u" && storageType !== "p") throw log.lacking(`deletion vectors of type ${quote(storageType)}`);
  const file = await log.file(storageType === "p" ? percentDecoded(text) : vectorPath(text));
  // The file's first byte is its version. The size leaves out the vector's length and its checksum.
  const start = vector.offset ?? 1;
  return { kind: "vector", file, range: { start, end: start + sizeInBytes + 8 }, count };
}

/** From a folder's name, if any, followed by a UUID. */
function vectorPath(text: string): string {
  const folder = text.slice(0, -UUID_CHARACTERS);
  const uuid = uuidText(fromZ85(text.slice(-UUID_CHARACTERS)));
  return `${folder && `${folder}/`}deletion_vector_${uuid}.bin`;
}

/** Five digits in base 85 are four bytes, big-endian. */
function fromZ85(text: string): Buffer {
  const bytes = Buffer.alloc(4 * Math.ceil(text.length / 5));
  for (let word = 0; 5 * word < text.length; word++) {
    const digits = [...text.slice(5 * word, 5 * word + 5)].map((character) => Z85.indexOf(character));
    const value = digits.reduce((sum, digit) => 85 * sum + digit, 0);
    if (digits.length < 5 || digits.includes(-1) || value >= 2 ** 32) throw new Error("a deletion vector is not Z85");
    bytes.writeUInt32BE(value, 4 * word);
  }
  return bytes;
}
