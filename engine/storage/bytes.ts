/**
 * A file's bytes, wherever it is. Readers that need a path get one, which for an object holds only what they asked for.
 */
import { createHash } from "node:crypto";
import {
  closeSync,
  createReadStream,
  createWriteStream,
  existsSync,
  openSync,
  readSync,
  renameSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { setTimeout } from "node:timers/promises";
import { isSystemError } from "../errors.ts";
import type { Resources } from "../passes/resources.ts";
import type { Layer } from "./layer.ts";

/** A gap costs less to fetch than another request does, up to about this. */
export const GAP_BYTES = 1 << 18;
const FIRST_BYTES = 1 << 17;

export type Chunks = AsyncIterable<Buffer>;

export interface SourceFile {
  /** A local path, or an s3:// URL. */
  readonly path: string;
  /** What messages call it. */
  readonly name: string;
  readonly size: number;
  readonly modified?: number;
  /** Of an object, and of nothing else. */
  readonly etag?: string;
  /** Of a zip file: a pattern for the members to read, where the user's path goes on inside it. */
  readonly members?: string;
  /**
   * The way from the stored bytes to the data that `name` stands for, outermost first. All the fields above, and all the
   * functions below, are about the stored bytes: sources/containers/layers.ts gives the data.
   */
  readonly layers?: readonly Layer[];
  /** What messages call a line, where the user's file has rows or records that are read as lines. */
  readonly lineNoun?: "row" | "record";
  /** Of data that is stored nowhere as it is, and so made on request. Such a file never leaves its thread. */
  readonly make?: (range: Range) => Chunks;
}

/** Part of a file: bytes of text, or rows of Parquet and Arrow. */
export interface Range {
  readonly start: number;
  readonly end: number;
}

/** Fills `buffer` from `position`, and returns the part that the file had bytes for. */
export function readAt(path: string, position: number, buffer: Buffer): Buffer {
  const descriptor = openSync(path, "r");
  try {
    let length = 0;
    for (let read = -1; read !== 0 && length < buffer.length; length += read) {
      read = readSync(descriptor, buffer, length, buffer.length - length, position + length);
    }
    return buffer.subarray(0, length);
  } finally {
    closeSync(descriptor);
  }
}

function isAtPath({ etag, make }: SourceFile): boolean {
  return etag === undefined && make === undefined;
}

/** Likewise, for any file. */
export async function readBytes(file: SourceFile, position: number, buffer: Buffer): Promise<Buffer> {
  if (isAtPath(file)) return readAt(file.path, position, buffer);
  let length = 0;
  for await (const chunk of chunksOf(file, { start: position, end: position + buffer.length })) {
    length += chunk.copy(buffer, length);
  }
  return buffer.subarray(0, length);
}

export async function* chunksOf(
  file: SourceFile,
  { start, end }: Range = { start: 0, end: file.size },
): AsyncIterable<Buffer> {
  if (file.make) yield* file.make({ start, end: Math.min(end, file.size) });
  else if (file.etag !== undefined)
    yield* (await import("./s3.ts")).readObject(file.path, file.etag, start, Math.min(end, file.size));
  else if (start < end) yield* createReadStream(file.path, { start, end: end - 1, highWaterMark: 1 << 20 });
}

/** Likewise, for a reader that may want only the start. An object is asked for in pieces that grow. */
export async function* chunksAsNeeded(file: SourceFile, { start, end }: Range): AsyncIterable<Buffer> {
  for (let at = start, size = file.etag === undefined ? end : FIRST_BYTES; at < end; at += size, size *= 4) {
    yield* chunksOf(file, { start: at, end: Math.min(end, at + size) });
  }
}

/** @param ahead How much more to take while a request is being made, for a reader that goes on in small steps. */
export type Fetch = (ranges: readonly Range[], ahead?: number) => Promise<void>;

/**
 * Calls `use` with the path of a file that has this one's bytes in every range that has been passed to `fetch`. What it
 * has already is not fetched again.
 */
export async function withPath<Result>(
  file: SourceFile,
  resources: Resources,
  use: (path: string, fetch: Fetch) => Promise<Result>,
): Promise<Result> {
  if (isAtPath(file)) return use(file.path, async () => {});
  // A sparse file, which takes room only for what is written.
  const path = resources.scratchPath(".part");
  const held: Range[] = [];
  try {
    writeFileSync(path, "");
    truncateSync(path, file.size);
    return await use(path, async (ranges, ahead = 0) => {
      const lacking = held
        .reduce(without, ranges)
        .map(({ start, end }) => ({ start: Math.max(0, start), end: end + ahead }));
      for (const range of await copyRanges(file, lacking, path)) held.push(range);
    });
  } finally {
    rmSync(path, { force: true });
  }
}

function without(ranges: readonly Range[], hole: Range): Range[] {
  return ranges
    .flatMap(({ start, end }) => [
      { start, end: Math.min(end, hole.start) },
      { start: Math.max(start, hole.end), end },
    ])
    .filter(({ start, end }) => start < end);
}

/** Writes parts of a file to the same places at `path`. Returns those that it took, with any small gaps between them. */
export async function copyRanges(file: SourceFile, wanted: readonly Range[], path: string): Promise<Range[]> {
  const ranges: { start: number; end: number }[] = [];
  for (const { start, end } of wanted.toSorted((a, b) => a.start - b.start)) {
    const last = ranges.at(-1);
    if (last && start - last.end < GAP_BYTES) last.end = Math.max(last.end, end);
    else ranges.push({ start, end });
  }
  if (ranges.length === 0) return ranges;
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
  return ranges;
}

export async function wholeHere(file: SourceFile, resources: Resources): Promise<SourceFile> {
  return isAtPath(file) ? file : scratchCopy(file, "whole", resources, () => chunksOf(file));
}

/**
 * A local file that stands for another, made once for all of a worker's threads.
 * @param form Tells apart the copies of one file.
 */
export async function scratchCopy(
  file: SourceFile,
  form: string,
  resources: Resources,
  produce: () => AsyncIterable<Uint8Array>,
): Promise<SourceFile> {
  const path = join(
    resources.scratch,
    createHash("sha256")
      .update(JSON.stringify([file.path, file.size, file.modified, file.etag, file.layers, form]))
      .digest("hex"),
  );
  // The partial file is also the lock: the thread that creates it does the work.
  const partial = `${path}.partial`;
  while (!existsSync(path)) {
    const output = createWriteStream(partial, { flags: "wx" });
    const isMine = await new Promise<boolean>((resolve, reject) => {
      output.once("open", () => resolve(true));
      output.once("error", (error) =>
        isSystemError(error) && error.code === "EEXIST" ? resolve(false) : reject(error),
      );
    });
    if (!isMine) {
      await setTimeout(10);
      continue;
    }
    try {
      await pipeline(produce(), output);
      renameSync(partial, path);
    } catch (error) {
      rmSync(partial, { force: true });
      throw error;
    }
  }
  return { path, name: file.name, size: statSync(path).size };
}
