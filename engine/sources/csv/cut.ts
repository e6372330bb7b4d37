/**
 * Moves the edges of a block of CSV to record boundaries, exactly, from the bytes near them.
 *
 * Whether a line break ends a record depends on every quote before it. But a line starts in one of only two states,
 * inside quotes or not, so the lines before it are scanned under both, further back until the two agree or one gives a
 * record that would fail the job. In a file that does have such a record, the block in which it starts fails.
 */
import type { Range } from "../../storage/bytes.ts";
import { MAX_RECORD_BYTES, overlongRecord } from "../text.ts";
import { QUOTE, scanQuotes } from "./grammar.ts";
import type { CsvLayout } from "./layout.ts";

/** Most edges are settled by this many bytes on each side. */
export const NEAR_BYTES = 1 << 14;
const FAR_BYTES = MAX_RECORD_BYTES + 1;
const REACHES = [NEAR_BYTES, FAR_BYTES];

export interface CsvText {
  readonly name: string;
  readonly layout: CsvLayout;
  readonly columns: number;
  /** The bytes are valid until the next call. */
  read(start: number, end: number): Promise<Buffer>;
}

/** The records that start in a block. There may be none, if it is shorter than a record. */
export async function recordsIn(text: CsvText, block: Range): Promise<Range> {
  const [first, last] = [await lineFrom(text, block.start), await lineFrom(text, block.end)];
  // Text with no quotes is best known by looking into the block, whose bytes are needed anyway.
  const start = (await hasQuoteAhead(text, first)) ? await recordFrom(text, first) : first;
  return { start, end: Math.max(start, await recordFrom(text, last)) };
}

function ahead({ layout, read }: CsvText, start: number, reach: number): Promise<Buffer> {
  return read(start, Math.min(layout.dataEnd, start + reach));
}

async function hasQuoteAhead(text: CsvText, line: number): Promise<boolean> {
  for (const reach of line === text.layout.dataStart ? [] : REACHES) {
    if ((await ahead(text, line, reach)).includes(QUOTE)) return true;
  }
  return false;
}

async function lineFrom(text: CsvText, offset: number): Promise<number> {
  const { dataStart, dataEnd, lineEnd } = text.layout;
  if (offset === dataStart || offset === dataEnd) return offset;
  return seek(text, offset - 1, (bytes) => (bytes.includes(lineEnd) ? bytes.indexOf(lineEnd) + 1 : -1));
}

async function recordFrom(text: CsvText, line: number): Promise<number> {
  if (line === text.layout.dataEnd || !(await startsQuoted(text, line))) return line;
  return seek(text, line, (bytes) => scanQuotes(bytes, text.layout, text.columns, true).firstEnd);
}

/** @param find Gives a place in the bytes from `start`, or -1. The end of the rows then does instead. */
async function seek(text: CsvText, start: number, find: (bytes: Buffer) => number): Promise<number> {
  for (const reach of REACHES) {
    const bytes = await ahead(text, start, reach);
    const found = find(bytes);
    if (found >= 0 || bytes.length < reach) return start + (found >= 0 ? found : bytes.length);
  }
  throw overlongRecord(`${text.name}, near byte ${start},`);
}

async function startsQuoted({ layout, columns, read }: CsvText, line: number): Promise<boolean> {
  const { dataStart, lineEnd } = layout;
  // The answer if the line at `from` starts outside quotes or inside, and in that case how far its record goes on.
  let [ifOutside, ifInside, openBytes] = [false, true, 0];
  for (let from = line, reach = NEAR_BYTES; from > dataStart; reach = Math.min(4 * reach, FAR_BYTES)) {
    const start = Math.max(dataStart, from - reach);
    const bytes = await read(start, from);
    const lines = start === dataStart ? bytes : bytes.subarray(bytes.indexOf(lineEnd) + 1);
    const [outside, inside] = [false, true].map((isQuoted) => scanQuotes(lines, layout, columns, isQuoted));
    [ifOutside, ifInside] = [outside, inside].map(({ endsQuoted }) => (endsQuoted ? ifInside : ifOutside));
    openBytes = inside.firstEnd >= 0 ? inside.firstEnd : openBytes + lines.length;
    const isTooLong = Math.max(openBytes, bytes.length - lines.length) > MAX_RECORD_BYTES;
    if (ifOutside === ifInside || inside.isRefused || isTooLong) break;
    if (outside.isRefused) return ifInside;
    from -= lines.length;
  }
  return ifOutside;
}
