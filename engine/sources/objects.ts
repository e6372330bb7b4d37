/** Buckets as trees. A folder is listed once, to its full depth, and what lies below it then costs no request. */
import { compareText } from "../columns/column.ts";
import type { SourceFile } from "../storage/bytes.ts";
import { findObject, hasObjects, listObjects, type StoredObject } from "../storage/s3.ts";
import { formatS3, parseS3 } from "../storage/url.ts";
import { lastPartOf, parentOf, type Store } from "./store.ts";

export class Buckets implements Store {
  /** The URLs that all listed objects start with. */
  readonly #listed: string[] = [];
  readonly #objects = new Map<string, StoredObject>();
  readonly #folders = new Map<string, Set<string>>();

  async isFolder(path: string): Promise<boolean> {
    if (this.#folders.has(path)) return true;
    return !this.#isListed(`${path}/`) && hasObjects(parseS3(`${path}/`));
  }

  async namesIn(folder: string, start = ""): Promise<string[]> {
    const prefix = `${folder}/${start}`;
    if (!this.#isListed(prefix)) {
      const { bucket, key } = parseS3(`${folder}/`);
      for (const object of await listObjects({ bucket, key: key + start })) this.#add(object);
      this.#listed.push(prefix);
    }
    return [...(this.#folders.get(folder) ?? [])].filter((name) => name.startsWith(start)).sort(compareText);
  }

  async fileAt(path: string): Promise<Omit<SourceFile, "name"> | undefined> {
    if (parentOf(path) === undefined) return undefined;
    // A listing may have a table's commit and lack its files, if they were written while it was being made.
    const isKnownFolder = this.#folders.has(path) && this.#isListed(path);
    const object = this.#objects.get(path) ?? (isKnownFolder ? undefined : await findObject(parseS3(path)));
    if (object) this.#objects.set(path, object);
    return object && { path, size: object.size, etag: object.etag };
  }

  realPath(path: string): string {
    return path;
  }

  #isListed(prefix: string): boolean {
    return this.#listed.some((listed) => prefix.startsWith(listed));
  }

  #add(object: StoredObject): void {
    let path = formatS3(object);
    this.#objects.set(path, object);
    for (let folder = parentOf(path); folder !== undefined; path = folder, folder = parentOf(path)) {
      const names = this.#folders.get(folder);
      if (names) return void names.add(lastPartOf(path));
      this.#folders.set(folder, new Set([lastPartOf(path)]));
    }
  }
}
