/** Lends DuckDB a Parquet file, wherever it is, with its checksums verified. */
import {
  appendFileSync,
  closeSync,
  openSync,
  rmSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import type { Database } from "../../duckdb/database.ts";
import { literal } from "../../duckdb/quoting.ts";
import { causeOf, isSystemError, KeelfitError, quote } from "../../errors.ts";
import type { Resources } from "../../passes/resources.ts";
import { chunksOf, type Range, type SourceFile, wholeHere } from "../../storage/bytes.ts";
import { isIntact } from "./checksums.ts";
import { chunksIn, type Footer, footerOf } from "./footer.ts";

export interface Opened {
  readonly database: Database;
  /** An SQL literal. DuckDB takes every path for a glob, so this is never the user's. */
  readonly path: string;
  readonly footer: Footer;
  /** Must be called for chunks before they are queried. With none given, it takes all. */
  fetch(chunks?: readonly (Range & { column: string })[]): Promise<void>;
}

/** A gap costs less to fetch than another request does, up to about this. */
const GAP_BYTES = 1 << 18;

export async function withParquet<Result>(
  source: SourceFile,
  resources: Resources,
  use: (opened: Opened) => Promise<Result>,
): Promise<Result> {
  const path = resources.scratchPath(".parquet");
  try {
    const file = source.etag === undefined ? await wholeHere(source, resources) : source;
    const footer = await footerOf(file);
    const isAsStored = file.etag === undefined && footer.start + footer.tail.length === file.size;
    if (isAsStored) symlinkSync(file.path, path);
    else writeOutline(path, footer);
    const fetch: Opened["fetch"] = async (chunks = chunksIn(footer.groups, footer.columns)) => {
      if (!isAsStored) await copyRanges(file, chunks, path);
      const damaged = chunks.find((chunk) => !isIntact(path, chunk));
      if (damaged) throw new Error(`a page of column ${quote(damaged.column)} does not match its checksum`);
    };
    return await use({ database: await resources.files(), path: literal(path), footer, fetch });
  } catch (error) {
    if (error instanceof KeelfitError || isSystemError(error)) throw error;
    const problem = `${source.name} is not a readable Parquet file (${causeOf(error).replaceAll(path, source.name)})`;
    throw new KeelfitError("data", `${problem}. Copy or write it again.`, { cause: error });
  } finally {
    rmSync(path, { force: true });
  }
}

/** A sparse file, which takes room only for what is written. */
function writeOutline(path: string, { start, tail }: Footer): void {
  writeFileSync(path, "PAR1");
  truncateSync(path, start);
  appendFileSync(path, tail);
}

async function copyRanges(file: SourceFile, chunks: readonly Range[], path: string): Promise<void> {
  const ranges: { start: number; end: number }[] = [];
  for (const { start, end } of chunks.toSorted((a, b) => a.start - b.start)) {
    const last = ranges.at(-1);
    if (last && start - last.end < GAP_BYTES) last.end = Math.max(last.end, end);
    else ranges.push({ start, end });
  }
  const descriptor = openSync(path, "r+");
  try {
    for (const range of ranges) {
      let at = range.start;
      for await (const bytes of chunksOf(file, range)) {
        for (const first = at; at < first + bytes.length; )
          at += writeSync(descriptor, bytes, at - first, undefined, at);
      }
    }
  } finally {
    closeSync(descriptor);
  }
}
