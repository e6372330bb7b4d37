/** A table of a FlatBuffer, in which Arrow writes its metadata. Reading outside the bytes throws. */
export class FlatTable {
  private constructor(
    private readonly bytes: Buffer,
    private readonly start: number,
  ) {}

  static root(bytes: Buffer): FlatTable {
    return new FlatTable(bytes, bytes.readUInt32LE(0));
  }

  /** @param width In bytes. */
  integer(field: number, width: 1 | 2 | 4 | 8, otherwise = 0): number {
    const at = this.#placeOf(field);
    return at === undefined ? otherwise : width === 8 ? longAt(this.bytes, at) : this.bytes.readIntLE(at, width);
  }

  table(field: number): FlatTable | undefined {
    const at = this.#placeOf(field);
    return at === undefined ? undefined : new FlatTable(this.bytes, this.#follow(at));
  }

  text(field: number): string {
    return this.vector(field, 1).toString();
  }

  tables(field: number): FlatTable[] {
    const offsets = this.vector(field, 4);
    const start = offsets.byteOffset - this.bytes.byteOffset;
    return Array.from({ length: offsets.length / 4 }, (_, i) => new FlatTable(this.bytes, this.#follow(start + 4 * i)));
  }

  /** The bytes of a vector whose elements each have `width`. */
  vector(field: number, width: number): Buffer {
    const at = this.#placeOf(field);
    if (at === undefined) return this.bytes.subarray(0, 0);
    const start = this.#follow(at) + 4;
    const end = start + width * this.bytes.readUInt32LE(start - 4);
    if (end > this.bytes.length) throw new RangeError();
    return this.bytes.subarray(start, end);
  }

  #follow(at: number): number {
    return at + this.bytes.readUInt32LE(at);
  }

  #placeOf(field: number): number | undefined {
    const offsets = this.start - this.bytes.readInt32LE(this.start);
    const slot = 4 + 2 * field;
    const offset = slot < this.bytes.readUInt16LE(offsets) ? this.bytes.readUInt16LE(offsets + slot) : 0;
    return offset === 0 ? undefined : this.start + offset;
  }
}

/** The nearest double. */
export function longAt(bytes: Buffer, at: number): number {
  return bytes.readInt32LE(at + 4) * 2 ** 32 + bytes.readUInt32LE(at);
}
