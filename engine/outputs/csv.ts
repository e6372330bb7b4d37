/** A header, then rows. Null is an empty cell. */
export type Table = (string | number | null)[][];

/** A spreadsheet runs a cell that starts like this as a formula, unless it is only a number. */
const FORMULA = /^[=+\-@\t\r]/;
const NUMBER = /^[+-]?(\d+[.,]?\d*|\.\d+)(e[+-]?\d+)?$/i;

export function csvCell(value: string | number | null): string {
  if (typeof value !== "string") return value === null || Number.isNaN(value) ? "" : String(value);
  const text = FORMULA.test(value) && !NUMBER.test(value) ? `'${value}` : value;
  return /[",;\t\r\n]|^ | $/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** pandas and Spark skip a blank line, and every later row would then be one place out. */
export function ended(line: string): string {
  return `${line || '""'}\n`;
}

export function formatCsv(table: Table): string {
  return table.map((row) => ended(row.map(csvCell).join(","))).join("");
}

export function csvFiles(tables: Record<string, Table>): Record<string, string> {
  return Object.fromEntries(Object.entries(tables).map(([name, table]) => [name, formatCsv(table)]));
}
