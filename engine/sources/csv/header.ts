/** Where a table starts, and whether its first row holds names, from the cells of a file's first rows. */

import { type Notices, note } from "../../columns/notices.ts";
import { counted, KeelfitError } from "../../errors.ts";
import type { ReadingOptions } from "../../spec/schema.ts";
import { isNullWord, kindOfCell, PLAIN, parseNumber, signOf, withoutSign } from "../cells.ts";

export type Row = readonly string[];

const COMMENT = /^(#|\/\/|~ )/;
const YEAR = /^(1[89]|2[01])\d\d$/;

/** Under either decimal mark. */
export function numberIn(cell: string): number {
  const bare = withoutSign(cell);
  const pointed = parseNumber(bare, ".");
  return Number.isNaN(pointed) ? parseNumber(bare, ",") : pointed;
}

function isNumber(cell: string): boolean {
  return !Number.isNaN(numberIn(cell));
}

/** A number or a time, as a name seldom is. */
export function isValue(cell: string): boolean {
  return isNumber(cell) || isTime(cell);
}

function isTime(cell: string): boolean {
  return /^(date|timestamp)$/.test(kindOfCell(cell, PLAIN));
}

/** The cells up to the last that is not empty. */
function filled(row: Row): number {
  return row.findLastIndex((cell) => cell !== "") + 1;
}

/** Rows of titles or comments above the table, unless `skipRows` says how many there are. */
export function countTitleRows(rows: readonly Row[], { skipRows, header, names }: ReadingOptions): number {
  if (skipRows !== undefined) return 0;
  const narrow = countNarrowRows(rows);
  const count = narrow + Number(header !== false && namesGroups(rows.slice(narrow)));
  if (header ?? (!names || kindOfFirstRow(rows.slice(count), names) === "header")) return count;
  // With no header to mark where the table starts, a row of its full width may be data with many nulls.
  return rows.slice(0, count).findLastIndex((row) => row.length < rows[count].length) + 1;
}

/** Whether the first row has names for groups of columns, with gaps where cells were merged, above those of the columns. */
function namesGroups(rows: readonly Row[]): boolean {
  const [first = [], second = []] = rows;
  const isHeader = !second.includes("") && new Set(second).size === second.length && wordsAboveNumbers(rows) > 1;
  return isHeader && first.slice(1).includes("") && !first.some((cell) => isValue(cell) && !YEAR.test(cell));
}

/** They start with words, and are far narrower than the table. */
function countNarrowRows(rows: readonly Row[]): number {
  const widths = rows.filter((row) => filled(row) > 0 && !COMMENT.test(row[0])).map(filled);
  const width = widths.sort((a, b) => a - b)[widths.length >> 1] ?? 1;
  const isWords = (row: Row | undefined): boolean =>
    row?.every((cell) => !isNumber(cell) || YEAR.test(cell)) === true && !isNumber(row[0]);
  // A header may start with # too. So a wide comment is one only above words that are themselves above numbers.
  const comments = rows.findIndex((row) => !COMMENT.test(row[0]));
  const namesFollow = isWords(rows[comments]) && !rows.slice(comments).every(isWords);
  // R writes a header with one cell fewer than its rows.
  const isNarrow = (row: Row): boolean => filled(row) <= width / 2 || row.length < width - 1;
  const count = rows.findIndex((row, at) => isNumber(row[0]) || !(isNarrow(row) || (at < comments && namesFollow)));
  if (count <= 0) return 0;
  if (isWords(rows[count]) || rows.slice(0, count).every((row) => row.length === 1)) return count;
  // Numbers follow, so the last narrow row is the header, and it is the rows below that are at fault.
  return count - 1;
}

/** Whether the first row holds names, with notices of any doubt. */
export function hasHeader(rows: readonly Row[], options: ReadingOptions, name: string, notices: Notices): boolean {
  const kind = options.header === undefined ? kindOfFirstRow(rows, options.names) : undefined;
  const header = options.header ?? kind !== "data";
  note(notices, "doubtfulHeader", name, Number(kind === "doubtful"));
  note(notices, "secondHeader", name, Number(header && wordsAboveNumbers(rows) > 0));
  return header;
}

/** Units, or the names below the names of groups: no number in the second row, and words above columns of numbers. */
function wordsAboveNumbers([, second = [], ...body]: readonly Row[]): number {
  const isWord = (cell: string): boolean => cell !== "" && !isNullWord(cell) && !cell.startsWith("#");
  return second.some(isValue) ? 0 : second.filter((cell, column) => isWord(cell) && holdsNumbers(body, column)).length;
}

export function holdsNumbers(rows: readonly Row[], column: number): boolean {
  const cells = rows.map((row) => row[column] ?? "").filter((cell) => cell !== "" && !isNullWord(cell));
  return cells.length > 0 && cells.every(isNumber);
}

/** `doubtful` is a header that holds numbers or dates, as a row of data would. */
function kindOfFirstRow(
  [first = [], ...body]: readonly Row[],
  names: readonly string[] | undefined,
): "header" | "doubtful" | "data" {
  const aboveNumbers = first.filter((_, column) => holdsNumbers(body, column));
  if (names) {
    // `names` may be there to rename a header, which shows as words above every column of numbers.
    const isRenamed =
      aboveNumbers.length > 1 && aboveNumbers.every((cell) => cell && kindOfCell(cell, PLAIN) === "text");
    return isRenamed || first.every((cell, i) => cell.toLowerCase() === names[i]?.toLowerCase()) ? "header" : "data";
  }
  const given = first.filter((cell) => cell !== "");
  // pandas numbers the columns of a frame that has no names.
  if (body.length > 0 && given.every((cell, i) => cell === String(i))) return "header";
  const values = given.filter(isValue);
  // Quantiles and price bands are named 25% and $10.
  if (values.length > 0 && values.every((cell) => signOf(cell) !== "")) {
    const isAboveItsLike = (cell: string, column: number): boolean =>
      signOf(cell) === "" || body.some((row) => signOf(row[column] ?? "") === signOf(cell));
    if (!first.every(isAboveItsLike)) return "header";
    if (values.length < given.length) return "doubtful";
  }
  if (given.every(isValue)) return "data";
  if (values.length === 0 || aboveNumbers.some((cell) => /\p{L}/u.test(cell) && !isNumber(cell) && !isNullWord(cell))) {
    return "header";
  }
  // Wide tables often have a column for each year.
  const mayBeNames =
    aboveNumbers.length === 0 || aboveNumbers.some((cell) => cell !== "" && !isNullWord(cell) && !isNumber(cell));
  return mayBeNames || values.every((cell) => YEAR.test(cell)) ? "doubtful" : "data";
}

export function assertNamesFit(names: readonly string[] | undefined, columns: number, file: string): void {
  if (!names || columns === 0 || names.length === columns) return;
  const has = counted(columns, "column");
  throw new KeelfitError("data", `data.names lists ${names.length} names but ${file} has ${has}. List one for each.`);
}
