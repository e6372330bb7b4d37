/** From a list of files to partitions. Partitions depend on the data and the manifest alone, never on the cluster. */

import { mergeNotices, type Notices } from "../columns/notices.ts";
import { causeOf, isSystemError, KeelfitError, listOf, MachineError } from "../errors.ts";
import type { DriverContext } from "../passes/contract.ts";
import { type Cluster, Dataset } from "../passes/contract.ts";
import type { Resources } from "../passes/resources.ts";
import { perPartitionPass, resultsOf } from "../passes/sums.ts";
import { parseMemory } from "../spec/memory.ts";
import type { ReadingOptions } from "../spec/schema.ts";
import type { Range, SourceFile } from "../storage/bytes.ts";
import { assertUnchangedHere } from "../storage/unchanged.ts";
import { oneTable } from "./containers/members.ts";
import type { CsvLayout } from "./csv/layout.ts";
import { assertFewColumns, type Inspected } from "./format.ts";
import { type FormatName, formatNamed } from "./formats.ts";
import { identify } from "./identify.ts";
import { localityOf } from "./locality.ts";
import { withDistinctNames } from "./names.ts";

/**
 * Small enough to spread a modest job over its cores and to bound read buffers; large enough to amortise
 * dictionaries.
 */
const DEFAULT_PARTITION_SIZE = 16 * 1024 * 1024;

/** Fewer are inspected too soon to be worth telling of. */
const MANY_FILES = 1000;

type Observer = Pick<DriverContext, "warn" | "progress">;

export interface SourcePartition {
  readonly format: FormatName;
  readonly inspected: Inspected<unknown>;
  readonly range: Range;
}

export interface Source {
  /** The manifest field or argument that named the files, for messages. */
  readonly field: string;
  readonly options: ReadingOptions;
  /** The files that have columns, whether or not they have rows. */
  readonly files: readonly Inspected<unknown>[];
  readonly partitions: readonly SourcePartition[];
  readonly notices: Notices;
}

interface Inspection {
  format: FormatName;
  inspected: Inspected<unknown>;
  ranges: Range[];
  notices?: Notices;
}

/** A zip file gives its members, which another pass inspects, so that workers share them out. */
type Finding = (Inspection | { members: SourceFile[] }) & { warnings: string[] };

export const inspectFilesPass = perPartitionPass<SourceFile, ReadingOptions, Finding>(
  "inspect-files",
  async ({ data: file, resources }, options) => {
    await assertUnchangedHere(file, resources);
    const warnings: string[] = [];
    try {
      return { ...(await inspect(file, options, resources, (warning) => warnings.push(warning))), warnings };
    } catch (error) {
      if (!isSystemError(error) || error.path !== file.path) throw error;
      throw new MachineError("data", `Cannot read ${file.name}: ${causeOf(error)}.`, { cause: error });
    }
  },
);

async function inspect(
  listed: SourceFile,
  options: ReadingOptions,
  resources: Resources,
  warn: (message: string) => void,
): Promise<Inspection | { members: SourceFile[] }> {
  const identity = await identify(listed, options, resources, warn);
  if ("members" in identity) return identity;
  const { file, format, end = Infinity } = identity;
  const partitionSize = parseMemory(options.partitionSize ?? "") ?? DEFAULT_PARTITION_SIZE;
  const isRecoded = file.layers?.some(({ kind }) => kind === "encoded" || kind === "sheet");
  const given = isRecoded ? { ...options, encoding: "utf-8" as const } : options;
  const { inspected, ranges, notices } = await (await formatNamed(format)).inspect(
    file,
    given,
    partitionSize,
    resources,
  );
  assertFewColumns(inspected.columns.length, file.name);
  const kept = ranges.filter(({ start }) => start < end).map((range) => ({ ...range, end: Math.min(range.end, end) }));
  return { format, inspected: withDistinctNames(inspected), ranges: kept, notices };
}

/** The tables that each file holds: one, or those of a zip file at any depth. */
async function inspectAll(
  cluster: Cluster,
  files: readonly SourceFile[],
  options: ReadingOptions,
  observer: Observer,
): Promise<Inspection[][]> {
  const report = (_: unknown, done: number): void => {
    if (files.length >= MANY_FILES) observer.progress({ stage: "load", files: done });
  };
  const findings = resultsOf(await cluster.run(inspectFilesPass, Dataset.of(files, { localityOf }), options, report));
  for (const { warnings } of findings) for (const warning of warnings) observer.warn(warning);
  const members = findings.flatMap((found) => ("members" in found ? found.members : []));
  const inner = members.length > 0 ? await inspectAll(cluster, members, options, observer) : [];
  let taken = 0;
  return findings.map((found) => {
    if (!("members" in found)) return [found];
    taken += found.members.length;
    return inner.slice(taken - found.members.length, taken).flat();
  });
}

export async function openSource(
  cluster: Cluster,
  files: readonly SourceFile[],
  options: ReadingOptions,
  field: string,
  observer: Observer = { warn() {}, progress() {} },
): Promise<Source> {
  const inspections = (await inspectAll(cluster, files, options, observer)).flatMap((tables, i) =>
    tables.length > 1 && files[i].members === undefined ? oneTable(files[i].name, tables, observer.warn) : tables,
  );
  agreeOnSeparator(inspections.filter(({ format }) => format === "csv"));
  const partitions = inspections.flatMap(({ format, inspected, ranges }) =>
    ranges.map((range) => ({ format, inspected, range })),
  );
  if (partitions.length === 0) {
    const names = listOf(
      files.map(({ name }) => name),
      5,
    );
    throw new KeelfitError("data", `There are no rows in ${names} (${field}). Check that this is the data you meant.`);
  }
  const inspected = inspections.map((inspection) => inspection.inspected);
  const notices = inspections.reduce<Notices>((all, found) => mergeNotices(all, found.notices ?? new Map()), new Map());
  return { field, options, files: inspected.filter(({ columns }) => columns.length > 0), partitions, notices };
}

/** A file that gives no sign of its decimal mark has that of the others, if they agree. */
function agreeOnSeparator(inspections: Inspection[]): void {
  const layoutOf = ({ inspected }: Inspection): CsvLayout => inspected.layout as CsvLayout;
  const [decimalSeparator, ...others] = new Set(
    inspections.map((found) => layoutOf(found).decimalSeparator).filter((mark) => mark !== "unsure"),
  );
  if (decimalSeparator === undefined || others.length > 0) return;
  for (const found of inspections.filter((candidate) => layoutOf(candidate).decimalSeparator === "unsure")) {
    const continuous = layoutOf(found).continuous.map((is) => is && decimalSeparator === ".");
    found.inspected = { ...found.inspected, layout: { ...layoutOf(found), decimalSeparator, continuous } };
    found.notices?.delete("pointOrGroup");
  }
}
