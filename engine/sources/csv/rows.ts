/** Which of a file's records are rows, and what may be wrong with one. */
import { counted } from "../../errors.ts";
import { CR, LF, MAX_RECORD_BYTES } from "../text.ts";
import { type CsvRecord, cellBytes, isBlank } from "./grammar.ts";
import type { CsvLayout } from "./layout.ts";
import { repeatsHeader } from "./repeats.ts";

/** A blank line is no row, unless the file has one column, where it is a null. */
export function kindOf(
  bytes: Buffer,
  record: CsvRecord,
  { header }: Pick<CsvLayout, "header">,
  columns: number,
): "row" | "blank" | "repeat" {
  if (columns > 1 && isBlank(bytes, record)) return "blank";
  return header && repeatsHeader(bytes, record, header) ? "repeat" : "row";
}

export interface Flaw {
  /** As the end of a sentence about the row. */
  readonly problem: string;
  /** A row whose end cannot be trusted may have swallowed others, so it cannot be skipped as one row. */
  readonly isSkippable: boolean;
}

export function flawIn(bytes: Buffer, record: CsvRecord, columns: number): Flaw | undefined {
  const problem = problemWith(bytes, record, columns);
  if (!problem) return undefined;
  const raw = bytes.subarray(record.start, record.end);
  return { problem, isSkippable: !raw.includes(LF) && !raw.includes(CR) };
}

function problemWith(bytes: Buffer, record: CsvRecord, columns: number): string | undefined {
  const { start, end, cellEnds, fault } = record;
  if (fault === "unclosedQuote") return "opens a quote that is never closed";
  if (end - start >= MAX_RECORD_BYTES) return `is longer than ${MAX_RECORD_BYTES / 2 ** 20} MiB`;
  if (fault === "textAfterQuote") {
    return 'has text after a closing quote (a quote inside quotes is written "", unless data.escape is a backslash)';
  }
  if (cellEnds.length === columns) return undefined;
  // Trailing delimiters add only empty cells, which hold nothing to lose.
  const beyond = { ...record, start: cellEnds[columns - 1] + 1, cellEnds: cellEnds.slice(columns) };
  if (cellEnds.length > columns && cellBytes(bytes, beyond).every((cell) => cell.length === 0)) return undefined;
  return `has ${counted(cellEnds.length, "cell")} where the first row has ${columns}`;
}
