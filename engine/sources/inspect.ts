/** Has workers find each file's format, columns and ranges. */

import type { Notices } from "../columns/notices.ts";
import { causeOf, isSystemError, MachineError } from "../errors.ts";
import { type Cluster, Dataset, type DriverContext } from "../passes/contract.ts";
import type { Resources } from "../passes/resources.ts";
import { perPartitionPass, resultsOf } from "../passes/sums.ts";
import { parseMemory } from "../spec/memory.ts";
import type { ReadingOptions } from "../spec/schema.ts";
import type { Range, SourceFile } from "../storage/bytes.ts";
import { assertUnchangedHere } from "../storage/unchanged.ts";
import type { Cuts } from "./codecs/cuts.ts";
import { findCuts, inPieces, measurePiecesPass, pieceOf } from "./containers/pieces.ts";
import { assertFewColumns, type Inspected } from "./format.ts";
import { type FormatName, formatNamed } from "./formats.ts";
import { type Identified, identify } from "./identify.ts";
import { localityOf } from "./locality.ts";
import { withDistinctNames } from "./names.ts";

/**
 * Small enough to spread a modest job over its cores and to bound read buffers; large enough to amortise
 * dictionaries.
 */
const DEFAULT_PARTITION_SIZE = 16 * 1024 * 1024;

/** Fewer are inspected too soon to be worth telling of. */
const MANY_FILES = 1000;

export type Observer = Pick<DriverContext, "warn" | "progress">;

export interface Inspection {
  format: FormatName;
  inspected: Inspected<unknown>;
  ranges: Range[];
  notices?: Notices;
}

/** A file as it was listed, or one that an earlier pass identified. */
type Subject = { file: SourceFile } | Identified;

type Unmeasured = Identified & { cuts: Cuts };

/** What workers are better off sharing out is left to another pass: the members of a zip file, and pieces of unknown size. */
type Outcome = Inspection | { members: SourceFile[] } | Unmeasured;

export const inspectFilesPass = perPartitionPass<Subject, ReadingOptions, Outcome & { warnings: string[] }>(
  "inspect-files",
  async ({ data: subject, resources }, options) => {
    const { file } = subject;
    await assertUnchangedHere(file, resources);
    const warnings: string[] = [];
    try {
      if ("format" in subject) return { ...(await inspect(subject, options, resources)), warnings };
      return { ...(await lookInto(file, options, resources, (warning) => warnings.push(warning))), warnings };
    } catch (error) {
      if (!isSystemError(error) || error.path !== file.path) throw error;
      throw new MachineError("data", `Cannot read ${file.name}: ${causeOf(error)}.`, { cause: error });
    }
  },
);

function partitionSizeIn(options: ReadingOptions): number {
  return parseMemory(options.partitionSize ?? "") ?? DEFAULT_PARTITION_SIZE;
}

async function lookInto(
  listed: SourceFile,
  options: ReadingOptions,
  resources: Resources,
  warn: Observer["warn"],
): Promise<Outcome> {
  const identity = await identify(listed, options, resources, warn);
  if ("members" in identity) return identity;
  const cuts = await findCuts(identity.file, partitionSizeIn(options));
  if (!cuts) return inspect(identity, options, resources);
  // A piece that is larger than a partition would be decoded again for each.
  if (!cuts.sizes.every((size) => size <= partitionSizeIn(options))) return { ...identity, cuts };
  return inspect({ ...identity, file: inPieces(identity.file, cuts, cuts.sizes, false) }, options, resources);
}

async function inspect(
  { file, format, end = Infinity }: Identified,
  options: ReadingOptions,
  resources: Resources,
): Promise<Inspection> {
  const isRecoded = file.layers?.some(({ kind }) => kind === "encoded" || kind === "sheet");
  const given = isRecoded ? { ...options, encoding: "utf-8" as const } : options;
  const reader = await formatNamed(format);
  const { inspected, ranges, notices } = await reader.inspect(file, given, partitionSizeIn(options), resources);
  assertFewColumns(inspected.columns.length, file.name);
  const kept = ranges.filter(({ start }) => start < end).map((range) => ({ ...range, end: Math.min(range.end, end) }));
  return { format, inspected: withDistinctNames(inspected), ranges: kept, notices };
}

/** The tables that each file holds: one, or those of a zip file at any depth. */
export async function inspectAll(
  cluster: Cluster,
  subjects: readonly Subject[],
  options: ReadingOptions,
  observer: Observer,
): Promise<Inspection[][]> {
  const report = (_: unknown, done: number): void => {
    if (subjects.length >= MANY_FILES) observer.progress({ stage: "load", files: done });
  };
  const dataset = Dataset.of(subjects, { localityOf: ({ file }) => localityOf(file) });
  const findings = resultsOf(await cluster.run(inspectFilesPass, dataset, options, report));
  for (const { warnings } of findings) for (const warning of warnings) observer.warn(warning);
  const measured = await measure(
    cluster,
    findings.filter((found) => "cuts" in found),
  );
  const left = findings.map((found): Subject[] =>
    "members" in found ? found.members.map((file) => ({ file })) : "cuts" in found ? measured.splice(0, 1) : [],
  );
  const inner = left.some(({ length }) => length > 0) ? await inspectAll(cluster, left.flat(), options, observer) : [];
  let taken = 0;
  return findings.map((found, at) => {
    taken += left[at].length;
    return "inspected" in found ? [found] : inner.slice(taken - left[at].length, taken).flat();
  });
}

async function measure(cluster: Cluster, found: readonly Unmeasured[]): Promise<Identified[]> {
  const pieces = found.flatMap(({ file, cuts }) => cuts.sizes.map((_, at) => ({ piece: pieceOf(file, cuts, at), at })));
  if (pieces.length === 0) return [];
  const dataset = Dataset.of(pieces, { localityOf: ({ piece, at }) => localityOf(piece, at) });
  const all = resultsOf(await cluster.run(measurePiecesPass, dataset, null));
  let taken = 0;
  return found.map(({ file, format, cuts }) => {
    taken += cuts.sizes.length;
    const sizes = all.slice(taken - cuts.sizes.length, taken);
    return { format, file: sizes.some(Number.isNaN) ? file : inPieces(file, cuts, sizes, true) };
  });
}
