/** One line of LIBSVM, parsed into memory that the next line reuses. A kernel takes all the pairs that are usual. */
import { powersOfTen } from "../../kernels/powers.ts";
import { type Address, Workspace } from "../../kernels/workspace.ts";
import { parseNumber } from "../cells.ts";

/** The index that `qid:` stands for. */
export const QUERY_ID = -1;

const SPACE = 32;
const PAIR = /^(\d+|qid):(.+)$/s;
/** A kernel reads a vector past a line's end. */
const PADDING = 32;

class LibsvmRow {
  label = "";
  size = 0;
  hasInfinity = false;
  indices: Float64Array = new Float64Array(0);
  values: Float64Array = new Float64Array(0);
  #text: Buffer = Buffer.alloc(0);
  #powers: Address = 0;
  readonly #workspace = new Workspace();

  /** Returns what is wrong with the line, if anything, as the end of a sentence about the row. */
  parse(text: string): string | undefined {
    const line = text.includes("#") ? text.slice(0, text.indexOf("#")) : text;
    const labelEnd = endOfLabel(line);
    this.label = line.slice(0, labelEnd);
    if (this.label.includes(":")) return "has no label";
    this.size = 0;
    this.hasInfinity = false;
    if (!this.#readPairs(line.slice(labelEnd))) return "has a part that is not INDEX:NUMBER";
    return this.#isRising() || new Set(this.indices.subarray(0, this.size)).size === this.size
      ? undefined
      : "gives an index twice";
  }

  /** Whether all the line's indices are surely from 1 to `highest`, which is known in a third of the time that parsing takes. */
  isWithin(line: string, highest: number): boolean {
    const end = this.#take(line.slice(endOfLabel(line)));
    const start = this.#text.byteOffset;
    return this.#workspace.kernels.areIndicesWithin(start, start + end, Math.min(highest, 2 ** 31)) === 1;
  }

  #take(pairs: string): number {
    this.#makeRoom(3 * pairs.length);
    const end = this.#text.write(pairs);
    this.#text[end] = 0;
    return end;
  }

  #readPairs(pairs: string): boolean {
    const end = this.#take(pairs);
    const [text, { kernels }] = [this.#text, this.#workspace];
    for (let at = 0; ; this.size++) {
      const [indices, values] = [this.indices.byteOffset + 8 * this.size, this.values.byteOffset + 8 * this.size];
      this.size += kernels.parsePairs(text.byteOffset + at, text.byteOffset + end, this.#powers, indices, values);
      const start = kernels.endOfPairs() - text.byteOffset;
      if (start === end) return true;
      for (at = start; text[at] > SPACE; ) at++;
      const [, index, number = ""] = PAIR.exec(text.toString("utf8", start, at)) ?? [];
      const value = index ? parseNumber(number, "unsure") : Number.NaN;
      if (Number.isNaN(value)) return false;
      this.hasInfinity ||= !Number.isFinite(value);
      this.indices[this.size] = index === "qid" ? QUERY_ID : Number(index);
      this.values[this.size] = value + 0;
    }
  }

  #makeRoom(bytes: number): void {
    const workspace = this.#workspace;
    if (bytes + PADDING <= this.#text.length) return;
    const size = 2 * (bytes + PADDING);
    this.#powers = workspace.reset().copy(powersOfTen());
    // A pair and the space before it take at least four characters.
    const pairs = Math.ceil(size / 12);
    const [text, indices, values] = [size, 8 * pairs, 8 * pairs].map((room) => workspace.reserve(room));
    [this.#text, this.indices, this.values] = [
      workspace.bytes(text, size),
      workspace.doubles(indices, pairs),
      workspace.doubles(values, pairs),
    ];
  }

  #isRising(): boolean {
    const { indices, size } = this;
    for (let at = 1; at < size; at++) if (indices[at] <= indices[at - 1]) return false;
    return true;
  }
}

function endOfLabel(line: string): number {
  let end = 0;
  while (end < line.length && line.charCodeAt(end) > SPACE) end++;
  return end;
}

let shared: LibsvmRow | undefined;

/** This thread's. A caller must be done with a line before it next awaits. */
export function borrowRow(): LibsvmRow {
  shared ??= new LibsvmRow();
  return shared;
}
