/** Reads some columns of a range of CSV records. */
import { isUtf8 } from "node:buffer";
import { codeTexts } from "../../columns/coding.ts";
import type { Column } from "../../columns/column.ts";
import { withKeyTables } from "../../columns/key-table.ts";
import { powersOfTen } from "../../kernels/powers.ts";
import { borrowWorkspace } from "../../kernels/workspace.ts";
import { decodeCell, isLegacy } from "../encoding.ts";
import { type Batch, batchesOf, type Records } from "./batches.ts";
import { type Collector, numberCollector, textCollector } from "./collectors.ts";
import type { CsvLayout } from "./layout.ts";

export interface Wanted {
  readonly position: number;
  /** Whether to read it as numbers, if it holds nothing else. */
  readonly isParsed: boolean;
}

export interface ReadingRules extends Pick<CsvLayout, "decimalSeparator" | "encoding"> {
  readonly nullValues: readonly string[];
  readonly skipsBad: boolean;
}

interface Findings {
  malformed: number[];
  /** Of the header. */
  repeats: number;
  /** Whether a cell held bytes that are not UTF-8, with no encoding given to explain them. */
  guessedEncoding: boolean;
}

type Outcome<Read> = (Findings & { columns: Read[] }) | { fault: Batch["flaws"][number] };

export function readCells(records: Records, wanted: readonly Wanted[], rules: ReadingRules): Outcome<Column> {
  const first = collect(records, wanted, rules);
  if ("fault" in first || !first.columns.includes(undefined)) return first as Outcome<Column>;
  const asText = wanted.flatMap(({ position }, at) => (first.columns[at] ? [] : { position, isParsed: false }));
  const second = collect(records, asText, rules);
  if ("fault" in second) return second;
  const columns = first.columns.map((column) => column ?? (second.columns.shift() as Column));
  return { ...first, columns, guessedEncoding: first.guessedEncoding || second.guessedEncoding };
}

function collect(records: Records, wanted: readonly Wanted[], rules: ReadingRules): Outcome<Column | undefined> {
  const workspace = borrowWorkspace();
  const powers = wanted.some(({ isParsed }) => isParsed) ? workspace.copy(powersOfTen()) : 0;
  const findings: Findings = { malformed: [], repeats: 0, guessedEncoding: false };
  const decode = (bytes: Buffer): string => {
    findings.guessedEncoding ||= !isLegacy(rules.encoding) && !isUtf8(bytes);
    return decodeCell(bytes, isLegacy(rules.encoding));
  };
  return withKeyTables((newTable) => {
    let collectors: Collector[] | undefined;
    let done = 0;
    for (const { rows, ends, stride, share, flaws, repeats } of batchesOf(workspace, records)) {
      const fault = flaws.find(({ isSkippable }) => !rules.skipsBad || !isSkippable);
      if (fault) return { fault };
      for (const { row } of flaws) findings.malformed.push(done + row);
      findings.repeats += repeats;
      const expected = Math.ceil((rows / share) * (share < 1 ? 1.05 : 1));
      collectors ??= wanted.map(({ isParsed }) =>
        isParsed ? numberCollector(expected, { ...rules, powers }) : textCollector(newTable(), expected, decode),
      );
      const room = workspace.reserve(16 * rows);
      const memory = Buffer.from(workspace.u8.buffer);
      for (const [at, { position }] of wanted.entries()) {
        collectors[at].add({ workspace, memory, ends: ends + 4 * position, stride, rows, room });
      }
      done += rows;
    }
    const columns = wanted.map((_, at) => (collectors ? collectors[at].finish() : codeTexts(0, () => null)));
    return { ...findings, columns };
  });
}
