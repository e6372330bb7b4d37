/** What every file format provides. Formats give values as their files hold them; conform.ts gives them types. */

import { decodeNumbers, rowCount } from "../columns/coding.ts";
import { type Column, columnKey, type NumberColumn } from "../columns/column.ts";
import type { Notices } from "../columns/notices.ts";
import { indicesOf, RowSelector } from "../columns/select.ts";
import type { Shape } from "../columns/shape.ts";
import type { SparseRows } from "../columns/sparse.ts";
import { KeelfitError, withCommas } from "../errors.ts";
import type { Resources } from "../passes/resources.ts";
import { MAX_COLUMNS } from "../spec/limits.ts";
import type { ReadingOptions } from "../spec/schema.ts";
import type { Range, SourceFile } from "../storage/bytes.ts";

const MOST_PARTS = 16;

/** A file as a worker found it. */
export interface Inspected<Layout> {
  readonly file: SourceFile;
  readonly columns: readonly string[];
  /** Of each column, where the file says. */
  readonly shapes?: readonly Shape[];
  /** The file's own names, if some of `columns` are numbered to tell them apart. */
  readonly spellings?: readonly string[];
  /** The columns that pandas saved as the index of a frame. */
  readonly index?: readonly string[];
  readonly layout: Layout;
  /** Set if the folders above the file add no columns, as in a table, whose log gives them. */
  readonly isWhole?: boolean;
  /** Set for an object that a worker copies whole, as its partitions would otherwise fetch the same bytes. */
  readonly isFetchedWhole?: boolean;
  /** In a format whose rows name their own columns, what a column holds where it is never named. */
  readonly absent?: string | null;
  /** In LIBSVM, the highest index. Its columns f1 and up are not listed, as they may be very many. */
  readonly highestIndex?: number;
  /** In such a format, whose ranges may be cut anywhere. */
  readonly bytesPerRow?: number;
}

export interface ColumnRequest {
  readonly name: string;
  /** Whether a text format may parse the column as it reads, which loses the cells' spelling. */
  readonly mayParse: boolean;
  /** Asks Parquet for a nested value as DuckDB prints it, and not as JSON. Models before version 3 have such levels. */
  readonly asPrinted?: boolean;
  /** Asks for a decimal as text if a double would lose any of its digits, as a key or a kept column must not. */
  readonly isExact?: boolean;
  /** For a field of a struct, its position at each level below the column. */
  readonly path?: readonly number[];
  /** For a list, asks for its items and not its text. With `lengths`, a format may leave their values out. */
  readonly items?: "values" | "lengths";
}

/** Asks for many numeric features at once. */
export interface SparseRequest {
  /** The column of Spark ML vectors that holds them. With none, they are those of LIBSVM files. */
  readonly vector?: string;
  /** The number of the feature at each index, or -1. */
  readonly featureAt: Int32Array;
  /** The numeric features that are columns instead. */
  readonly others: readonly number[];
  /** How many features those two cover. Any that are added after them are columns too. */
  readonly count: number;
  /** Whether the learner is to see their nulls. */
  readonly keepsNulls: boolean;
}

/** The index of a LIBSVM column such as f7. */
export function indexOfColumn(name: string): number | undefined {
  const index = /^f(0|[1-9]\d{0,5})$/.exec(columnKey(name))?.[1];
  return index === undefined ? undefined : Number(index);
}

export interface RawColumn {
  readonly column: Column;
  /**
   * `cells` are text still to be trimmed and typed, and `parsed` cells became numbers on the way in. `digits` are numbers
   * that stayed text to stay exact. `quoted` values are JSON's strings, and `json` values are not all strings.
   */
  readonly origin: "cells" | "parsed" | "typed" | "digits" | "quoted" | "json";
  /** With `items`, the length of each row's list, or -1 for null. `column` then has a row for each item. */
  readonly lengths?: Int32Array;
  /** Of a nested value that is given as text, which is JSON. */
  readonly shape?: Shape;
  /** That which the writer's timestamps were shown in. */
  readonly zone?: string;
  /** Of durations, which are given in seconds: how many of the file's own integers make one. */
  readonly storedPerSecond?: number;
}

