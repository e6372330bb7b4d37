/** Lends a Parquet file, wherever it is, with its checksums verified. */
import { appendFileSync, rmSync, symlinkSync, truncateSync, writeFileSync } from "node:fs";
import { causeOf, isSystemError, KeelfitError, quote } from "../../errors.ts";
import type { Resources } from "../../passes/resources.ts";
import { copyRanges, type Range, type SourceFile } from "../../storage/bytes.ts";
import { isIntact } from "./checksums.ts";
import { chunksIn, type Footer, footerOf } from "./footer.ts";

export interface Opened {
  /** DuckDB takes every path for a glob, so this is never the user's. */
  readonly path: string;
  readonly footer: Footer;
  /** Must be called for chunks before they are queried. With none given, it takes all. */
  fetch(chunks?: readonly (Range & { column: string })[]): Promise<void>;
}

export async function withParquet<Result>(
  file: SourceFile,
  resources: Resources,
  use: (opened: Opened) => Promise<Result>,
): Promise<Result> {
  const path = resources.scratchPath(".parquet");
  try {
    const footer = await footerOf(file);
    const isAsStored = file.etag === undefined && footer.start + footer.tail.length === file.size;
    if (isAsStored) symlinkSync(file.path, path);
    else writeOutline(path, footer);
    const fetch: Opened["fetch"] = async (chunks = chunksIn(footer.groups, footer.columns)) => {
      if (!isAsStored) await copyRanges(file, chunks, path);
      const damaged = chunks.find((chunk) => !isIntact(path, chunk));
      if (damaged) throw new Error(`a page of column ${quote(damaged.column)} does not match its checksum`);
    };
    return await use({ path, footer, fetch });
  } catch (error) {
    if (error instanceof KeelfitError || isSystemError(error)) throw error;
    const problem = `${file.name} is not a readable Parquet file (${causeOf(error).replaceAll(path, file.name)})`;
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
