/** Where a table starts, and whether its first row holds names, from the cells of a file's first rows. */
import { counted, KeelfitError } from "../../errors.ts";
import { isNullWord, kindOfCell, PLAIN, parseNumber } from "../cells.ts";

type Row = readonly string[];

const COMMENT = /^(#|\/\/|~ )/;
const YEAR = /^(1[89]|2[01])\d\d$/;

function isNumber(cell: string): boolean {
  return !Number.isNaN(parseNumber(cell, ".")) || !Number.isNaN(parseNumber(cell, ","));
}

function isTime(cell: string): boolean {
  return /^(date|timestamp)$/.test(kindOfCell(cell, PLAIN));
}

/** The cells up to the last that is not empty. */
function filled(row: Row): number {
  return row.findLastIndex((cell) => cell !== "") + 1;
}

/** Rows of titles or comments above the header: they start with words, and are far narrower than the table. */
export function countTitleRows(rows: readonly Row[]): number {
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

/** `doubtful` is a header that holds numbers or dates, as a row of data would. */
export function kindOfFirstRow(
  [first = [], ...body]: readonly Row[],
  names: readonly string[] | undefined,
): "header" | "doubtful" | "data" {
  const isAbove = (is: (cell: string) => boolean, column: number): boolean => {
    const cells = body.map((row) => row[column] ?? "").filter((cell) => cell !== "" && !isNullWord(cell));
    return cells.length > 0 && cells.every(is);
  };
  const aboveNumbers = first.filter((_, column) => isAbove(isNumber, column));
  if (names) {
    // `names` may be there to rename a header, which shows as words above every column of numbers.
    const isRenamed =
      aboveNumbers.length > 1 && aboveNumbers.every((cell) => cell && kindOfCell(cell, PLAIN) === "text");
    return isRenamed || first.every((cell, i) => cell.toLowerCase() === names[i].toLowerCase()) ? "header" : "data";
  }
  const given = first.filter((cell) => cell !== "");
  // pandas numbers the columns of a frame that has no names.
  if (body.length > 0 && given.every((cell, i) => cell === String(i))) return "header";
  if (given.every((cell) => isNumber(cell) || isTime(cell))) return "data";
  const values = given.filter((cell) => isNumber(cell) || isTime(cell));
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
