/** From a manifest's `data` to its sources: the files that a job reads, fixed at its start. */
import { warningsFrom } from "../columns/notices.ts";
import type { DriverContext } from "../passes/contract.ts";
import type { DataSpec, ReadingOptions } from "../spec/schema.ts";
import { assertUnchanged, type SourceFile } from "../storage/bytes.ts";
import type { Fence } from "./fence.ts";
import { listFiles } from "./files.ts";
import { openSource, type Source } from "./source.ts";

export interface Input {
  readonly main: Source;
  readonly join?: { source: Source; using: readonly string[] };
}

/** @param field What to call `spec` in messages. */
export async function openInput(
  context: DriverContext,
  spec: DataSpec,
  root: string,
  field: string,
  fence?: Fence,
): Promise<Input> {
  const open = async (paths: readonly string[], options: ReadingOptions, name: string): Promise<Source> => {
    const found = await listFiles(paths, root, name, context.warn, fence);
    // A job that resumes goes on with the files that it started with.
    const files = await context.remember(["files", name], async () => found);
    if (files !== found) await assertAllUnchanged(files);
    const source = await openSource(context.cluster, files, options, name);
    for (const warning of warningsFrom(source.notices)) context.warn(warning);
    return source;
  };
  const { paths, join, ...options } = spec;
  const main = await open(paths, options, field);
  if (!join) return { main };
  const { paths: joinPaths, using, ...joinOptions } = join;
  // Options about what values mean carry over. Those about how one file is laid out do not.
  const { nullValues, columns, badRows, dateOrder } = options;
  const source = await open(joinPaths, { nullValues, columns, badRows, dateOrder, ...joinOptions }, `${field}.join`);
  return { main, join: { source, using } };
}

export function assertInputUnchanged({ main, join }: Input): Promise<void> {
  return assertAllUnchanged([...main.files, ...(join?.source.files ?? [])].map(({ file }) => file));
}

/** Some at a time, as each object takes a request. */
async function assertAllUnchanged(files: readonly SourceFile[]): Promise<void> {
  for (let first = 0; first < files.length; first += 32) {
    await Promise.all(files.slice(first, first + 32).map(assertUnchanged));
  }
}
