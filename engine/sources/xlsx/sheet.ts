/** A sheet's table as JSON Lines, which tells text from numbers as a sheet does. */
import type { Chunks, SourceFile } from "../../storage/bytes.ts";
import type { SheetTable } from "../../storage/layer.ts";
import { MAX_RECORD_BYTES } from "../text.ts";
import { overlongRow, type Row, rowsOf } from "./rows.ts";
import { openWorkbook } from "./workbook.ts";

/** Ends the line of a row whose formulas sum up the columns. To JSON it is nothing. */
export const TOTAL_MARK = " ";
/** Follows the last line, if cells of the table were merged down its rows. */
export const MERGE_MARK = "\t";

const CHUNK_BYTES = 1 << 20;

/** An empty row inside the table is a row of nulls, as it is when the sheet is saved as CSV. */
export async function* linesOfSheet(file: SourceFile, table: SheetTable): Chunks {
  const workbook = await openWorkbook(file);
  const sheet = workbook.sheets.find(({ name }) => name === table.sheet);
  if (!sheet) throw new Error("it has lost a sheet");
  const keys = table.columns.map((name) => JSON.stringify(name));
  let [text, next] = ["\n".repeat(Math.max(0, table.firstRow - 1)), table.firstRow];
  let hasMerges = false;
  const onMerge = (lastRow: number): void => {
    hasMerges ||= lastRow > table.firstRow;
  };
  try {
    for await (const rows of rowsOf(workbook, sheet, onMerge)) {
      for (const row of rows.filter(({ number }) => number >= table.firstRow)) {
        // The first row names every column, which gives them their order, and keeps those that are empty.
        const isFirst = next === table.firstRow;
        text += (isFirst ? "\n" : "{}\n").repeat(row.number - next) + lineOf(row, table, keys, isFirst);
        next = row.number + 1;
        if (text.length < CHUNK_BYTES) continue;
        yield Buffer.from(text);
        text = "";
      }
    }
    await workbook.strings.loadThrough(Infinity);
    yield Buffer.from(hasMerges ? text + MERGE_MARK : text);
  } finally {
    await workbook.strings.close();
  }
}

function lineOf(
  { number, cells, isTotal }: Row,
  { firstColumn }: SheetTable,
  keys: readonly string[],
  namesAll: boolean,
): string {
  const fields = namesAll ? keys.map((key) => `${key}:null`) : [];
  let length = 0;
  for (const { column, text, isText } of cells) {
    const place = column - firstColumn;
    // Further down than was looked at, a cell may be outside the table's columns.
    const key = keys[place] ?? `"_c${place}"`;
    const field = `${key}:${isText ? JSON.stringify(text.trim() || null) : text}`;
    length += field.length;
    if (length > MAX_RECORD_BYTES) throw overlongRow(number);
    fields[namesAll && place in keys ? place : fields.length] = field;
  }
  return `{${fields.join()}}${isTotal ? TOTAL_MARK : ""}\n`;
}
