/**
 * Reads a partition of CSV by the quickest way that its text allows: split-plain.ts, DuckDB, or DuckDB after
 * repair.ts.
 */
import { isUtf8 } from "node:buffer";
import { codeTexts, rowCount } from "../../columns/coding.ts";
import type { Column } from "../../columns/column.ts";
import { mergeNotices, type Notices, note } from "../../columns/notices.ts";
import { KeelfitError } from "../../errors.ts";
import type { Resources } from "../../passes/resources.ts";
import type { ReadingOptions } from "../../spec/schema.ts";
import { type Range, readAt, readBytes, withPath } from "../../storage/bytes.ts";
import { codePageNotices, decodeCell, isLegacy } from "../encoding.ts";
import { evenRanges, type Format, type Inspected, positionsOf } from "../format.ts";
import { lineAt } from "../text.ts";
import { NEAR_BYTES, recordsIn } from "./cut.ts";
import { TAIL_BYTES } from "./footer.ts";
import { doubleQuotes, withLineFeeds } from "./grammar.ts";
import { type CsvLayout, detectLayout, HEAD_BYTES, NULL_MARK } from "./layout.ts";
import { hasPaddedQuotes, repair, rowsOf } from "./repair.ts";
import { blankRepeats, mayHoldRepeats } from "./repeats.ts";
import { Scan } from "./scan.ts";
import { splitPlain } from "./split-plain.ts";

type CsvFile = Inspected<CsvLayout>;

interface Cells {
  columns: Column[];
  malformed: number[];
  /** Whether the text held bytes that are not UTF-8, with no encoding given to explain them. */
  guessedEncoding: boolean;
}

export const csv: Format<CsvLayout> = {
  /** The ranges are blocks of bytes. A record belongs to the one that it starts in. */
  async inspect(file, options, partitionSize, resources) {
    const head = await readBytes(file, 0, resources.buffer(HEAD_BYTES));
    const tailStart = Math.max(0, file.size - TAIL_BYTES);
    const tail =
      head.length === file.size
        ? Buffer.from(head.subarray(tailStart))
        : await readBytes(file, tailStart, Buffer.alloc(TAIL_BYTES));
    const doubt = codePageNotices(head, file.name, options.encoding);
    const { columns, layout, notices } = detectLayout(head, tail, file, options);
    return {
      inspected: { file, columns, layout },
      ranges: evenRanges(layout.dataStart, layout.dataEnd, partitionSize),
      notices: mergeNotices(notices, doubt),
    };
  },

  async read(inspected, block, request, options, resources) {
    // With no column to read, the first one still counts the rows.
    const positions = request.length > 0 ? positionsOf(inspected, request) : [0];
    const wantedAsText = new Set(positions.filter((_, i) => !request[i]?.mayParse));
    const parsed = positions.map((position) => inspected.layout.continuous[position] && !wantedAsText.has(position));
    const { file, layout } = inspected;
    const notices: Notices = new Map();
    const { columns, malformed, guessedEncoding } = await withRecords(
      inspected,
      block,
      resources,
      async (path, range) => {
        if (range.start === range.end) return noCells(positions);
        const plain = !parsed.includes(true) && readPlain(inspected, path, range, positions);
        if (plain) return plain;
        const bytes = readAt(path, range.start, resources.buffer(range.end - range.start));
        note(notices, "repeatedHeader", file.name, standardize(bytes, layout));
        const lineOf = (offset: number): Promise<number> => lineAt(file, range.start + offset, layout.lineEnd);
        return readByDuckDb(inspected, { bytes, lineOf }, positions, parsed, options, resources);
      },
    );

    note(notices, "malformed", file.name, malformed.length);
    if (guessedEncoding) {
      for (const [i, { name }] of request.entries()) note(notices, "recoded", name, nonAsciiValues(columns[i]));
    }
    return {
      count: rowCount(columns[0]),
      columns: request.map((_, i) => ({
        column: layout.marksNulls ? withoutNullMarks(columns[i]) : columns[i],
        origin: columns[i].type === "string" ? "cells" : "parsed",
      })),
      malformed,
      notices,
    };
  },

  lineOf(inspected, block, row, resources) {
    const { file, layout } = inspected;
    return withRecords(inspected, block, resources, (path, range) => {
      const bytes = readAt(path, range.start, resources.buffer(range.end - range.start));
      standardize(bytes, layout);
      let [offset, left] = [0, row];
      for (const record of rowsOf(bytes, layout.delimiter, inspected.columns.length)) {
        offset = record.start;
        if (left-- === 0) break;
      }
      return lineAt(file, range.start + offset, layout.lineEnd);
    });
  },
};

