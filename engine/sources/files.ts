/** From the paths, folders and globs that a user gives to a fixed list of files and tables. Nothing here opens one. */

import { existsSync, readdirSync, statSync } from "node:fs";
import { basename, dirname, isAbsolute, join, resolve } from "node:path";
import { causeOf, KeelfitError, nearest, quote } from "../errors.ts";
import type { SourceFile } from "../storage/bytes.ts";
import { formatS3, isS3, parseS3, withoutFileScheme } from "../storage/url.ts";
import { splitAtArchive } from "./containers/members.ts";
import { admits, assertPatternInside, type Fence, realPathInside } from "./fence.ts";
import { isBookkeeping, onlyData } from "./file-names.ts";
import { isGlob, matchesOf } from "./glob.ts";
import { checkSplits, sideFilesAmong } from "./hugging-face.ts";
import { openStore } from "./open-store.ts";
import { childOf, lastPartOf, nameFrom, parentOf } from "./store.ts";
import { TableFinder, type TableFolder } from "./tables/detect.ts";

/** Only its log can say which files it stands for. */
export interface ListedTable extends TableFolder {
  /** The files that were given or matched, each with its real path, unless the folder itself was. */
  only?: Map<string, string>;
}

/**
 * The files and tables in a fixed order: patterns as given, each one's matches by name. Each counts once.
 * @param field The manifest field that holds the patterns, for messages.
 */
export async function listFiles(
  patterns: readonly string[],
  root: string,
  field: string,
  warn: (message: string) => void,
  fence?: Fence,
): Promise<(SourceFile | ListedTable)[]> {
  const listing = new Listing(root, field, warn, fence);
  for (const pattern of patterns) {
    try {
      await listing.add(pattern);
    } catch (error) {
      if (error instanceof KeelfitError) throw error;
      throw new KeelfitError("data", `Cannot read ${quote(pattern)} (${field}): ${causeOf(error)}.`, { cause: error });
    }
  }
  return [...listing.entries.values()];
}

type Found = string | TableFolder;

class Listing {
  /** By real path. */
  readonly entries = new Map<string, SourceFile | ListedTable>();
  readonly #store = openStore();
  readonly #tables = new TableFinder(this.#store, (path) => this.#admits(path));
  readonly #sideFiles = new Map<string, (name: string) => boolean>();
  /** The one being added. */
  #pattern = "";

  constructor(
    private readonly root: string,
    private readonly field: string,
    private readonly warn: (message: string) => void,
    private readonly fence?: Fence,
  ) {}

