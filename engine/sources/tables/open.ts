/** The driver's side of tables: from a listing to files, with each table at one version for the whole job. */
import { counted, KeelfitError, listOf, withCommas } from "../../errors.ts";
import { Dataset, type DriverContext } from "../../passes/contract.ts";
import { resultsOf } from "../../passes/sums.ts";
import type { ReadingOptions } from "../../spec/schema.ts";
import type { SourceFile } from "../../storage/bytes.ts";
import type { Fence } from "../fence.ts";
import type { ListedTable } from "../files.ts";
import { nameFrom } from "../store.ts";
import { type TableRequest, titleOf } from "./log-reader.ts";
import { readTablePass } from "./pass.ts";
import type { Snapshot } from "./table.ts";

/** A table as a job read it. */
export interface PinnedTable {
  /** The manifest field that named it. */
  readonly field: string;
  readonly path: string;
  readonly format: "delta" | "iceberg";
  /** An Iceberg snapshot's id is text, as a number would round it. */
  readonly version: number | string;
}

export interface Place {
  readonly field: string;
  readonly root: string;
  readonly fence?: Fence;
}

/** What each running job has read, so that a table which it names twice has one version. */
const snapshots = new WeakMap<DriverContext, Map<string, Snapshot>>();

export async function openTables(
  context: DriverContext,
  listed: readonly (SourceFile | ListedTable)[],
  options: ReadingOptions,
  place: Place,
): Promise<{ files: SourceFile[]; tables: PinnedTable[] }> {
  const { field, root } = place;
  assertOptionsApply(listed, options, place);
  const [files, tables, titles]: [SourceFile[][], PinnedTable[], string[]] = [[], [], []];
  for (const entry of listed) {
    if (!isTable(entry)) {
      files.push([entry]);
      continue;
    }
    const request = requestFor(entry, options, place);
    const { format, folder, metadataFile } = request;
    const snapshot = await snapshotOf(context, request);
    const only = metadataFile === undefined ? entry.only : undefined;
    files.push(only ? partOf(snapshot, new Set(only.values()), request, place, context.warn) : snapshot.files);
    titles.push(`the ${titleOf(request)}`);
    if ((format === "delta" || format === "iceberg") && snapshot.version !== undefined) {
      tables.push({ field, path: nameFrom(root, metadataFile ?? folder), format, version: snapshot.version });
    }
  }
  if (files.some(({ length }) => length > 0)) return { files: files.flat(), tables };
  const remedy = "Check that this is the data you meant, or give an earlier data.version.";
  throw new KeelfitError("data", `There are no rows in ${listOf(titles, 5)} (${field}). ${remedy}`);
}

function isTable(entry: SourceFile | ListedTable): entry is ListedTable {
  return "formats" in entry;
}

function assertOptionsApply(
  listed: readonly (SourceFile | ListedTable)[],
  { format, version }: ReadingOptions,
  { field, root }: Place,
): void {
  const nameOf = (entry: SourceFile | ListedTable): string =>
    isTable(entry) ? nameFrom(root, entry.folder) : entry.name;
  const isOf = (entry: SourceFile | ListedTable, wanted: "delta" | "iceberg"): boolean =>
    isTable(entry) && entry.formats.includes(wanted);
  const other = (format === "delta" || format === "iceberg") && listed.find((entry) => !isOf(entry, format));
  if (other) {
    const table =
      format === "delta" ? "a Delta table, with a _delta_log folder" : "an Iceberg table, with its metadata";
    const problem = `${nameOf(other)} (${field}) is no part of ${table}, and the format is ${format}`;
    throw new KeelfitError("data", `${problem}. Give the table's folder, or another format.`);
  }
  const versioned = listed.filter((entry) => isOf(entry, "delta") || isOf(entry, "iceberg")).map(nameOf);
  if (version === undefined || versioned.length === 1) return;
  const found = versioned.length === 0 ? "none" : `several: ${listOf(versioned, 5)}`;
  const problem = `A version is that of one Delta or Iceberg table, and ${field} has ${found}`;
  throw new KeelfitError("data", `${problem}. Remove the version, or give one table.`);
}

function requestFor(table: ListedTable, options: ReadingOptions, { field, root, fence }: Place): TableRequest {
  const { folder, formats, only } = table;
  const metadataFiles = [...(only?.keys() ?? [])].filter((path) => /metadata\.json(\.gz)?$/.test(path));
  if (metadataFiles.length > 1) {
    const names = metadataFiles.map((path) => nameFrom(root, path));
    const problem = `${field} has several versions of one Iceberg table: ${listOf(names, 3)}`;
    throw new KeelfitError("data", `${problem}. Give one of them, or the table's folder.`);
  }
  const [metadataFile] = metadataFiles;
  const format = metadataFile ? "iceberg" : (formats.find((known) => known === options.format) ?? formats[0]);
  return { format, folder, metadataFile, version: options.version, root, fence };
}

async function snapshotOf(context: DriverContext, request: TableRequest): Promise<Snapshot> {
  const known = snapshots.get(context) ?? new Map<string, Snapshot>();
  snapshots.set(context, known);
  // A coordinator may come back with another fence, and the job must still find its version.
  const key = JSON.stringify(["table", request.format, request.folder, request.metadataFile, request.version]);
  const earlier = known.get(key);
  if (earlier) return earlier;
  const [snapshot] = await context.remember(key, async (cluster) =>
    resultsOf(await cluster.run(readTablePass, Dataset.of([request]), null)),
  );
  for (const warning of snapshot.warnings) context.warn(warning);
  known.set(key, snapshot);
  return snapshot;
}

/** Those of some files in a table's folder that are part of it. */
function partOf(
  { files }: Snapshot,
  realPaths: ReadonlySet<string>,
  request: TableRequest,
  { field }: Place,
  warn: (message: string) => void,
): SourceFile[] {
  const current = new Map(files.map((file) => [file.path, file]));
  const part = [...realPaths].flatMap((path) => current.get(path) ?? []);
  const problem = `${field} names ${counted(realPaths.size, "file")} inside the ${titleOf(request)}`;
  const remedy = "To read the table, give its folder. To read other files, copy them out of it.";
  if (part.length === 0) throw new KeelfitError("data", `${problem}, and none is part of its current rows. ${remedy}`);
  if (part.length < Math.max(realPaths.size, files.length)) {
    const read = `Only current files were read: ${withCommas(part.length)}, of the table's ${withCommas(files.length)}`;
    warn(`${problem}. ${read}. ${remedy}`);
  }
  return part;
}
