/** Tells tables from plain folders by names alone. Their folders also hold files that are no longer part of them. */
import { KeelfitError } from "../../errors.ts";
import { isNamedLikeTableFile } from "../file-names.ts";
import { childOf, lastPartOf, parentOf, type Store } from "../store.ts";

/** A `sink` is the folder of a Spark streaming query. */
export type TableFormat = "delta" | "iceberg" | "hudi" | "sink";

export const LOG_FOLDERS = { delta: "_delta_log", iceberg: "metadata", hudi: ".hoodie", sink: "_spark_metadata" };
const FORMATS = Object.keys(LOG_FOLDERS) as TableFormat[];

export interface TableFolder {
  readonly folder: string;
  /** One folder may have the metadata of several, as with Delta's UniForm. */
  readonly formats: readonly TableFormat[];
}

/** Of an Iceberg metadata file: v7.metadata.json without a catalog, and 00007-UUID.metadata.json with one. */
export function metadataNumberOf(path: string): number | undefined {
  const found = /^(?:v(\d+)|(\d+)-[\da-f-]+)(?:\.gz)?\.metadata\.json(?:\.gz)?$/.exec(lastPartOf(path));
  return found ? Number(found[1] ?? found[2]) : undefined;
}

/** A manifest list tells a table too, whatever its metadata files are called. */
function isIcebergs(name: string): boolean {
  return metadataNumberOf(name) !== undefined || /^snap-.*\.avro$/.test(name);
}

export class TableFinder {
  readonly #tables = new Map<string, TableFolder | undefined>();

  /** @param admits Whether the job may look at a path. */
  constructor(
    private readonly store: Store,
    private readonly admits: (path: string) => boolean,
  ) {}

  /** The table that a folder is. That of its log stands for it too, as a shell puts it among `table/*`. */
  async at(folder: string): Promise<TableFolder | undefined> {
    const format = FORMATS.find((known) => LOG_FOLDERS[known] === lastPartOf(folder));
    const parent = format && parentOf(folder);
    const above = parent === undefined ? undefined : await this.#probe(parent);
    return format && above?.formats.includes(format) ? above : this.#probe(folder);
  }

  /** The table that a file may be a part of, by the path given or by where its links lead. */
  async around(file: string): Promise<TableFolder | undefined> {
    const isMetadata = lastPartOf(parentOf(file) ?? "") === LOG_FOLDERS.iceberg;
    if (metadataNumberOf(file) !== undefined) {
      const folder = parentOf(file) as string;
      return { folder: (isMetadata && parentOf(folder)) || folder, formats: ["iceberg"] };
    }
    if (!isMetadata && !isNamedLikeTableFile(file)) return undefined;
    for (const path of new Set([file, this.store.realPath(file)])) {
      for (let folder = parentOf(path); folder !== undefined; folder = parentOf(folder)) {
        const table = await this.#probe(folder).catch((error) => {
          // One may be let read an object, and not list what is above it.
          if (!(error instanceof KeelfitError && error.code === "data")) throw error;
          this.#tables.set(folder, undefined);
          return undefined;
        });
        if (table) return table;
      }
    }
    return undefined;
  }

  async #probe(folder: string): Promise<TableFolder | undefined> {
    if (this.#tables.has(folder)) return this.#tables.get(folder);
    const all = this.admits(folder) ? FORMATS : [];
    const present = await Promise.all(all.map((format) => this.#hasLog(childOf(folder, LOG_FOLDERS[format]), format)));
    const formats = all.filter((_, i) => present[i]);
    const table = formats.length > 0 ? { folder, formats } : undefined;
    this.#tables.set(folder, table);
    return table;
  }

  async #hasLog(log: string, format: TableFormat): Promise<boolean> {
    // A link that leaves the fence is not followed. As a log it is refused later, whether or not anything is there.
    if (!this.admits(log)) return format !== "iceberg";
    if (!(await this.store.isFolder(log))) return false;
    return format !== "iceberg" || (await this.store.namesIn(log)).some(isIcebergs);
  }
}
