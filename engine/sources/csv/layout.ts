/** How a CSV file is written, from its first records. No column's type is decided here. */
import { type Notices, note } from "../../columns/notices.ts";
import { KeelfitError, quote } from "../../errors.ts";
import type { ReadingOptions } from "../../spec/schema.ts";
import type { SourceFile } from "../../storage/bytes.ts";
import {
  type DecimalSeparator,
  kindOfCell,
  ONE_COMMA_GROUP,
  parseNumber,
  signOf,
  swapMarks,
  withoutSign,
} from "../cells.ts";
import { decodeCell, isLegacy } from "../encoding.ts";
import { assertFewColumns } from "../format.ts";
import { isNamedBySql } from "../literals.ts";
import { CR, LF, MAX_RECORD_BYTES, overlongRecord } from "../text.ts";
import { measureFooter } from "./footer.ts";
import { type CsvRecord, cellBytes, cellsOf, doubleQuotes, isBlank, recordsOf, unquote } from "./grammar.ts";
import { assertNamesFit, countTitleRows, hasHeader, holdsNumbers, type Row } from "./header.ts";
import { isRepeat, isUnlikeRows } from "./repeats.ts";

export interface CsvLayout {
  readonly delimiter: string;
  /** Whether a quote inside quotes is written \", as Spark writes it. */
  readonly backslashes: boolean;
  /** The last byte of a line end: CR in files from the old Mac OS, and LF in all others. */
  readonly lineEnd: number;
  readonly decimalSeparator: DecimalSeparator;
  readonly encoding: ReadingOptions["encoding"];
  /** Where the first row starts, and the last one ends. */
  readonly dataStart: number;
  readonly dataEnd: number;
  /** The header, where a line like it is a repeat to skip: its bytes, as Latin-1. */
  readonly header?: string;
  /** Whether NULL_MARK is null. */
  readonly marksNulls: boolean;
  /** For each column, whether its first cells are decimals so varied that coding their text would be slow. */
  readonly continuous: readonly boolean[];
}

/** Null, in the dumps of Hive, MySQL and PostgreSQL. */
export const NULL_MARK = "\\N";

const CTRL_A = "\x01";
const DELIMITERS = [",", "\t", ";", "|", CTRL_A];
/** A first line that tells Excel the delimiter. */
const DECLARATION = /^"?sep=([^"\r\n])"?[,;\t]*[\r\n]/i;
const HIVE_PART = /(^|\/)\d{6}_\d[^/]*$/;
const SAMPLE_RECORDS = 200;
const SPARK_PART = /(^|\/)part-\d{5}-[\da-f]{8}-[^/]*$/;
export const HEAD_BYTES = MAX_RECORD_BYTES + 1024;

/**
 * @param head The file's first HEAD_BYTES, which this may change. No columns means an empty file.
 * @param tail Its last bytes.
 */
