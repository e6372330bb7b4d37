/**
 * A query as SELECTs inside one another, so that a value which is used twice is written once. Each value goes in the first layer that
 * has all that it reads, and is handed on until its last use. A WITH would read better, but Spark runs out of heap inlining a long one.
 */
import { withCommas } from "../../errors.ts";
import { refusal } from "../features.ts";
import type { Dialect } from "./dialects.ts";

export interface Named {
  readonly name: string;
  readonly sql: string;
  readonly layer: number;
  lastUse: number;
}

export class Layers {
  readonly #named: Named[] = [];
  readonly #prefix: string;
  /** Those that the SQL which is being written reads. */
  #reads = new Set<Named>();

  /** @param userNames No name that is made here is one of these. */
  constructor(
    private readonly dialect: Dialect,
    userNames: readonly string[],
  ) {
    let prefix = "k";
    while (userNames.some((name) => new RegExp(`\\b${prefix}(\\d|_step)`, "i").test(name))) prefix += "k";
    this.#prefix = prefix;
  }

  /** SQL that reads no named value is in the first layer, and so may read the table. */
  define(write: () => string, hint = ""): Named {
    const [sql, reads] = this.#collect(write);
    const words = hint.toLowerCase().match(/[a-z\d]+/g) ?? [];
    const name = [`${this.#prefix}${this.#named.length + 1}`, ...words].join("_").slice(0, 40);
    return this.#place(name, sql, reads);
  }

  read(named: Named): string {
    this.#reads.add(named);
    return named.name;
  }

  /** For a user's SQL, which knows its values by their own names. Only the SQL that is being written can read them. */
  provide(values: readonly { name: string; write(): string }[]): void {
    const written = values.map(({ name, write }) => ({
      name: this.dialect.identifier(name),
      own: this.#collect(write),
    }));
    const isTaken = (layer: number): boolean =>
      this.#named.some(
        (other) => other.layer === layer && written.some(({ name }) => name.toLowerCase() === other.name.toLowerCase()),
      );
    let layer = Math.max(0, ...written.map(({ own: [, reads] }) => layerAfter(reads)));
    while (isTaken(layer)) layer++;
    for (const {
      name,
      own: [sql, reads],
    } of written)
      this.#reads.add(this.#place(name, sql, reads, layer));
  }

  query(table: string, writeColumns: () => string[]): string {
    const [outputs, reads] = this.#collect(writeColumns);
    const last = layerAfter(reads);
    for (const named of reads) named.lastUse = last;
    let source = table;
    for (let layer = 0; layer < last; layer++) {
      const columns = this.#named
        .filter((named) => named.layer <= layer && layer < named.lastUse)
        .map(({ name, sql, layer: own }) => (own === layer ? `${sql} AS ${name}` : name));
      this.#assertFew(columns);
      source = `(\n${select(columns, source)}${this.dialect.fence}\n) AS ${this.#prefix}_step${layer + 1}`;
    }
    return `${select(outputs, source)}\n`;
  }

  #collect<Written>(write: () => Written): [Written, Set<Named>] {
    const [outer, own] = [this.#reads, new Set<Named>()];
    this.#reads = own;
    const written = write();
    this.#reads = outer;
    return [written, own];
  }

  #place(name: string, sql: string, reads: ReadonlySet<Named>, layer = layerAfter(reads)): Named {
    for (const named of reads) named.lastUse = Math.max(named.lastUse, layer);
    return this.#named[this.#named.push({ name, sql, layer, lastUse: layer }) - 1];
  }

  #assertFew({ length }: readonly string[]): void {
    const { title, mostColumns } = this.dialect;
    if (length <= mostColumns) return;
    const problem = `The model needs ${withCommas(length)} columns at once, and ${title} allows ${withCommas(mostColumns)}`;
    throw refusal(`${problem}. Use another dialect, or ONNX.`);
  }
}

function layerAfter(reads: ReadonlySet<Named>): number {
  return [...reads].reduce((layer, named) => Math.max(layer, named.layer + 1), 0);
}

function select(columns: readonly string[], source: string): string {
  return `SELECT\n  ${columns.join(",\n  ")}\nFROM ${source}`;
}
