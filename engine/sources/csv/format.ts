/** CSV, and other delimited text. */
import { rowCount } from "../../columns/coding.ts";
import type { Column } from "../../columns/column.ts";
import { mergeNotices, type Notices, note } from "../../columns/notices.ts";
import { KeelfitError } from "../../errors.ts";
import type { Resources } from "../../passes/resources.ts";
import { type Range, readAt, readBytes, withPath } from "../../storage/bytes.ts";
import { codePageNotices } from "../encoding.ts";
import { evenRanges, type Format, type Inspected, positionsOf } from "../format.ts";
import { lineAt } from "../text.ts";
import { NEAR_BYTES, recordsIn } from "./cut.ts";
import { TAIL_BYTES } from "./footer.ts";
import { doubleQuotes, recordsOf } from "./grammar.ts";
import { type CsvLayout, detectLayout, HEAD_BYTES, NULL_MARK } from "./layout.ts";
import { readCells } from "./reader.ts";
import { kindOf } from "./rows.ts";

type CsvFile = Inspected<CsvLayout>;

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
    const { file, layout } = inspected;
    const wanted = positions.map((position) => ({
      position,
      isParsed: layout.continuous[position] && !wantedAsText.has(position),
    }));
    const nullValues = [...(options.nullValues ?? []), ...(layout.marksNulls ? [NULL_MARK] : [])];
    const rules = { ...layout, nullValues, skipsBad: options.badRows === "skip" };
    const read = await withRecords(inspected, block, resources, async (path, range) =>
      readCells({ path, range, layout, columns: inspected.columns.length }, wanted, rules),
    );
    if ("fault" in read) {
      const { offset, problem, isSkippable } = read.fault;
      const line = await lineAt(file, offset, layout.lineEnd);
      const remedy = isSkippable ? "Mend the row, or set data.badRows to skip." : "Mend its quotes.";
      throw new KeelfitError("data", `${file.name}, line ${line}: the row ${problem}. ${remedy}`);
    }

    const { columns, malformed, repeats, guessedEncoding } = read;
    const notices: Notices = new Map();
    note(notices, "repeatedHeader", file.name, repeats);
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
      if (layout.backslashes) doubleQuotes(bytes, layout.delimiter);
      let [offset, left] = [0, row];
      for (const record of recordsOf(bytes, layout.delimiter)) {
        offset = record.start;
        if (kindOf(bytes, record, layout, inspected.columns.length) === "row" && left-- === 0) break;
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

function withoutNullMarks(column: Column): Column {
  if (column.type !== "string") return column;
  return { ...column, values: column.values.map((cell) => (cell?.trim() === NULL_MARK ? null : cell)) };
}

function nonAsciiValues(column: Column): number {
  return column.type === "string"
    ? column.values.filter((text) => text !== null && /[\u0080-\uffff]/.test(text)).length
    : 0;
}
