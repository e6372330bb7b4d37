import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { rowCount } from "../../columns/coding.ts";
import { type Column, spellingsOf } from "../../columns/column.ts";
import { csvCell, ended, formatCsv } from "../csv.ts";
import type { PredictionWriter } from "./writer.ts";

const ROWS_PER_WRITE = 1 << 14;

export const csvWriter: PredictionWriter = {
  async writePart(path, columns, isFirst) {
    const readers = columns.map(({ column }) => cellReader(column));
    const rows = rowCount(columns[0].column);
    writeFileSync(path, isFirst ? formatCsv([columns.map(({ name }) => name)]) : "");
    for (let first = 0; first < rows; first += ROWS_PER_WRITE) {
      let text = "";
      for (let row = first; row < Math.min(rows, first + ROWS_PER_WRITE); row++) {
        let line = readers[0](row);
        for (let i = 1; i < readers.length; i++) line += `,${readers[i](row)}`;
        text += ended(line);
      }
      appendFileSync(path, text);
    }
  },

  async joinParts(path, parts) {
    writeFileSync(path, "");
    for (const part of parts) appendFileSync(path, readFileSync(part));
  },
};

function cellReader(column: Column): (row: number) => string {
  const { codes } = column;
  if (!codes && column.type === "double") return (row) => csvCell(column.values[row]);
  const cells = spellingsOf(column).map(csvCell);
  return (row) => cells[codes ? codes[row] : row];
}
