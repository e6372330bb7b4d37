/** A worker's way to the files of one table. Every path that a log names is checked here before it is opened. */

import { z } from "zod";
import { causeOf, isSystemError, KeelfitError, quote } from "../../errors.ts";
import type { Resources } from "../../passes/resources.ts";
import { formatMemory } from "../../spec/memory.ts";
import { readBytes, type SourceFile } from "../../storage/bytes.ts";
import { FILE_SCHEME, hasDots, isS3 } from "../../storage/url.ts";
import { admits, type Fence } from "../fence.ts";
import { openStore } from "../open-store.ts";
import { childOf, nameFrom } from "../store.ts";
import type { TableFormat } from "./detect.ts";

/** Less than the longest string. */
export const MOST_METADATA_BYTES = 500 * 2 ** 20;

const KINDS: Record<TableFormat, string> = {
  delta: "Delta table",
  iceberg: "Iceberg table",
  hudi: "Hudi table",
  sink: "streaming query's folder",
};

export interface TableRequest {
  readonly format: TableFormat;
  readonly folder: string;
  /** Of Iceberg, if one was given. */
  readonly metadataFile?: string;
  readonly version?: string;
  readonly root: string;
  readonly fence?: Fence;
}

/** It follows "The" or "the". */
export function titleOf({ format, folder, root }: TableRequest): string {
  const name = nameFrom(root, folder);
  return `${KINDS[format]} ${name === "." ? folder : name}`;
}

export class LogReader {
  readonly title: string;
  readonly warnings: string[] = [];
  readonly #store = openStore();

  constructor(
    readonly request: TableRequest,
    readonly resources: Resources,
  ) {
    this.title = titleOf(request);
  }

  /** @param location A path below the table's folder, an absolute one or a URL, with no escapes. */
  pathOf(location: string): string {
    if (isS3(location)) return location.replace(/^\w+/, "s3");
    const path = location.replace(FILE_SCHEME, "");
    return /^(\/|[a-z][\w+.-]*:\/)/i.test(path) ? path : childOf(this.request.folder, path.replace(/^(\.\/)+/, ""));
  }

  /** Lists all of a table in a bucket, which takes a thousandth of the requests that asking for each file would. */
  async listAhead(): Promise<void> {
    if (isS3(this.request.folder)) await this.namesIn(this.request.folder);
  }

  namesIn(location: string): Promise<string[]> {
    return this.#store.namesIn(this.#admitted(location));
  }

  async find(location: string): Promise<SourceFile | undefined> {
    const path = this.#admitted(location);
    const file = await this.#store.fileAt(path);
    // The real path, so that a link which is changed later leads nowhere.
    return file && { ...file, path: this.#store.realPath(path), name: this.nameOf(path) };
  }

  async file(location: string): Promise<SourceFile> {
    const file = await this.find(location);
    if (file) return file;
    const remedy =
      this.request.version === undefined
        ? "If the table is a copy, copy all of it again."
        : "The files of old versions get cleaned up: choose a later data.version.";
    throw this.refusal(`needs ${this.nameOf(this.pathOf(location))}, which does not exist. ${remedy}`);
  }

  /** Reads a whole file. Whatever `parse` throws, other than a KeelfitError, means that the file is damaged. */
  async parse<Result>(location: string, parse: (bytes: Buffer) => Result | Promise<Result>): Promise<Result> {
    const file = await this.file(location);
    if (file.size > MOST_METADATA_BYTES) {
      const limit = `the limit of ${formatMemory(MOST_METADATA_BYTES)}`;
      throw this.refusal(`has a metadata file, ${file.name}, above ${limit}. Compact the table's files and metadata.`);
    }
    const bytes = file.size === 0 ? Buffer.alloc(0) : await readBytes(file, 0, Buffer.alloc(file.size));
    return orDamaged(this.title, file.name, () => parse(bytes));
  }

  nameOf(path: string): string {
    return nameFrom(this.request.root, path);
  }

  refusal(predicate: string): KeelfitError {
    return new KeelfitError("data", `The ${this.title} ${predicate}`);
  }

  lacking(feature: string, remedy = "Save a copy as Parquet, with Spark or whatever wrote it."): KeelfitError {
    return this.refusal(`uses ${feature}, which Keelfit cannot read. ${remedy}`);
  }

  #admitted(location: string): string {
    const { fence } = this.request;
    const path = this.pathOf(location);
    if (path.includes("\0") || (isS3(path) ? hasDots(path) : !path.startsWith("/"))) {
      const remedy = "Copy the table to a disk or to S3, with all its files in its own folder.";
      throw this.refusal(`names ${quote(location)}, which is no path on a disk or in S3. ${remedy}`);
    }
    if (!fence || admits(fence, path)) return path;
    const where = isS3(path) ? "is under no prefix that the coordinator allows" : "leads outside the data root";
    throw this.refusal(
      `names ${quote(location)}, which ${where}. Copy the table with all its files in its own folder.`,
    );
  }
}

export async function orDamaged<Result>(
  title: string,
  file: string,
  parse: () => Result | Promise<Result>,
): Promise<Result> {
  try {
    return await parse();
  } catch (error) {
    if (error instanceof KeelfitError || isSystemError(error)) throw error;
    const [issue] = error instanceof z.ZodError ? error.issues : [];
    // The JSON parser's message quotes the file, whose statistics are rows' values.
    const unparsed = error instanceof SyntaxError ? "it is not valid JSON" : causeOf(error);
    const cause = issue ? `${issue.path.join(".") || "a value"} is missing or not valid` : unparsed;
    throw new KeelfitError("data", `${file}, of the ${title}, is damaged: ${cause}. Copy the table again.`, {
      cause: error,
    });
  }
}

/** An object whose keys are columns' names, as its entries. `z.record` would drop a column named `__proto__`. */
export function entriesSchema<Value>(value: z.ZodType<Value>): z.ZodType<[string, Value][]> {
  const entriesOf = (input: unknown): unknown => (typeof input === "object" && input ? Object.entries(input) : input);
  return z.preprocess(entriesOf, z.array(z.tuple([z.string(), value])));
}

export function jsonLines(text: string): unknown[] {
  return text.split("\n").flatMap((line) => (line.trim() === "" ? [] : [JSON.parse(line)]));
}
