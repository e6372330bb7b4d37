/** The header again among the rows, as `cat *.csv` leaves it. */
import type { CsvRecord } from "./grammar.ts";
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

/** @param header Its bytes, as Latin-1. */
export function repeatsHeader(bytes: Buffer, { start, end }: CsvRecord, header: string): boolean {
  if (end - start !== header.length && end - start !== BYTE_ORDER_MARK.length + header.length) return false;
  return [header, BYTE_ORDER_MARK + header].includes(bytes.toString("latin1", start, end));
}
