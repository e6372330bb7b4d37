/** Thrift's compact protocol, in which Parquet writes its footer and the headers of its pages. */

/** The fields to keep, by id: `true` for a value, or the same again for a struct or a list of them. */
export interface Wanted {
  readonly [id: number]: true | Wanted;
}

export interface Struct {
  readonly [id: number]: unknown;
  readonly start: number;
  readonly end: number;
  /** Where each field starts, by id. */
  readonly starts: readonly number[];
}

/** The bytes end before the struct does. */
export class CutShort extends Error {}

const [STOP, TRUE, FALSE, BYTE, I64, DOUBLE, BINARY, LIST, SET, MAP, STRUCT] = [0, 1, 2, 3, 6, 7, 8, 9, 10, 11, 12];
const DEEPEST = 32;

export function readStruct(bytes: Buffer, wanted: Wanted): Struct {
  return new Reader(bytes).struct(wanted, 0);
}

class Reader {
  #at = 0;

  constructor(private readonly bytes: Buffer) {}

  struct(wanted: Wanted | undefined, depth: number): Struct {
    const found = { start: this.#at, end: 0, starts: [] as number[] };
    for (let id = 0, header = this.#byte(); header !== STOP; header = this.#byte()) {
      const [start, type] = [this.#at - 1, header & 15];
      id = header >> 4 ? id + (header >> 4) : this.#signed();
      const value = type === TRUE || type === FALSE ? type === TRUE : this.#value(type, wanted?.[id], depth + 1);
      if (wanted?.[id]) [(found as Record<number, unknown>)[id], found.starts[id]] = [value, start];
    }
    found.end = this.#at;
    return found;
  }

  #value(type: number, wanted: Wanted[number] | undefined, depth: number): unknown {
    if (depth > DEEPEST) throw new Error("its metadata is nested too deeply");
    if (type > STOP && type <= BYTE) return this.#byte();
    if (type > BYTE && type <= I64) return this.#signed();
    if (type === DOUBLE || type === BINARY) {
      const length = type === DOUBLE ? 8 : this.#count(this.#unsigned());
      this.#at += length;
      return wanted && this.bytes.subarray(this.#at - length, this.#at);
    }
    if (type === STRUCT) return this.struct(wanted === true ? undefined : wanted, depth);
    if (type === LIST || type === SET) {
      const header = this.#byte();
      const length = this.#count(header >> 4 === 15 ? this.#unsigned() : header >> 4);
      return Array.from({ length }, () => this.#value(header & 15, wanted, depth + 1));
    }
    if (type !== MAP) throw new Error("its metadata is damaged");
    const pairs = this.#count(this.#unsigned());
    const types = pairs > 0 ? this.#byte() : 0;
    for (let i = 0; i < 2 * pairs; i++) this.#value(i % 2 ? types & 15 : types >> 4, undefined, depth + 1);
    return undefined;
  }

  /** Everything takes a byte at least. */
  #count(count: number): number {
    if (!(count <= this.bytes.length - this.#at)) throw new CutShort("its metadata is cut short");
    return count;
  }

  #byte(): number {
    this.#count(1);
    return this.bytes[this.#at++];
  }

  #unsigned(): number {
    let value = 0;
    for (let scale = 1, byte = 128; byte >= 128; scale *= 128) {
      byte = this.#byte();
      value += (byte & 127) * scale;
    }
    return value;
  }

  #signed(): number {
    const zigzag = this.#unsigned();
    return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
  }
}