  async add(pattern: string): Promise<void> {
    this.#pattern = pattern;
    if (this.fence) assertPatternInside(this.fence, pattern, this.field);
    const path = this.#pathOf(pattern);
    const exact = await this.#asWritten(path);
    const found = exact ?? (await this.#matching(path));
    if (found.length === 0) return this.#addMembers(path);
    const files = found.filter((entry) => typeof entry === "string");
    await checkSplits(files, (folder) => this.#namesIn(folder), this.#nameOf, exact ? undefined : this.warn);
    for (const entry of found) {
      if (typeof entry === "string") await this.#addFile(entry);
      else this.entries.set(this.#store.realPath(entry.folder), { ...entry });
    }
  }

  #pathOf(pattern: string): string {
    if (isS3(pattern)) return formatS3(parseS3(pattern)).replace(/\/$/, "");
    const local = withoutFileScheme(pattern);
    if (/^[a-z][a-z0-9]+:\/\//i.test(local)) {
      const remedy = "Give the path of a file or folder, or one that starts with s3:// or file:///.";
      throw new KeelfitError("data", `${quote(pattern)} (${this.field}) is a URL. ${remedy}`);
    }
    const path = resolve(this.root, local);
    // Even where it leads to a file, such a path leads each process to another.
    if ((local === "-" && !existsSync(path)) || /^\/(dev\/(stdin|fd\/\d+)|proc\/self\/fd\/\d+)$/.test(path)) {
      const problem = `${quote(pattern)} (${this.field}) is standard input or a pipe, which workers cannot share`;
      throw new KeelfitError("data", `${problem}. Save the data to a file, and give its path.`);
    }
    return path;
  }

  /** What a path stands for, if it exists as it is written. */
  async #asWritten(path: string): Promise<Found[] | undefined> {
    const store = this.#store;
    // An object may share its name with a folder, and if it is empty it is only that folder's marker.
    const namesFolder = isS3(path) && this.#pattern.endsWith("/");
    const file = namesFolder ? undefined : await store.fileAt(path).catch(() => undefined);
    if (file && file.size > 0) return [path];
    const isFolder = await store.isFolder(path).catch((error) => (isGlob(path) ? false : Promise.reject(error)));
    if (isFolder) return this.#below(path);
    // Again, to hear why not if it was refused.
    return file || (!namesFolder && !isGlob(path) && (await store.fileAt(path))) ? [path] : undefined;
  }

  async #matching(path: string): Promise<Found[]> {
    if (!isGlob(this.#pattern)) return [];
    const start = isS3(path) ? `s3://${parseS3(path).bucket}` : path.startsWith(`${this.root}/`) ? this.root : "/";
    const found: Found[][] = [];
    let walked: string | undefined;
    const matches = await matchesOf(this.#store, start, path.slice(childOf(start, "").length), this.warn);
    for (const match of matches) {
      this.#checked(match);
      if (!(await this.#store.isFolder(match))) {
        if (!(await this.#isSideFile(match))) found.push([match]);
      } else if (walked === undefined || !match.startsWith(`${walked}/`)) {
        walked = match;
        found.push(await this.#below(match, true));
      }
    }
    return found.flat();
  }

  /** The data files and the tables in a folder, to any depth. */
  async #below(top: string, mayBeEmpty = false): Promise<Found[]> {
    const all: Found[] = [];
    const seen = new Set<string>();
    const walk = async (folder: string): Promise<void> => {
      const real = this.#store.realPath(folder);
      if (seen.has(real)) return;
      seen.add(real);
      const table = await this.#tables.at(folder);
      if (table) return void all.push(table);
      const names = await this.#store.namesIn(folder);
      const isSideFile = sideFilesAmong(names);
      for (const name of names.filter((candidate) => !isBookkeeping(candidate) && !isSideFile(candidate))) {
        const path = childOf(folder, name);
        if (await this.#store.isFolder(this.#checked(path))) await walk(path);
        else all.push(path);
      }
    };
    await walk(top);
    if (all.length === 0 && !mayBeEmpty) throw new Error(`the folder ${this.#nameOf(top)} has no files`);
    // A table is data whatever its name, and one of its files speaks for it.
    const nameOf = (entry: Found): string =>
      typeof entry === "string" ? this.#nameOf(entry) : `${this.#nameOf(entry.folder)}/part-0`;
    return onlyData(all, nameOf, this.warn);
  }

  /** For a path that matches nothing as it is, and may go on inside a zip file. */
  async #addMembers(path: string): Promise<void> {
    const inside = splitAtArchive(path);
    if (!inside || (await this.#store.isFolder(inside.archive))) throw this.#absent(path);
    const found = (await this.#asWritten(inside.archive)) ?? (await this.#matching(inside.archive));
    const archives = found.filter((entry) => typeof entry === "string");
    if (archives.length === 0) throw this.#absent(path);
    for (const archive of archives) await this.#addFile(archive, inside.members);
  }

  async #addFile(path: string, members?: string): Promise<void> {
    const checked = this.#checked(path);
    if (!isS3(path) && !statSync(path).isFile()) {
      throw new Error("it is a pipe or a device, and workers need a file that they can share");
    }
    const real = this.#store.realPath(path);
    const key = `${real}\0${members ?? ""}`;
    const table = await this.#tables.around(path);
    if (table) {
      const folder = this.#store.realPath(table.folder);
      const listed = (this.entries.get(folder) ?? { ...table, only: new Map() }) as ListedTable;
      listed.only?.set(path, real);
      this.entries.set(folder, listed);
    } else if (!this.entries.has(key)) {
      const file = await this.#store.fileAt(checked);
      if (!file) throw new Error(`${this.#nameOf(path)} disappeared`);
      this.entries.set(key, { ...file, name: this.#nameOf(path), ...(members && { members }) });
    }
  }

  async #isSideFile(path: string): Promise<boolean> {
    const folder = parentOf(path) as string;
    if (!/\.(json|arrow)$/.test(path)) return false;
    const isSideFile = this.#sideFiles.get(folder) ?? sideFilesAmong(await this.#namesIn(folder));
    this.#sideFiles.set(folder, isSideFile);
    return isSideFile(lastPartOf(path));
  }

  #absent(path: string): KeelfitError {
    const [pattern, local] = [this.#pattern, withoutFileScheme(this.#pattern)];
    const named = `${quote(pattern)}${isS3(path) || isAbsolute(local) ? "" : ` in ${this.root}`} (${this.field})`;
    if (isS3(path)) return new KeelfitError("data", `No object matches ${named}. Check the bucket and the key.`);
    const folder = dirname(path);
    const hasFolder = existsSync(folder) && statSync(folder).isDirectory();
    if (isGlob(hasFolder ? basename(path) : pattern)) {
      return new KeelfitError("data", `No file matches ${named}. Check the pattern.`);
    }
    const similar = hasFolder && nearest(basename(path), readdirSync(folder).sort());
    const remedy = similar ? `Did you mean ${quote(join(dirname(local), similar))}?` : "Check the path.";
    return new KeelfitError("data", `There is no file ${named}. ${remedy}`);
  }

  /** Under a fence, workers get the real path, so that a link which is changed later leads them nowhere. */
  #checked(path: string): string {
    if (!this.fence) return path;
    if (!isS3(path)) return realPathInside(this.fence, path, this.#pattern, this.field);
    if (admits(this.fence, path)) return path;
    throw new Error("it matches objects under no prefix that the coordinator allows");
  }

  #admits(path: string): boolean {
    return !this.fence || admits(this.fence, path);
  }

  async #namesIn(folder: string): Promise<string[]> {
    return this.#admits(folder) ? this.#store.namesIn(folder) : [];
  }

  readonly #nameOf = (path: string): string => nameFrom(this.root, path);
}
