/** The header again among the rows, as `cat *.csv` leaves it. */
import type { Column } from "../../columns/column.ts";
import { LF } from "../text.ts";
import { recordsOf } from "./grammar.ts";
import { isValue, type Row } from "./header.ts";

const BYTE_ORDER_MARK = Buffer.from("\ufeff").toString("latin1");

/** Whether a line like the header can be no row: one of its names is in no other line of its column. */
export function isUnlikeRows(header: Row, body: readonly Row[]): boolean {
  const rows = body.filter((row) => !isRepeat(row, header));
  const isOnlyName = (name: string, place: number): boolean =>
    name !== "" && !isValue(name) && rows.every((row) => row[place] !== name);
  return header.length > 1 && header.some(isOnlyName);
}

export function isRepeat(row: Row, header: Row): boolean {
  return row.length === header.length && row.every((cell, place) => cell.replace(/^\ufeff/, "") === header[place]);
}

/** A quick test of columns that were read without looking. */
export function mayHoldRepeats(columns: readonly Column[], names: readonly string[]): boolean {
  return columns.every(
    (column, i) => column.type === "string" && column.values.some((cell) => (cell ?? "").trim() === names[i]),
  );
}

/**
 * Turns each repeat into empty lines, in place, and returns how many there were.
 * @param line The header's bytes, as Latin-1.
 */
export function blankRepeats(bytes: Buffer, line: string, delimiter: string): number {
  if (!bytes.includes(line, 0, "latin1")) return 0;
  let repeats = 0;
  for (const { start, end } of recordsOf(bytes, delimiter)) {
    if (end - start !== line.length && end - start !== BYTE_ORDER_MARK.length + line.length) continue;
    if (![line, BYTE_ORDER_MARK + line].includes(bytes.toString("latin1", start, end))) continue;
    bytes.fill(LF, start, end);
    repeats++;
  }
  return repeats;
}