export function detectLayout(
  head: Buffer,
  tail: Buffer,
  { name, size }: SourceFile,
  options: ReadingOptions,
): { columns: string[]; layout: CsvLayout; notices: Notices } {
  const textStart = head.subarray(0, 3).equals(Buffer.from("\ufeff")) ? 3 : 0;
  const declared = DECLARATION.exec(head.toString("latin1", textStart, textStart + 256))?.[1];
  const start = skipLines(head, textStart, Math.max(options.skipRows ?? 0, declared ? 1 : 0));
  const tableIn = (delimiter: string, limit: number): Table => {
    const all = sample(head, delimiter, start, limit);
    assertFewColumns(all[0]?.cellEnds.length ?? 0, name);
    const rows = all.map((record) => cellsOf(head, record));
    const titles = countTitleRows(rows, options);
    const split = rows.filter((row) => row.length > 1).length / (rows.length || 1);
    return { delimiter, split, titles, records: all.slice(titles), rows: rows.slice(titles) };
  };
  const delimiter =
    options.delimiter ?? declared ?? bestOf(DELIMITERS.map((candidate) => tableIn(candidate, 60))).delimiter;
  const backslashes = options.escape ? options.escape === "\\" : usesBackslashes(head.subarray(start), delimiter, name);
  if (backslashes) doubleQuotes(head.subarray(start), delimiter);
  const table = tableIn(delimiter, SAMPLE_RECORDS);
  const { titles, records } = table;
  if (records.length === 0 && head.length === HEAD_BYTES) throw overlongRecord(name);
  // Only the first row's text matters. The others are looked at for numbers.
  const first = records[0]
    ? cellBytes(head, records[0]).map((cell) => unquote(decodeCell(cell, isLegacy(options.encoding))))
    : [];
  assertIsTable(first, table, name, options);

  const notices: Notices = new Map();
  const { header, skipsRepeats, marksNulls, body } = partHeader(first, table, name, options, notices);
  let decimalSeparator = options.decimalSeparator ?? detectDecimalSeparator(body.flat(), delimiter);
  if (decimalSeparator === "unsure") {
    decimalSeparator = detectDecimalSeparator(tableIn(delimiter, 25 * SAMPLE_RECORDS).rows.flat(), delimiter);
  }
  note(notices, "titles", name, titles);
  if (decimalSeparator === "unsure" && delimiter === ";") {
    note(notices, "pointOrGroup", name, body.flat().filter((cell) => ONE_COMMA_GROUP.test(swapMarks(cell))).length);
  }
  const continuous = first.map((_, i) =>
    isContinuous(
      body.map((row) => row[i] ?? ""),
      decimalSeparator,
    ),
  );
  const lineEnd = records[0] && head[records[0].next - 1] === CR ? CR : LF;
  const dataStart = (header ? records[0]?.next : records[0]?.start) ?? head.length;
  const footerBytes = measureFooter(tail, { delimiter, lineEnd }, body, { name, options, notices });
  const line = skipsRepeats && head.toString("latin1", records[0].start, records[0].end);
  return {
    columns: first.map((cell, i) => options.names?.[i] ?? ((header && cell) || `_c${i}`)),
    layout: {
      delimiter,
      backslashes,
      lineEnd,
      decimalSeparator,
      encoding: options.encoding,
      dataStart,
      dataEnd: Math.max(dataStart, size - footerBytes),
      header: line || undefined,
      marksNulls,
      continuous,
    },
    notices,
  };
}

/** The first records under one delimiter, but for any titles. */
interface Table {
  readonly delimiter: string;
  /** The share of the records, titles included, that have more than one cell. */
  readonly split: number;
  readonly titles: number;
  readonly records: readonly CsvRecord[];
  readonly rows: readonly string[][];
}

/** Whether there is a header, and the rows below it without its repeats, and with NULL_MARK as an empty cell. */
function partHeader(
  first: Row,
  { delimiter, rows }: Table,
  name: string,
  options: ReadingOptions,
  notices: Notices,
): { header: boolean; skipsRepeats: boolean; marksNulls: boolean; body: Row[] } {
  const unmarked = rows.map((row) => row.map((cell) => (cell === NULL_MARK ? "" : cell)));
  const below = unmarked.slice(1);
  const isDump = first.includes(NULL_MARK) || (delimiter === CTRL_A && HIVE_PART.test(name));
  const header = isDump ? options.header === true : hasHeader([first, ...below], options, name, notices);
  const mayMark = !isNamedBySql(NULL_MARK, options);
  if (!header) return { header, skipsRepeats: false, marksNulls: mayMark, body: unmarked };
  const isFiltered = first.some((cell) => isNamedBySql(cell, options, true));
  const skipsRepeats = rows.length > 0 && !isFiltered && isUnlikeRows(rows[0], below);
  const body = below.filter((row) => !(skipsRepeats && isRepeat(row, rows[0])));
  // In a file that a person might have written, the mark is text unless it stands among numbers.
  const isAmongNumbers = (column: number): boolean =>
    rows.some((row) => row[column] === NULL_MARK) && holdsNumbers(body, column);
  const marksNulls =
    mayMark && ([CTRL_A, "\t"].includes(delimiter) || first.some((_, column) => isAmongNumbers(column)));
  return { header, skipsRepeats, marksNulls, body };
}

