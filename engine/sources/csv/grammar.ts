/**
 * Where CSV records and cells begin and end. A kernel finds the same places far sooner in text that is regular.
 *
 * A quote opens a cell only at the cell's start, after any spaces. Inside, a doubled quote is a
 * quote, and delimiters and line breaks are text. LF, CRLF and CR all end a record.
 */
import { decodeCell } from "../encoding.ts";
import { CR, LF } from "../text.ts";

export const QUOTE = 34;
const SPACE = 32;
const BACKSLASH = 92;

const CELL_START = 0;
const PLAIN = 1;
const QUOTED = 2;
/** Just after a quote in a quoted cell: the cell has closed, unless another quote follows. */
const CLOSED = 3;
const CLOSED_SPACE = 4;
/** Text after a closing quote. The cell is malformed, but still ends at the next delimiter. */
const BROKEN = 5;
/** Just after a backslash in a quoted cell, in a file that escapes with them. */
const ESCAPED = 6;
const STATES = 7;

const tables = new Map<string, Uint8Array>();

/** The next state, at `state << 8 | byte`. */
function transitions(delimiter: string, backslashes = false): Uint8Array {
  let table = tables.get(delimiter + backslashes);
  if (table) return table;
  table = new Uint8Array(STATES << 8);
  const otherwise = [PLAIN, PLAIN, QUOTED, BROKEN, BROKEN, BROKEN, QUOTED];
  for (let state = 0; state < STATES; state++) table.fill(otherwise[state], state << 8, (state + 1) << 8);
  table[(CELL_START << 8) | SPACE] = CELL_START;
  table[(CELL_START << 8) | QUOTE] = QUOTED;
  table[(QUOTED << 8) | QUOTE] = CLOSED;
  table[(CLOSED << 8) | QUOTE] = QUOTED;
  table[(CLOSED << 8) | SPACE] = CLOSED_SPACE;
  table[(CLOSED_SPACE << 8) | SPACE] = CLOSED_SPACE;
  if (backslashes) table[(QUOTED << 8) | BACKSLASH] = ESCAPED;
  for (let state = 0; state < ESCAPED; state++) {
    if (state !== QUOTED) for (const end of [delimiter.charCodeAt(0), LF, CR]) table[(state << 8) | end] = CELL_START;
  }
  tables.set(delimiter + backslashes, table);
  return table;
}

/** What a run of whole lines holds, if it starts inside quotes or if it starts outside. */
export interface QuoteScan {
  endsQuoted: boolean;
  /** Where the first record ends, or -1 if it does not. */
  firstEnd: number;
  /** Whether a record of several lines has too few cells, or text after a closing quote. Such a one cannot be skipped. */
  isRefused: boolean;
}

export interface Dialect {
  readonly delimiter: string;
  readonly lineEnd: number;
  readonly backslashes: boolean;
}

export function scanQuotes(bytes: Buffer, dialect: Dialect, columns: number, startsQuoted: boolean): QuoteScan {
  const { delimiter, lineEnd, backslashes } = dialect;
  if (!bytes.includes(QUOTE)) {
    return {
      endsQuoted: startsQuoted,
      firstEnd: startsQuoted ? -1 : bytes.indexOf(lineEnd) + 1 || -1,
      isRefused: false,
    };
  }
  const [table, separator] = [transitions(delimiter, backslashes), delimiter.charCodeAt(0)];
  let [state, firstEnd, isRefused] = [startsQuoted ? QUOTED : CELL_START, -1, false];
  let [cells, hasBreak, isBroken] = [startsQuoted ? columns : 1, startsQuoted, false];
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at];
    state = table[(state << 8) | byte];
    if (state === QUOTED) hasBreak ||= byte === lineEnd;
    else if (state === BROKEN) isBroken = true;
    else if (byte === separator) cells++;
    else if (byte === LF || byte === CR) {
      if (firstEnd < 0 && byte === lineEnd) firstEnd = at + 1;
      isRefused ||= hasBreak && (isBroken || cells < columns);
      [cells, hasBreak, isBroken] = [1, false, false];
    }
  }
  return { endsQuoted: state === QUOTED, firstEnd, isRefused };
}

