/** A disk and a bucket as one tree of folders and files, so that they are listed by the same rules. */
import { existsSync, readdirSync, realpathSync, statSync } from "node:fs";
import { relative } from "node:path";
import { compareText } from "../columns/column.ts";
import type { SourceFile } from "../storage/bytes.ts";
import { isS3 } from "../storage/url.ts";

/** Paths are absolute, or s3:// URLs, and end in no slash. */
export interface Store {
  isFolder(path: string): Promise<boolean>;
  /** Those that begin with `start`, in order. */
  namesIn(folder: string, start?: string): Promise<string[]>;
  fileAt(path: string): Promise<Omit<SourceFile, "name"> | undefined>;
  /** One spelling for all the ways to a thing that exists. */
  realPath(path: string): string;
}

const disk: Store = {
  isFolder: async (path) => existsSync(path) && statSync(path).isDirectory(),
  namesIn: async (folder, start = "") =>
    readdirSync(folder)
      .filter((name) => name.startsWith(start))
      .sort(compareText),
  async fileAt(path) {
    const stats = existsSync(path) ? statSync(path) : undefined;
    if (!stats || stats.isDirectory()) return undefined;
    return { path, size: stats.size, modified: stats.mtimeMs };
  },
  realPath: (path) => realpathSync.native(path),
};

/** It keeps what it has listed of a bucket, so it serves for one look at the data and no longer. */
export function openStore(): Store {
  let buckets: Promise<Store> | undefined;
  const storeOf = async (path: string): Promise<Store> => {
    if (!isS3(path)) return disk;
    buckets ??= import("./objects.ts").then(({ Buckets }) => new Buckets());
    return buckets;
  };
  return {
    isFolder: async (path) => (await storeOf(path)).isFolder(path),
    namesIn: async (folder, start) => (await storeOf(folder)).namesIn(folder, start),
    fileAt: async (path) => (await storeOf(path)).fileAt(path),
    realPath: (path) => (isS3(path) ? path : disk.realPath(path)),
  };
}

export function childOf(folder: string, name: string): string {
  return folder === "/" ? `/${name}` : `${folder}/${name}`;
}

/** Nothing, for a bucket or a disk's root. */
export function parentOf(path: string): string | undefined {
  return /^(\/|s3:\/\/[^/]*)$/.test(path) ? undefined : path.slice(0, path.lastIndexOf("/")) || "/";
}

export function lastPartOf(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1);
}

/** What messages call a path. */
export function nameFrom(root: string, path: string): string {
  if (isS3(path)) return path;
  const way = relative(root, path);
  return way.startsWith("..") ? path : way || ".";
}

const AT_ONCE = 32;

/** The result for each item, in order. Some are under way at once, as each object takes a request. */
export async function* someAtATime<Item, Result>(
  items: readonly Item[],
  compute: (item: Item) => Promise<Result>,
): AsyncIterable<Result> {
  for (let first = 0; first < items.length; first += AT_ONCE) {
    // All settle first, so that the error is that of the first bad item, and not of the quickest.
    for (const outcome of await Promise.allSettled(items.slice(first, first + AT_ONCE).map(compute))) {
      if (outcome.status === "rejected") throw outcome.reason;
      yield outcome.value;
    }
  }
}

export async function mapSomeAtATime<Item, Result>(
  items: readonly Item[],
  compute: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  for await (const result of someAtATime(items, compute)) results.push(result);
  return results;
}
