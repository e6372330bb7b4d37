/**
 * CSV through DuckDB. It cannot read a byte range, so it is handed each partition as a scratch file.
 * That file is valid UTF-8, as one stray byte fails a whole read, and its records end in LF alone,
 * as DuckDB 1.5 drops rows in silence when it is told of CRLF.
 */
import { closeSync, openSync, rmSync, writeFileSync } from "node:fs";
import type { Column } from "../../columns/column.ts";
import { QueryError } from "../../duckdb/database.ts";
import { literal } from "../../duckdb/quoting.ts";
import type { Resources } from "../../passes/resources.ts";
import { isLegacy, toUtf8 } from "../encoding.ts";
import type { Inspected } from "../format.ts";
import { MAX_RECORD_BYTES } from "../text.ts";
import { type CsvLayout, NULL_MARK } from "./layout.ts";

const NULL_WORDS = ["NA", "N/A", "NULL", "?"];

export class Scan {
  /** Whether the text held bytes that are not UTF-8, with no encoding given to explain them. */
  guessedEncoding = false;

  constructor(
    private readonly inspected: Inspected<CsvLayout>,
    private readonly positions: readonly number[],
    private readonly nullValues: readonly string[],
    private readonly resources: Resources,
  ) {}

  /** Nothing, if DuckDB refuses the text. */
  async attempt(text: Buffer[], parsed: readonly boolean[]): Promise<Column[] | undefined> {
    try {
      return await this.run(text, parsed);
    } catch (error) {
      if (error instanceof QueryError) return undefined;
      throw error;
    }
  }

  /** @param parsed Whether to read each column as numbers. */
  async run(text: Buffer[], parsed: readonly boolean[]): Promise<Column[]> {
    const path = this.resources.scratchPath(".csv");
    try {
      this.#stage(text, path);
      return await (await this.resources.files()).columns(this.#query(path, parsed));
    } finally {
      rmSync(path, { force: true });
    }
  }

  #stage(text: Buffer[], path: string): void {
    const legacy = isLegacy(this.inspected.layout.encoding);
    const descriptor = openSync(path, "w");
    try {
      for (const part of text) {
        for (const piece of toUtf8(part, legacy)) {
          this.guessedEncoding ||= !legacy && piece !== part;
          writeFileSync(descriptor, piece);
        }
      }
    } finally {
      closeSync(descriptor);
    }
  }

  #query(path: string, parsed: readonly boolean[]): string {
    const { columns, layout } = this.inspected;
    const nullWords = [...NULL_WORDS, ...(layout.marksNulls ? [NULL_MARK] : []), ...this.nullValues]
      .map(literal)
      .join(", ");
    // Not by the reader's own null strings, which would apply to text columns too.
    const selected = this.positions.map((position, i) =>
      parsed[i] ? `CAST(CASE WHEN c${position} NOT IN (${nullWords}) THEN c${position} END AS DOUBLE)` : `c${position}`,
    );
    const options = [
      "auto_detect = false, header = false, hive_partitioning = false, strict_mode = true",
      `delim = ${literal(layout.delimiter)}, quote = '"', escape = '"', new_line = '\\n'`,
      `max_line_size = ${MAX_RECORD_BYTES}, buffer_size = ${2 * MAX_RECORD_BYTES}`,
      `columns = {${columns.map((_, i) => `c${i}: 'VARCHAR'`).join(", ")}}`,
    ];
    return `SELECT ${selected.join(", ")} FROM read_csv(${literal(path)}, ${options.join(", ")})`;
  }
}