/**
 * Rewrites backslash escapes, in place, as all else here expects. A cell that gets shorter is followed by spaces, so
 * every record stays where it was.
 */
export function doubleQuotes(bytes: Buffer, delimiter: string): Buffer {
  if (!bytes.includes(BACKSLASH)) return bytes;
  const table = transitions(delimiter);
  let length = 0;
  for (let at = 0, state = CELL_START; at < bytes.length; at++) {
    const [byte, next] = [bytes[at], bytes[at + 1]];
    if (state === QUOTED && byte === BACKSLASH && (next === QUOTE || next === BACKSLASH)) {
      if (next === QUOTE) bytes[length++] = QUOTE;
      bytes[length++] = bytes[++at];
      continue;
    }
    state = table[(state << 8) | byte];
    if (state === CELL_START) while (length < at) bytes[length++] = SPACE;
    bytes[length++] = byte;
  }
  return bytes.fill(SPACE, length);
}

export interface CsvRecord {
  start: number;
  /** Before the line end. */
  end: number;
  /** After the line end. */
  next: number;
  /** Where each cell ends. The next one starts a byte later. */
  cellEnds: number[];
  fault?: "unclosedQuote" | "textAfterQuote";
}

/** Every record of `bytes` from `from` on, blank ones included. */
export function* recordsOf(bytes: Buffer, delimiter: string, from = 0): Generator<CsvRecord> {
  const table = transitions(delimiter);
  const separator = delimiter.charCodeAt(0);
  for (let start = from; start < bytes.length; ) {
    const cellEnds: number[] = [];
    let state = CELL_START;
    let fault: CsvRecord["fault"];
    let end = start;
    for (; end < bytes.length; end++) {
      const byte = bytes[end];
      state = table[(state << 8) | byte];
      if (state === BROKEN) fault = "textAfterQuote";
      if (state !== CELL_START) continue;
      if (byte === separator) cellEnds.push(end);
      else if (byte !== SPACE) break;
    }
    cellEnds.push(end);
    const next = Math.min(bytes.length, end + (bytes[end] === CR && bytes[end + 1] === LF ? 2 : 1));
    yield { start, end, next, cellEnds, fault: state === QUOTED ? "unclosedQuote" : fault };
    start = next;
  }
}

/** The bytes of each cell, without the spaces around it but with its quotes. */
export function cellBytes(bytes: Buffer, { start, cellEnds }: CsvRecord): Buffer[] {
  return cellEnds.map((cellEnd, i) => {
    let [from, to] = [i === 0 ? start : cellEnds[i - 1] + 1, cellEnd];
    while (from < to && bytes[from] === SPACE) from++;
    while (from < to && bytes[to - 1] === SPACE) to--;
    return bytes.subarray(from, to);
  });
}

/** Text that is not UTF-8 is taken as Latin-1, which is near enough to tell words from numbers. */
export function cellsOf(head: Buffer, { start, end, cellEnds }: CsvRecord): string[] {
  const text = head.toString("latin1", start, end);
  return cellEnds.map((cellEnd, i) => {
    const cell = text.slice(i === 0 ? 0 : cellEnds[i - 1] + 1 - start, cellEnd - start);
    return unquote((/[\xc2-\xf4]/.test(cell) ? decodeCell(Buffer.from(cell, "latin1"), false) : cell).trim());
  });
}

export function unquote(cell: string): string {
  return (
    cell.length > 1 && cell.startsWith('"') && cell.endsWith('"') ? cell.slice(1, -1).replaceAll('""', '"') : cell
  ).trim();
}

export function isBlank(bytes: Buffer, { start, end }: CsvRecord): boolean {
  for (let at = start; at < end; at++) if (bytes[at] !== SPACE) return false;
  return true;
}
