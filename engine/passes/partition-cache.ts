/**
 * The partitions that one thread keeps. They stay in memory while there is room, and the rest go to scratch files.
 * Every pass reads them all in turn, so the first to come stay and nothing is swapped: any other policy would miss
 * as often, and write more.
 */
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { causeOf, KeelfitError } from "../errors.ts";
import { decode, encode } from "./codec.ts";
import { heldBytes } from "./held-bytes.ts";
import type { Resources } from "./resources.ts";

/** A partition as the first `depth` links of its lineage leave it. */
export interface Form {
  readonly depth: number;
  readonly data: unknown;
}

/** Its forms are the inputs that stages kept, and last the one that all of `lineageIds` gives. */
type Entry = { readonly lineageIds: readonly number[]; readonly depths: readonly number[]; bytes?: number } & (
  | { forms: readonly Form[] }
  | { path: string }
);

export class PartitionCache {
  readonly #entries = new Map<string, Entry>();
  /** Set once memory has run short. The process may never give memory back, so from then on bytes are counted. */
  #budget = Infinity;
  /** The most that the process has been over by. */
  #excess = 0;

  constructor(private readonly resources: Resources) {}

  /** The forms that it holds on the way to `lineageIds`, from the earliest. */
  get(lineageIds: readonly number[], index: number): readonly Form[] {
    const entry = this.#entries.get(keyOf(lineageIds[0], index));
    if (!entry) return [];
    const fork = entry.lineageIds.findIndex((id, depth) => id !== lineageIds[depth]);
    const count = entry.depths.filter((depth) => fork < 0 || depth <= fork).length;
    if (count === 0) return [];
    // The codec keeps every bit, and which arrays are shared.
    return ("path" in entry ? decode<Form[]>(readFileSync(entry.path)) : entry.forms).slice(0, count);
  }

  set(lineageIds: readonly number[], index: number, forms: readonly Form[]): void {
    this.#entries.set(keyOf(lineageIds[0], index), { lineageIds, depths: forms.map(({ depth }) => depth), forms });
    this.makeRoom();
  }

  delete(datasetId: number, index: number): void {
    const entry = this.#entries.get(keyOf(datasetId, index));
    if (entry && "path" in entry) rmSync(entry.path, { force: true });
    this.#entries.delete(keyOf(datasetId, index));
  }

  /** The memory that a partition takes, or would if it had not been spilled. */
  bytesOf(datasetId: number, index: number): number {
    const entry = this.#entries.get(keyOf(datasetId, index));
    if (entry && "forms" in entry) entry.bytes ??= heldBytes(entry.forms);
    return entry?.bytes ?? 0;
  }

  /** Gives up a partition, for another thread of this worker to `adopt`. */
  surrender(datasetId: number, index: number): Uint8Array {
    const key = keyOf(datasetId, index);
    const bytes = encode([key, this.#entries.get(key)]);
    this.#entries.delete(key);
    return bytes;
  }

  adopt(bytes: Uint8Array): void {
    const [key, entry] = decode<[string, Entry | undefined]>(bytes, "copy");
    if (entry) this.#entries.set(key, entry);
    this.makeRoom();
  }

  /** Spills the latest partitions for as long as the process is too near its limit. */
  makeRoom(): void {
    const excess = this.resources.memory.excess();
    if (excess <= 0 && this.#budget === Infinity) return;
    const inMemory = [...this.#entries].flatMap(([key, entry]) => ("forms" in entry ? [{ key, entry }] : []));
    let bytes = 0;
    for (const { entry } of inMemory) {
      entry.bytes ??= heldBytes(entry.forms);
      bytes += entry.bytes;
    }
    if (excess > this.#excess) {
      this.#budget = Math.min(this.#budget, bytes) - (excess - this.#excess);
      this.#excess = excess;
    }
    for (const { key, entry } of inMemory.reverse()) {
      if (bytes <= this.#budget) break;
      const { forms, ...rest } = entry;
      this.#entries.set(key, { ...rest, path: this.#write(forms) });
      bytes -= entry.bytes ?? 0;
    }
  }

  #write(data: unknown): string {
    const path = this.resources.scratchPath(".spill");
    try {
      writeFileSync(path, encode(data));
      return path;
    } catch (error) {
      const problem = `The data does not fit in an executor's memory, nor in ${this.resources.scratch}: ${causeOf(error)}`;
      throw new KeelfitError("failed", `${problem}. Raise cluster.executorMemory, add executors, or make room there.`);
    }
  }
}

function keyOf(datasetId: number, index: number): string {
  return `${datasetId}/${index}`;
}