export function lengthsFrom(column: NumberColumn): Int32Array {
  return Int32Array.from(decodeNumbers(column), (length) => (Number.isNaN(length) ? -1 : length));
}

export interface RawRows {
  readonly count: number;
  /** In the order of the request. */
  readonly columns: RawColumn[];
  readonly sparse?: SparseRows;
  /** Rows that could not be read, and are null in every column. */
  readonly malformed: readonly number[];
  readonly notices: Notices;
}

export interface Format<Layout> {
  inspect(
    file: SourceFile,
    options: ReadingOptions,
    partitionSize: number,
    resources: Resources,
  ): Promise<{ inspected: Inspected<Layout>; ranges: Range[]; notices?: Notices }>;
  read(
    inspected: Inspected<Layout>,
    range: Range,
    request: readonly ColumnRequest[],
    options: ReadingOptions,
    resources: Resources,
    sparse?: SparseRequest,
  ): Promise<RawRows>;
  /** The line on which a row of the range starts, for formats that have lines. */
  lineOf?(inspected: Inspected<Layout>, range: Range, row: number, resources: Resources): Promise<number>;
}

/** The position in a file of each requested column, all of which it is known to have. */
export function positionsOf({ columns }: Inspected<unknown>, request: readonly ColumnRequest[]): number[] {
  const positions = new Map(columns.map((name, position) => [columnKey(name), position]));
  return request.map(({ name }) => positions.get(columnKey(name)) as number);
}

/** @param deleted Positions among the rows. */
export function withoutRows(rows: RawRows, deleted: Iterable<number>): RawRows {
  const marks = new Uint8Array(rows.count);
  for (const row of deleted) marks[row] = 1;
  const kept = new RowSelector(indicesOf(marks, 0));
  const columns = rows.columns.map((raw): RawColumn => {
    if (!raw.lengths) return { ...raw, column: kept.select(raw.column) };
    const items = new Uint8Array(rowCount(raw.column));
    for (let row = 0, start = 0; row < rows.count; row++) {
      const end = start + Math.max(0, raw.lengths[row]);
      items.fill(marks[row], start, end);
      start = end;
    }
    const lengths = raw.lengths.filter((_, row) => marks[row] === 0);
    return { ...raw, column: new RowSelector(indicesOf(items, 0)).select(raw.column), lengths };
  });
  return { ...rows, count: kept.rows.length, columns };
}

export function assertFewColumns(count: number, file: string): void {
  if (count <= MAX_COLUMNS) return;
  const problem = `${file} has more than the limit of ${withCommas(MAX_COLUMNS)} columns`;
  throw new KeelfitError(
    "data",
    `${problem}. Check that it has a row to a line, or save only the columns that you need.`,
  );
}

/** `start` to `end` in the fewest near-equal ranges of at most `size`. */
export function evenRanges(start: number, end: number, size: number): Range[] {
  const count = Math.ceil((end - start) / size);
  const edge = (i: number): number => start + Math.floor(((end - start) * i) / count);
  return Array.from({ length: count }, (_, i) => ({ start: edge(i), end: edge(i + 1) }));
}

/**
 * Ranges of rows for a file that stores them in groups of the given sizes. Small groups are packed
 * together. Each part of a split group pays to decode the whole, so a group is split only when it
 * is far too large, and then into at most MOST_PARTS.
 * @param columns Values in a row, with each item of a list.
 */
export function rowRanges(groups: readonly number[], columns: number, partitionSize: number): Range[] {
  // Compressed size says little about the work in a row, so a row counts as 8 bytes a column.
  const limit = Math.ceil(partitionSize / (8 * Math.max(4, columns)));
  const ranges: Range[] = [];
  for (let group = 0, start = 0; group < groups.length; ) {
    let rows = groups[group++];
    while (group < groups.length && rows + groups[group] <= limit) rows += groups[group++];
    ranges.push(...evenRanges(start, start + rows, Math.max(2 * limit, rows / MOST_PARTS)));
    start += rows;
  }
  return ranges;
}