/** Calls `use` with a path that has the block's records. */
function withRecords<Result>(
  { file, layout, columns }: CsvFile,
  block: Range,
  resources: Resources,
  use: (path: string, records: Range) => Promise<Result>,
): Promise<Result> {
  return withPath(file, resources, async (path, fetch) => {
    await fetch([{ start: block.start - NEAR_BYTES, end: block.end + NEAR_BYTES }]);
    const read = async (start: number, end: number): Promise<Buffer> => {
      await fetch([{ start, end }]);
      return readAt(path, start, resources.buffer(end - start));
    };
    return use(path, await recordsIn({ name: file.name, layout, columns: columns.length, read }, block));
  });
}

function noCells(positions: readonly number[]): Cells {
  return { columns: positions.map(() => codeTexts(0, () => null)), malformed: [], guessedEncoding: false };
}

function readPlain(
  { columns: names, layout: { delimiter, encoding, header } }: CsvFile,
  path: string,
  range: Range,
  positions: readonly number[],
): Cells | undefined {
  const text = { path, range, delimiter, columns: names.length };
  let guessedEncoding = false;
  const columns = splitPlain(text, positions, (bytes) => {
    guessedEncoding ||= !isLegacy(encoding) && !isUtf8(bytes);
    return decodeCell(bytes, isLegacy(encoding));
  });
  if (
    !columns ||
    (header &&
      mayHoldRepeats(
        columns,
        positions.map((position) => header.cells[position]),
      ))
  )
    return undefined;
  return { columns, malformed: [], guessedEncoding };
}

async function readByDuckDb(
  inspected: CsvFile,
  { bytes, lineOf }: { bytes: Buffer; lineOf(offset: number): Promise<number> },
  positions: readonly number[],
  parsed: readonly boolean[],
  options: ReadingOptions,
  resources: Resources,
): Promise<Cells> {
  const { file, layout } = inspected;
  const scan = new Scan(inspected, positions, options.nullValues ?? [], resources);
  const regular = !hasPaddedQuotes(bytes) && (await scan.attempt([withLineFeeds(bytes, layout.delimiter)], parsed));
  if (regular) return { columns: regular, malformed: [], guessedEncoding: scan.guessedEncoding };

  const { text, badRows } = repair(bytes, layout.delimiter, inspected.columns.length);
  const fatal = badRows.find(({ skippable }) => options.badRows !== "skip" || !skippable);
  if (fatal) {
    const line = await lineOf(fatal.offset);
    const remedy = fatal.skippable ? "Mend the row, or set data.badRows to skip." : "Mend its quotes.";
    throw new KeelfitError("data", `${file.name}, line ${line}: the row ${fatal.problem}. ${remedy}`);
  }
  const columns = (parsed.includes(true) && (await scan.attempt(text, parsed))) || (await scan.run(text, []));
  return { columns, malformed: badRows.map(({ row }) => row), guessedEncoding: scan.guessedEncoding };
}

/** Rewrites the text in place, with each record where it was. Returns how many repeats of the header it dropped. */
function standardize(bytes: Buffer, { backslashes, delimiter, header }: CsvLayout): number {
  if (backslashes) doubleQuotes(bytes, delimiter);
  return header ? blankRepeats(bytes, header.line, delimiter) : 0;
}

function withoutNullMarks(column: Column): Column {
  if (column.type !== "string") return column;
  return { ...column, values: column.values.map((cell) => (cell?.trim() === NULL_MARK ? null : cell)) };
}

function nonAsciiValues(column: Column): number {
  return column.type === "string"
    ? column.values.filter((text) => text !== null && /[\u0080-\uffff]/.test(text)).length
    : 0;
}
