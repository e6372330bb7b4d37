/** Totals and notes below a table, as reports and spreadsheets have them. */
import { type Notices, note } from "../../columns/notices.ts";
import { total } from "../../passes/sums.ts";
import type { ReadingOptions } from "../../spec/schema.ts";
import { isNullWord } from "../cells.ts";
import { isNamedBySql } from "../literals.ts";
import { type CsvRecord, cellsOf, QUOTE, recordsOf } from "./grammar.ts";
import { isValue, numberIn, type Row } from "./header.ts";

/** How much of a file's end is looked at. */
export const [TAIL_BYTES, FOOTER_LINES] = [1 << 14, 20];

const TOTAL = /^(grand |sub-?)?(totals?|totale|totaal|sum|summe|suma|gesamt(summe)?|итого|合計|合计|总计):?$/i;
const NOTE = /^(#|\*|\(?\d+ rows?( affected| selected)?\)?\.?$|\p{L}.*[\s:])/iu;

/**
 * The bytes of a CSV file's footer. Reading from the end, a line is known to be a whole record only while each has its
 * quotes in pairs.
 */
export function measureFooter(
  tail: Buffer,
  { delimiter, lineEnd }: { delimiter: string; lineEnd: number },
  body: readonly Row[],
  { name, options, notices }: { name: string; options: ReadingOptions; notices: Notices },
): number {
  const records: CsvRecord[] = [];
  for (let end = tail.length; end > 1 && records.length < FOOTER_LINES; ) {
    const start = tail.lastIndexOf(lineEnd, end - 2) + 1;
    const [record] = recordsOf(tail.subarray(0, end), delimiter, start);
    const quotes = tail.subarray(start, end).filter((byte) => byte === QUOTE).length;
    if (start === 0 || record.fault || quotes % 2 === 1) break;
    records.unshift(record);
    end = start;
  }
  const rows = records.map((record) => cellsOf(tail, record));
  const isFiltered = (row: Row): boolean =>
    (isTotal(row) || isNote(row)) && isNamedBySql(row.find(Boolean) ?? "", options);
  const count = countFooterRows(body, rows.slice(rows.findLastIndex(isFiltered) + 1), name, notices);
  return count === 0 ? 0 : tail.length - records[records.length - count].start;
}

/**
 * How many of the last rows are no data. They are left out only on evidence, and a mere doubt is a warning.
 * @param body The table's first rows, which may be all of them.
 * @param tail Its last rows, in their order.
 * @param totals Those of `tail` that are known to be totals.
 */
export function countFooterRows(
  body: readonly Row[],
  tail: readonly Row[],
  name: string,
  notices: Notices,
  totals: readonly Row[] = [],
): number {
  const isEmpty = (row: Row): boolean => row.every((cell) => cell === "");
  const last = tail.filter((row) => !isEmpty(row));
  const footer: Row[] = [];
  for (let row = last.pop(); row && (totals.includes(row) || isTotal(row) || isNote(row)); row = last.pop())
    footer.push(row);
  if (footer.length === 0) return 0;
  const written = new Set(footer.map((row) => JSON.stringify(row)));
  const data = body.filter((row) => !isEmpty(row) && !written.has(JSON.stringify(row)));
  if (data.length < 2 || data[0].length < 2) return 0;

  const doubt = footer.findIndex((row) => !totals.includes(row) && !standsOut(row, data));
  const certain = doubt < 0 ? footer : footer.slice(0, doubt);
  note(notices, "footer", name, certain.length);
  if (doubt >= 0 && isTotal(footer[doubt]) && !data.some(isTotal)) note(notices, "doubtfulTotals", name, 1);
  if (certain.length === 0) return 0;
  const first = tail.lastIndexOf(certain[certain.length - 1]);
  return tail.length - 1 - tail.slice(0, first).findLastIndex((row) => !isEmpty(row));
}

function isTotal(row: Row): boolean {
  const [label = "", ...others] = row.filter((cell) => cell !== "");
  return TOTAL.test(label) && others.some(isValue);
}

function isNote([first, ...others]: Row): boolean {
  return NOTE.test(first) && !isValue(first) && others.every((cell) => cell === "");
}

/** Whether its words are in a column of numbers or dates, or else its numbers are sums of those above. */
function standsOut(row: Row, data: readonly Row[]): boolean {
  const columnAt = (place: number): string[] =>
    data.map((cells) => cells[place] ?? "").filter((cell) => cell !== "" && !isNullWord(cell));
  const labels = columnAt(row.findIndex((cell) => cell !== ""));
  if (labels.length > 0 && labels.every(isValue)) return true;
  // A number may well equal the only other one in its column by chance.
  const isSum = (cell: string, place: number): boolean =>
    Math.abs(total(columnAt(place).map(numberIn)) / numberIn(cell) - 1) < 1e-6 &&
    columnAt(place).filter((above) => numberIn(above) !== 0).length > 1;
  return isTotal(row) && !data.some(isTotal) && row.some(isSum);
}
