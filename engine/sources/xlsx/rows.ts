/** The rows of a sheet that hold anything, a piece of its XML at a time. */
import { quote } from "../../errors.ts";
import { MAX_RECORD_BYTES } from "../text.ts";
import { timeFrom } from "./dates.ts";
import { type Attributes, RichText, unescaped, type Visitor } from "./package.ts";
import type { Sheet, Workbook } from "./workbook.ts";

export interface Cell {
  /** From 0. */
  readonly column: number;
  /** As JSON has it, for a number or a boolean. */
  text: string;
  readonly isText: boolean;
}

export interface Row {
  /** From 1. */
  readonly number: number;
  readonly cells: readonly Cell[];
  /** The column of a formula whose value may never have been calculated. */
  readonly uncalculated?: number;
  /** The column of a number that is shown as a percentage. */
  readonly percentage?: number;
  /** Whether a formula in it sums up the column above. */
  readonly isTotal: boolean;
}

/** Excel's own bounds, and sixteen times its rows as LibreOffice allows. */
const [MOST_COLUMNS, MOST_ROWS] = [1 << 14, 1 << 24];
/** Of a table's column, or of a range in one column, whose letters it captures. */
const TOTAL = /^(?:SUBTOTAL\(\d+,\s*[^(),]*\]|(?:SUM\(|AVERAGE\(|SUBTOTAL\(\d+,\s*)\$?([A-Z]+)\$?\d+:\$?\1\$?\d+)\)$/;
const [A, Z] = [65, 90];

/** @param onMerge Hears, after all the rows, the last row of each merged range that has several. */
export async function* rowsOf(
  workbook: Workbook,
  sheet: Sheet,
  onMerge?: (lastRow: number) => void,
): AsyncIterable<Row[]> {
  const reader = new RowReader(workbook, onMerge);
  const { strings } = workbook;
  for await (const _ of workbook.parts.walk(sheet.part, reader)) {
    for (const { cell, index } of reader.shared.splice(0)) {
      if (index >= strings.loaded.length) await strings.loadThrough(index);
      if (strings.loaded[index] === undefined) throw new Error("a cell refers to a string that it lacks");
      cell.text = strings.loaded[index];
    }
    yield reader.rows.splice(0).flatMap((row) => {
      const cells = row.cells.filter(({ text }) => text !== "");
      return cells.length > 0 ? [{ ...row, cells }] : [];
    });
  }
}

/** As a spreadsheet shows it, such as AB12. */
export function cellName(column: number, row: number): string {
  const letters = (index: number): string =>
    (index < 26 ? "" : letters(Math.floor(index / 26) - 1)) + String.fromCharCode(A + (index % 26));
  return letters(column) + row;
}

class RowReader implements Visitor {
  readonly rows: Row[] = [];
  /** Cells that still lack their text. */
  readonly shared: { cell: Cell; index: number }[] = [];
  readonly #inline = new RichText();
  /** The anchors of drawings have rows too. */
  #isInData = false;
  #cells: Cell[] = [];
  #characters = 0;
  #row = 0;
  #column = -1;
  #attributes: Attributes = {};
  #value = "";
  #formula?: string;
  #uncalculated?: number;
  #percentage?: number;
  #isTotal = false;

  constructor(
    private readonly workbook: Workbook,
    private readonly onMerge?: (lastRow: number) => void,
  ) {}

  open(element: string, attributes: Attributes): void {
    if (element === "c") this.#openCell(attributes);
    else if (element === "sheetData") this.#isInData = true;
    else if (element === "row" && this.#isInData) this.#openRow(attributes);
    else if (element === "mergeCell") this.#merge(attributes);
    else this.#inline.open(element);
  }

  #merge({ ref = "" }: Attributes): void {
    const [first, last] = ref.match(/\d+/g)?.map(Number) ?? [];
    if (last > first) this.onMerge?.(last);
  }

  close(element: string, text: string): void {
    if (!this.#isInData) return;
    if (element === "v") this.#value = text;
    else if (element === "c") this.#closeCell();
    else if (element === "f") this.#formula = text;
    else if (element === "is") this.#value = this.#inline.take();
    else if (element === "sheetData") this.#isInData = false;
    else if (element !== "row") this.#inline.close(element, text);
    else
      this.rows.push({
        number: this.#row,
        cells: this.#cells,
        uncalculated: this.#uncalculated,
        percentage: this.#percentage,
        isTotal: this.#isTotal,
      });
  }

  #openRow({ r }: Attributes): void {
    const row = r === undefined ? this.#row + 1 : Number(r);
    if (!Number.isInteger(row) || row <= this.#row || row > MOST_ROWS) {
      throw new Error(`the row after row ${this.#row} is out of order`);
    }
    [this.#row, this.#column, this.#cells, this.#characters] = [row, -1, [], 0];
    [this.#uncalculated, this.#percentage, this.#isTotal] = [undefined, undefined, false];
  }

  #openCell(attributes: Attributes): void {
    const { r = "" } = attributes;
    let place = 0;
    for (let at = 0; r.charCodeAt(at) >= A && r.charCodeAt(at) <= Z; at++)
      place = 26 * place + r.charCodeAt(at) - A + 1;
    const column = place === 0 ? this.#column + 1 : place - 1;
    if (column <= this.#column || column >= MOST_COLUMNS) throw new Error(`a cell of row ${this.#row} is out of order`);
    this.#column = column;
    this.#attributes = attributes;
    this.#value = "";
    this.#formula = undefined;
  }

  #closeCell(): void {
    const [value, { t: type = "n", s: style = "0" }] = [this.#value, this.#attributes];
    if (this.#formula !== undefined) {
      const summed = TOTAL.exec(this.#formula);
      if (summed) this.#isTotal ||= summed[1] === undefined || `${summed[1]}1` === cellName(this.#column, 1);
      // openpyxl gives a formula no value, and XlsxWriter gives it 0.
      const isMissing = value === "" && type === "n";
      if (isMissing || (value === "0" && this.workbook.isUncalculated)) this.#uncalculated ??= this.#column;
      if (isMissing) this.#add(`=${this.#formula}`, true);
    }
    if (value === "") return;
    if (type === "n") this.#addNumber(value, Number(style));
    else if (type === "s") this.shared.push({ cell: this.#add("", true), index: Number(value) });
    else if (type === "b") this.#add(String(value === "1" || value === "true"), false);
    else this.#add(type === "str" ? unescaped(value) : value, true);
  }

  #addNumber(written: string, style: number): void {
    const { styles, from1904 } = this.workbook;
    const [number, shown] = [Number(written), styles[style] ?? "number"];
    if (!Number.isFinite(number)) {
      // Some writers put NaN or INF here, which is text to us.
      if (/^[+-]?(nan|inf(inity)?)$/i.test(written)) return void this.#add(written, true);
      throw new Error(`cell ${cellName(this.#column, this.#row)} has ${quote(written)} for a number`);
    }
    if (shown === "percentage") this.#percentage ??= this.#column;
    const value = shown === "number" || shown === "percentage" ? number : timeFrom(number, shown, from1904);
    const isLongInteger = shown === "number" && written.length > 15 && /^-?[1-9]\d*$/.test(written);
    this.#add(isLongInteger ? written : String(value), typeof value === "string");
  }

  #add(text: string, isText: boolean): Cell {
    this.#characters += text.length;
    if (this.#characters > MAX_RECORD_BYTES) throw overlongRow(this.#row);
    const cell = { column: this.#column, text, isText };
    this.#cells.push(cell);
    return cell;
  }
}

export function overlongRow(row: number): Error {
  return new Error(`row ${row} is longer than the limit of ${MAX_RECORD_BYTES / 2 ** 20} MiB`);
}
