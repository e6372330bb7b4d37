/** Partitions are byte and row ranges, which mean nothing in any file but the one that was listed. */
import { createHash } from "node:crypto";
import { type Stats, statSync } from "node:fs";
import { KeelfitError, MachineError } from "../errors.ts";
import type { Resources } from "../passes/resources.ts";
import { chunksOf, type SourceFile, scratchCopy } from "./bytes.ts";
import { parseS3 } from "./url.ts";

type Stamp = Pick<SourceFile, "path" | "size" | "modified">;

/** On the machine that listed the file. */
export async function assertUnchanged(file: SourceFile): Promise<void> {
  if (file.etag === undefined) {
    if (isAsListed(file)) return;
    throw changed(file, statsOf(file) !== undefined);
  }
  const found = await (await import("./s3.ts")).findObject(parseS3(file.path));
  if (found?.etag !== file.etag) throw changed(file, found !== undefined);
}

/**
 * On a worker, around a read. Its machine may have a copy of its own, made at another time, which must then have the
 * same bytes. Each read of an object names the version that it wants, and so needs no check.
 */
export async function assertUnchangedHere(file: SourceFile, resources: Resources): Promise<void> {
  if (file.etag !== undefined || isAsListed(file)) return;
  const stats = statsOf(file);
  async function* compare(): AsyncIterable<Uint8Array> {
    const isSameSize = stats?.size === file.size;
    const original = await resources.askAbout(file, isSameSize);
    if (!original.isAsListed) throw changed(file, stats !== undefined);
    if (!stats) throw new MachineError("failed", `${file.name} is not at ${file.path}. Mount or copy the data there.`);
    if (!isSameSize || (await digestOfFile(file)) !== original.digest) {
      throw new MachineError(
        "failed",
        `${file.path} is not the same as the coordinator's ${file.name}. Copy it again.`,
      );
    }
    yield new Uint8Array();
  }
  // An empty file marks the copy as sound, for all of the worker's threads.
  await scratchCopy({ ...file, layers: undefined }, `compared ${stats?.size} ${stats?.mtimeMs}`, resources, compare);
}

export function isAsListed(file: Stamp): boolean {
  const stats = statsOf(file);
  return stats?.size === file.size && stats.mtimeMs === file.modified;
}

export async function digestOfFile({ path, size }: Stamp): Promise<string> {
  const hash = createHash("sha256");
  for await (const chunk of chunksOf({ path, name: path, size })) hash.update(chunk);
  return hash.digest("hex");
}

function statsOf({ path }: Stamp): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

function changed({ name }: SourceFile, exists: boolean): KeelfitError {
  const what = exists ? "changed" : "disappeared";
  return new KeelfitError("failed", `${name} ${what} while the job was running. Run the job again.`);
}
