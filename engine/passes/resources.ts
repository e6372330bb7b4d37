import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { Database } from "../duckdb/database.ts";
import { MemoryGuard } from "./memory-guard.ts";

/** What the machine that listed a file says of it now. */
export interface Original {
  readonly isAsListed: boolean;
  /** SHA-256, if that was asked for. */
  readonly digest: string;
}

type Ask = (file: { path: string; size: number; modified?: number }, wantsDigest: boolean) => Promise<Original>;

/** What one compute thread lends to the passes that run on it, one task at a time. */
export class Resources {
  #files?: Promise<Database>;
  #expressions?: Promise<Database>;
  #buffer = Buffer.alloc(0);

  /**
   * @param scratch A folder that this worker's threads share, and that goes when the worker does.
   * @param askAbout For a file that is not here as it was listed. By default this is the machine that listed it.
   */
  constructor(
    readonly scratch: string,
    readonly memory = new MemoryGuard(),
    readonly askAbout: Ask = async () => ({ isAsListed: false, digest: "" }),
  ) {}

  /** A database that reads and writes files, and runs none of the user's SQL. */
  files(): Promise<Database> {
    this.#files ??= Database.open({ fileAccess: true });
    return this.#files;
  }

  /** A database that runs the user's SQL, and can reach no file. */
  expressions(): Promise<Database> {
    this.#expressions ??= Database.open({ fileAccess: false });
    return this.#expressions;
  }

  scratchPath(extension: string): string {
    return join(this.scratch, randomUUID() + extension);
  }

  /** A buffer that is valid until the next call. Reuse spares the collector and the page tables. */
  buffer(size: number): Buffer {
    if (this.#buffer.length < size) this.#buffer = Buffer.allocUnsafeSlow(Math.ceil(size * 1.125));
    return this.#buffer.subarray(0, size);
  }
}