function assertIsTable(
  first: readonly string[],
  { records, rows }: Table,
  name: string,
  options: ReadingOptions,
): void {
  const refuse = (message: string): KeelfitError => new KeelfitError("data", message);
  if (first.some((cell) => cell.includes("\0"))) {
    throw refuse(`${name} is not text. Keelfit reads CSV, JSON, LIBSVM, Excel, Parquet and Arrow IPC.`);
  }
  assertFewColumns(first.length, name);
  // A mark that is twice in the first row, and in every other row too, is a delimiter of some other kind.
  const mark =
    first.length === 1 &&
    !options.delimiter &&
    /([^\p{L}\p{N}\s"']{2,}|[^\p{L}\p{N}\s"'_./()-]|þ).+\1/u.exec(first[0])?.[1];
  if (mark && rows.length > 1 && rows.every(([cell]) => cell.includes(mark))) {
    const remedy =
      mark.length === 1 && mark < "\x7f"
        ? "Set data.delimiter."
        : "Save it with commas: a delimiter must be one ASCII character.";
    throw refuse(`${name} seems to have ${quote(mark)} between its cells. ${remedy}`);
  }
  if (records[0]?.fault === "unclosedQuote") {
    throw refuse(`${name} opens a quote in its first row and never closes it. Close the quote.`);
  }
  if (records[0]?.fault) {
    throw refuse(`${name} has text after a closing quote in its first row. Write a quote inside quotes as "".`);
  }
  assertNamesFit(options.names, first.length, name);
}

function skipLines(head: Buffer, from: number, lines: number): number {
  let at = from;
  for (let left = lines; left > 0 && at < head.length; at++) {
    if (head[at] === LF || (head[at] === CR && head[at + 1] !== LF)) left--;
  }
  return at;
}

/** The first records that are not blank, and that the end of `head` has not cut short. */
function sample(head: Buffer, delimiter: string, start: number, limit: number): CsvRecord[] {
  const records: CsvRecord[] = [];
  for (const record of recordsOf(head, delimiter, start)) {
    if (records.length === limit || record.next === HEAD_BYTES) break;
    if (!isBlank(head, record)) records.push(record);
  }
  return records;
}

/** Of the delimiters that split the table's first record, the one in most records, and then with most of one width. */
function bestOf(tables: readonly Table[]): Table {
  const scored = tables.map((table) => {
    const cells = table.rows[0]?.length ?? 1;
    const agreeing = table.records.filter((record) => !record.fault && record.cellEnds.length === cells).length;
    return {
      table,
      cells,
      split: cells > 1 ? table.split : -1,
      agreement: agreeing / (table.titles + table.records.length || 1),
    };
  });
  return scored.sort(
    (a, b) => b.split - a.split || (a.split < 0 ? 0 : b.agreement - a.agreement) || b.cells - a.cells,
  )[0].table;
}

/** By which reading leaves fewer records at fault, and else by whether Spark wrote the file. */
function usesBackslashes(head: Buffer, delimiter: string, name: string): boolean {
  const faultsIn = (text: Buffer): number => {
    const records = sample(text, delimiter, 0, Infinity);
    return records.filter(({ fault, cellEnds }) => fault || cellEnds.length !== records[0].cellEnds.length).length;
  };
  const gain = head.includes('\\"') ? faultsIn(head) - faultsIn(doubleQuotes(Buffer.from(head), delimiter)) : 0;
  return gain === 0 ? SPARK_PART.test(name) : gain > 0;
}

/** By the cells that are numbers under one mark alone: 1,5 and 1.234,5 against 1.5 and 1,234,567. */
function detectDecimalSeparator(cells: readonly string[], delimiter: string): DecimalSeparator {
  const isNumber = (cell: string, separator: DecimalSeparator): boolean => !Number.isNaN(parseNumber(cell, separator));
  // Brackets alone may hold a pair, as in (3,4).
  const marked = cells.filter((cell) => /[.,]/.test(cell)).map((cell) => (signOf(cell) ? withoutSign(cell) : cell));
  // An address such as 192.168.100.200 is no sign of anything.
  const commas = marked.filter((cell) => cell.includes(",") && isNumber(cell, ",") && !isNumber(cell, ".")).length;
  const points = marked.filter((cell) => isNumber(cell, ".") && !isNumber(cell, ",")).length;
  if (delimiter === ",") return commas > 0 && points === 0 ? "," : ".";
  return commas > points ? "," : points > 0 ? "." : "unsure";
}

function isContinuous(cells: readonly string[], decimalSeparator: DecimalSeparator): boolean {
  if (new Set(cells).size < SAMPLE_RECORDS / 2) return false;
  const kinds = new Set(cells.filter((cell) => cell !== "").map((cell) => kindOfCell(cell, { decimalSeparator })));
  return (
    kinds.has("double") && [...kinds].every((kind) => kind === "integer" || kind === "double" || kind === "nullWord")
  );
}
