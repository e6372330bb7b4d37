/** From a list of files to partitions. Partitions depend on the data and the manifest alone, never on the cluster. */

import { mergeNotices, type Notices } from "../columns/notices.ts";
import { KeelfitError, listOf } from "../errors.ts";
import type { Cluster } from "../passes/contract.ts";
import type { ReadingOptions } from "../spec/schema.ts";
import type { Range, SourceFile } from "../storage/bytes.ts";
import { oneTable } from "./containers/members.ts";
import type { CsvLayout } from "./csv/layout.ts";
import type { Inspected } from "./format.ts";
import type { FormatName } from "./formats.ts";
import { type Inspection, inspectAll, type Observer } from "./inspect.ts";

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

export async function openSource(
  cluster: Cluster,
  files: readonly SourceFile[],
  options: ReadingOptions,
  field: string,
  observer: Observer = { warn() {}, progress() {} },
): Promise<Source> {
  const inspections = (
    await inspectAll(
      cluster,
      files.map((file) => ({ file })),
      options,
      observer,
    )
  ).flatMap((tables, i) =>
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
