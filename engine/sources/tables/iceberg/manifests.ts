/** The data files and delete files that an Iceberg snapshot's manifests list. */

import { z } from "zod";
import { mapSomeAtATime } from "../../../storage/concurrency.ts";
import { entriesSchema, type LogReader } from "../log-reader.ts";
import { readAvro } from "./avro.ts";
import type { SnapshotEntry } from "./metadata.ts";

export const [DATA, POSITION_DELETES, EQUALITY_DELETES] = [0, 1, 2];
const DELETED = 2;
/** The field id of `file_path` in a file of position deletes. */
const FILE_PATH_ID = 2147483546;

const count = z.number().int().nonnegative();
const manifestSchema = z.object({
  manifest_path: z.string(),
  partition_spec_id: count.optional(),
  sequence_number: count.nullish(),
  added_files_count: count.nullish(),
  existing_files_count: count.nullish(),
  // What Java called those two at first.
  added_data_files_count: count.nullish(),
  existing_data_files_count: count.nullish(),
  key_metadata: z.unknown().optional(),
});
const entrySchema = z.object({
  status: z.literal([0, 1, DELETED]),
  sequence_number: count.nullish(),
  data_file: z.object({
    content: z.literal([DATA, POSITION_DELETES, EQUALITY_DELETES]).default(DATA),
    file_path: z.string(),
    file_format: z.string(),
    partition: entriesSchema(z.unknown()),
    record_count: count,
    lower_bounds: z.unknown().optional(),
    upper_bounds: z.unknown().optional(),
    key_metadata: z.unknown().optional(),
    referenced_data_file: z.string().nullish(),
    content_offset: count.nullish(),
    content_size_in_bytes: count.nullish(),
  }),
});
const boundsSchema = z.array(z.object({ key: z.number(), value: z.instanceof(Buffer) })).nullish();

export interface Entry {
  readonly content: number;
  readonly path: string;
  /** In capitals. */
  readonly format: string;
  readonly sequence: number;
  readonly rows: number;
  readonly specId?: number;
  /** In the order of its spec's fields. */
  readonly partition: readonly unknown[];
  /** Of deletes that are known to be of one data file, its path. */
  readonly target?: string;
  /** Of a deletion vector, where it is in its file. */
  readonly offset: number;
  readonly size: number;
}

/** From a path as the metadata has it to where the file is now. */
export type Locate = (path: string) => string;

export async function entriesOf(log: LogReader, snapshot: SnapshotEntry, locate: Locate): Promise<Entry[]> {
  const list = snapshot["manifest-list"];
  if (snapshot["key-id"]) throw log.lacking("encryption");
  const manifests: z.infer<typeof manifestSchema>[] =
    list === undefined
      ? (snapshot.manifests ?? []).map((path) => ({ manifest_path: path }))
      : await log.parse(locate(list), (bytes) => readAvro(bytes, (record) => manifestSchema.parse(record)));
  return (await mapSomeAtATime(manifests, (manifest) => readManifest(log, manifest, locate))).flat();
}

async function readManifest(
  log: LogReader,
  manifest: z.infer<typeof manifestSchema>,
  locate: Locate,
): Promise<Entry[]> {
  if (manifest.key_metadata) throw log.lacking("encryption");
  const entryOf = (record: unknown): Entry[] => {
    const { status, sequence_number, data_file: file } = entrySchema.parse(record);
    if (status === DELETED) return [];
    if (file.key_metadata) throw log.lacking("encryption");
    const entry: Entry = {
      content: file.content,
      path: file.file_path,
      format: file.file_format.toUpperCase(),
      // A file is written before its commit has a number, and takes that of its manifest.
      sequence: sequence_number ?? manifest.sequence_number ?? 0,
      rows: file.record_count,
      specId: manifest.partition_spec_id,
      partition: file.partition.map(([, value]) => value),
      offset: file.content_offset ?? 0,
      size: file.content_size_in_bytes ?? 0,
    };
    if (file.content !== POSITION_DELETES) return [entry];
    const [lower, upper] = [file.lower_bounds, file.upper_bounds].map((bounds) =>
      boundsSchema
        .parse(bounds)
        ?.find(({ key }) => key === FILE_PATH_ID)
        ?.value.toString(),
    );
    return [{ ...entry, target: file.referenced_data_file ?? (lower === upper ? lower : undefined) }];
  };
  return log.parse(locate(manifest.manifest_path), async (bytes) => {
    const entries = (await readAvro(bytes, entryOf)).flat();
    // An Avro file that is cut between two blocks looks whole.
    const added = manifest.added_files_count ?? manifest.added_data_files_count ?? 0;
    const existing = manifest.existing_files_count ?? manifest.existing_data_files_count ?? 0;
    if (entries.length < added + existing) throw new Error("it has fewer files than the manifest list says");
    log.resources.memory.check();
    return entries;
  });
}
