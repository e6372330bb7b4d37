/**
 * What JSON Lines and LIBSVM share: a row to a line, naming its own columns. So a file is read through once to find
 * them all, and any line's end is a place to cut it.
 */
import { isAscii } from "node:buffer";
import { type Notices, note } from "../../columns/notices.ts";
import { KeelfitError } from "../../errors.ts";
import type { Resources } from "../../passes/resources.ts";
import type { ReadingOptions } from "../../spec/schema.ts";
import { type Range, readBytes, type SourceFile } from "../../storage/bytes.ts";
import { codePageNotices, decodeCell, isLegacy } from "../encoding.ts";
import {
  type ColumnRequest,
  evenRanges,
  type Format,
  type Inspected,
  type RawRows,
  type SparseRequest,
} from "../format.ts";
import { CR, LF, lineAt, MAX_RECORD_BYTES, overlongRecord } from "../text.ts";

const SURVEY_BYTES = 8 << 20;
const [SPACE, DELETE] = [32, 127];

export interface LineSyntax {
  /** What a column holds in a row that does not name it. */
  readonly absent: string | null;
  /** The first character of the lines that are no rows, besides blank ones. */
  readonly comment?: string;
  /** Finds a file's columns, from all its rows. */
  surveyor(file: string): {
    add(line: string): void;
    finish(): Pick<Inspected<unknown>, "columns" | "shapes" | "highestIndex">;
  };
  reader(
    inspected: Inspected<unknown>,
    request: readonly ColumnRequest[],
    rows: number,
    featureAt: SparseRequest["featureAt"] | undefined,
  ): {
    /** Returns what is wrong with the row, if anything, as the end of a sentence about it. */
    add(line: string, row: number): string | undefined;
    finish(): Pick<RawRows, "columns" | "sparse">;
  };
}

/** The rows of a range, until the thread's buffer is next used. Each is decoded on request, and so is soon garbage. */
interface Lines {
  /** In the file. */
  readonly offsets: readonly number[];
  textOf(row: number): string;
}

export interface LineLayout {
  readonly encoding: ReadingOptions["encoding"];
  /** CR in files from the old Mac OS, and LF in all others. */
  readonly lineEnd: number;
}

export function lineFormat(syntax: LineSyntax): Format<LineLayout> {
  async function rowsIn(
    file: SourceFile,
    range: Range,
    { encoding, lineEnd }: LineLayout,
    resources: Resources,
  ): Promise<Lines> {
    const from = Math.max(0, range.start - 1);
    const bytes = await readBytes(file, from, resources.buffer(range.end - from + MAX_RECORD_BYTES));
    // A line belongs to the range that it starts in.
    let start = range.start === 0 ? 0 : bytes.indexOf(lineEnd) + 1 || bytes.length;
    const [offsets, ends]: number[][] = [[], []];
    const isPlain = isAscii(bytes);
    const decode = (first: number, end: number): string =>
      (isPlain
        ? bytes.toString("latin1", first, end)
        : decodeCell(bytes.subarray(first, end), isLegacy(encoding))
      ).trim();
    for (let end = 0; from + start < range.end; start = end + 1) {
      end = bytes.indexOf(lineEnd, start);
      if (end < 0) end = bytes.length;
      if (end - start >= MAX_RECORD_BYTES) throw overlongRecord(file.name);
      const isPrinted = bytes[start] > SPACE && bytes[start] < DELETE;
      const first = isPrinted ? String.fromCharCode(bytes[start]) : decode(start, end).at(0);
      if (first === undefined || first === syntax.comment) continue;
      offsets.push(from + start);
      ends.push(end);
    }
    return { offsets, textOf: (row) => decode(offsets[row] - from, ends[row]) };
  }

  return {
    async inspect(file, { encoding }, partitionSize, resources) {
      const head = await readBytes(file, 0, resources.buffer(Math.min(file.size, MAX_RECORD_BYTES)));
      const layout = {
        encoding,
        lineEnd: head.subarray(0, -1).includes(LF) || !head.subarray(0, -2).includes(CR) ? LF : CR,
      };
      const notices = codePageNotices(head, file.name, encoding);
      const surveyor = syntax.surveyor(file.name);
      let rows = 0;
      for (const range of evenRanges(0, file.size, SURVEY_BYTES)) {
        const { offsets, textOf } = await rowsIn(file, range, layout, resources);
        for (const row of offsets.keys()) surveyor.add(textOf(row));
        rows += offsets.length;
      }
      const inspected = {
        file,
        ...surveyor.finish(),
        layout,
        absent: syntax.absent,
        bytesPerRow: file.size / rows,
      };
      return { inspected, ranges: rows > 0 ? evenRanges(0, file.size, partitionSize) : [], notices };
    },

    async read(inspected, range, request, options, resources, sparse) {
      const { file, layout } = inspected;
      const { offsets, textOf } = await rowsIn(file, range, layout, resources);
      const reader = syntax.reader(inspected, request, offsets.length, sparse?.featureAt);
      const malformed: number[] = [];
      for (const [row, offset] of offsets.entries()) {
        const problem = reader.add(textOf(row), row);
        if (problem && options.badRows !== "skip") {
          const place = `${file.name}, ${file.lineNoun ?? "line"} ${await lineAt(file, offset, layout.lineEnd)}`;
          throw new KeelfitError("data", `${place}: the row ${problem}. Mend the row, or set data.badRows to skip.`);
        }
        if (problem) malformed.push(row);
      }
      const notices: Notices = new Map();
      note(notices, "malformed", file.name, malformed.length);
      return { count: offsets.length, ...reader.finish(), malformed, notices };
    },

    async lineOf({ file, layout }, range, row, resources) {
      return lineAt(file, (await rowsIn(file, range, layout, resources)).offsets[row], layout.lineEnd);
    },
  };
}
