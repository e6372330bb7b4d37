import { relative } from "node:path";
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
