/** From a manifest's `data` to its sources: the files that a job reads, fixed at its start. */

import { warningsFrom } from "../columns/notices.ts";
import type { DriverContext } from "../passes/contract.ts";
import type { DataSpec, ReadingOptions } from "../spec/schema.ts";
import type { SourceFile } from "../storage/bytes.ts";
import { mapSomeAtATime } from "../storage/concurrency.ts";
import { assertUnchanged } from "../storage/unchanged.ts";
import { assertStillInside, type Fence } from "./fence.ts";
import { listFiles } from "./files.ts";
import type { WithLiterals } from "./literals.ts";
import { openSource, type Source } from "./source.ts";
import { stampOf } from "./stamp.ts";
import { openTables, type PinnedTable } from "./tables/open.ts";
import { filesBehind } from "./tables/table.ts";

export interface Input {
  readonly main: Source;
  readonly join?: { source: Source; using: readonly string[] };
  /** The Delta and Iceberg tables among both. */
  readonly tables: readonly PinnedTable[];
  /** One for the main files, and one for any join's. */
  readonly stamps: readonly string[];
}

/** @param field What to call `spec` in messages. */
export async function openInput(
  context: DriverContext,
  spec: DataSpec & WithLiterals,
  root: string,
  field: string,
  fence?: Fence,
): Promise<Input> {
  const tables: PinnedTable[] = [];
  const stamps: string[] = [];
  const open = async (
    paths: readonly string[],
    options: ReadingOptions & WithLiterals,
    name: string,
  ): Promise<Source> => {
    // A job that resumes goes on with the files that it started with.
    let isResumed = true;
    const { listed, warnings, stamp } = await context.remember(["files", name], async () => {
      isResumed = false;
      const warnings: string[] = [];
      const listed = await listFiles(paths, root, name, (warning) => warnings.push(warning), fence);
      return { listed, warnings, stamp: await stampOf(listed, options) };
    });
    stamps.push(stamp);
    for (const warning of warnings) context.warn(warning);
    const opened = await openTables(context, listed, options, { field: name, root, fence });
    const { files } = opened;
    tables.push(...opened.tables);
    if (isResumed) {
      if (fence) assertStillInside(fence, files.flatMap(filesBehind), name);
      await assertAllUnchanged(files);
    }
    const source = await openSource(context.cluster, files, options, name, context);
    for (const warning of warningsFrom(source.notices)) context.warn(warning);
    return source;
  };
  const { paths, join, ...options } = spec;
  const main = await open(paths, options, field);
  if (!join) return { main, tables, stamps };
  const { paths: joinPaths, using, ...joinOptions } = join;
  // Options about what values mean carry over. Those about how one file is laid out do not.
  const { nullValues, columns, badRows, dateOrder, literals } = options;
  const source = await open(
    joinPaths,
    { nullValues, columns, badRows, dateOrder, literals, ...joinOptions },
    `${field}.join`,
  );
  return { main, join: { source, using }, tables, stamps };
}

/** For metrics.json, which has no such key where no table was read. */
export function tablesOf(...inputs: (Input | undefined)[]): { tables?: PinnedTable[] } {
  const tables = inputs.flatMap((input) => input?.tables ?? []);
  return tables.length > 0 ? { tables } : {};
}

export function filesOf({ main, join }: Input): SourceFile[] {
  return [...main.files, ...(join?.source.files ?? [])].map(({ file }) => file);
}

export function assertInputUnchanged(input: Input): Promise<void> {
  return assertAllUnchanged(filesOf(input));
}

async function assertAllUnchanged(files: readonly SourceFile[]): Promise<void> {
  const distinct = new Map(files.flatMap(filesBehind).map((file) => [file.path, file]));
  await mapSomeAtATime([...distinct.values()], assertUnchanged);
}
