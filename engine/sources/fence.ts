/** Keeps a service's jobs inside its data root, whatever their paths, globs and symbolic links say. */
import { lstatSync, realpathSync } from "node:fs";
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { KeelfitError, listOf, quote } from "../errors.ts";
import type { SourceFile } from "../storage/bytes.ts";
import { asFolder, formatS3, hasDots, isS3, parseS3, withoutFileScheme } from "../storage/url.ts";

export interface Fence {
  /** A real path, as the next is. */
  readonly root: string;
  /** Closed to jobs even if it is inside the root. */
  readonly stateFolder: string;
  /** The s3:// prefixes that jobs may read and write. */
  readonly prefixes: readonly string[];
}

const LONGEST_PATH = 4096;
/** `..` or an absolute path as one of a glob's choices. */
const ESCAPING_CHOICE = /[{,(|](\.\.($|[/},)|])|\/)/;

/**
 * Refuses a path or glob that leads out of the root. The refusal is the same whether or not anything is there.
 * @param field The manifest field that holds it, for messages.
 */
export function assertPatternInside(fence: Fence, pattern: string, field: string): void {
  if (pattern.includes("\0") || pattern.length > LONGEST_PATH) {
    const problem = `it holds a NUL or more than ${LONGEST_PATH} characters`;
    throw new KeelfitError("manifest", `${quote(pattern)} (${field}) is not a path: ${problem}.`);
  }
  if (isS3(pattern)) {
    if (admits(fence, formatS3(parseS3(pattern)))) return;
    const allowed = prefixesOf(fence);
    const remedy =
      allowed.length > 0 ? `Those are ${listOf(allowed)}.` : "It has none: start it with --s3-allow PREFIX.";
    throw new KeelfitError(
      "manifest",
      `${quote(pattern)} (${field}) is under no prefix that the coordinator allows. ${remedy}`,
    );
  }
  const path = withoutFileScheme(pattern);
  if (ESCAPING_CHOICE.test(path) || /[*?{[(].*\.\.($|\/)/.test(path)) throw outside(pattern, field);
  realPathInside(fence, resolve(fence.root, path), pattern, field);
}

/** Where a manifest's `output.path` leads. */
export function outputFolder(root: string, path: string, fence?: Fence): string {
  if (fence) assertPatternInside(fence, path, "spec.output.path");
  if (isS3(path)) return path;
  return fence ? realPathInside(fence, resolve(root, path), path, "spec.output.path") : resolve(root, path);
}

/** Whether a job may read an absolute path or an s3:// URL, which is no pattern. */
export function admits(fence: Fence, path: string): boolean {
  if (isS3(path)) return !hasDots(path) && prefixesOf(fence).some((prefix) => asFolder(path).startsWith(prefix));
  const real = path.length > LONGEST_PATH ? undefined : realPathOf(path);
  return real !== undefined && contains(fence.root, real) && !isState(fence, real);
}

/** For the files of a job that resumes, perhaps under a narrower fence. */
export function assertStillInside(fence: Fence, files: readonly SourceFile[], field: string): void {
  const barred = files.find(({ path }) => !admits(fence, path));
  if (!barred) return;
  const problem = `${barred.name} (${field}) is no longer among what the coordinator lets jobs read`;
  throw new KeelfitError("manifest", `${problem}. Check its --data-root and --s3-allow.`);
}

function prefixesOf({ prefixes }: Fence): string[] {
  return prefixes.map(parseS3).map(({ bucket, key }) => formatS3({ bucket, key: asFolder(key) }));
}

function isState({ root, stateFolder }: Fence, realPath: string): boolean {
  return contains(stateFolder, realPath) && !contains(stateFolder, root);
}

/** @param pattern What the user wrote. Messages name only that, and nothing that lies beyond a link. */
export function realPathInside(fence: Fence, path: string, pattern: string, field: string): string {
  const real = realPathOf(path);
  if (real === undefined || !contains(fence.root, real)) throw outside(pattern, field);
  if (!isState(fence, real)) return real;
  throw new KeelfitError(
    "manifest",
    `${quote(pattern)} (${field}) takes in the coordinator's state folder, which jobs cannot use. Give a narrower path.`,
  );
}

/** Of a path whose end need not exist. Nothing, for a link that leads nowhere and so may later lead anywhere. */
function realPathOf(path: string): string | undefined {
  try {
    // Only the system's own gives names in their stored case, on a disk that ignores case.
    return realpathSync.native(path);
  } catch {
    if (isLink(path)) return undefined;
    const parent = realPathOf(dirname(path));
    return parent && join(parent, basename(path));
  }
}

function isLink(path: string): boolean {
  try {
    return lstatSync(path).isSymbolicLink();
  } catch {
    return false;
  }
}

function contains(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way !== ".." && !way.startsWith(`..${sep}`) && !isAbsolute(way);
}

function outside(pattern: string, field: string): KeelfitError {
  return new KeelfitError(
    "manifest",
    `${quote(pattern)} (${field}) leads outside the data root. ` +
      "Give a path inside it, with no .. or symbolic link that leaves it.",
  );
}
