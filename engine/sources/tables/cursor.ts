/** Reads bytes in order, and throws where they run out. Numbers are little-endian. */
export class Cursor {
  readonly #bytes: Buffer;
  #at = 0;

  constructor({ buffer, byteOffset, byteLength }: Uint8Array) {
    this.#bytes = Buffer.from(buffer, byteOffset, byteLength);
  }

  get left(): number {
    return this.#bytes.length - this.#at;
  }

  take(length: number): Buffer {
    return this.#bytes.subarray(this.skip(length), this.#at);
  }

  uint8(): number {
    return this.#bytes[this.skip(1)];
  }

  uint16(): number {
    return this.#bytes.readUInt16LE(this.skip(2));
  }

  uint32(): number {
    return this.#bytes.readUInt32LE(this.skip(4));
  }

  /** Returns where it was. */
  skip(length: number): number {
    if (!(length >= 0 && length <= this.left)) throw new Error("it is cut short, or a length in it is wrong");
    this.#at += length;
    return this.#at - length;
  }
}
