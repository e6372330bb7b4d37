/** What LZ4 and zstd share: data in frames, which Arrow decodes a whole buffer at a time. */
import { mostExpanded } from "../../spec/limits.ts";

/**
 * Decodes one frame or several, into a buffer of their own, and throws on any damage.
 * @param size What they must decode to, if that is known.
 */
export type WholeDecoder = (frames: Uint8Array, size?: number) => Uint8Array;

const LARGEST_BUFFER = 2 ** 31;

/** Both formats set aside the same sixteen magic numbers for frames that hold no data. */
export function isSkippable(magic: number): boolean {
  return magic >>> 4 === 0x184d2a5;
}

/** A buffer that grows with what is decoded, so that a damaged size takes no memory. */
export class Output {
  bytes: Uint8Array;
  length = 0;
  readonly #limit: number;

  constructor(
    packed: number,
    private readonly size?: number,
  ) {
    this.#limit = Math.max(0, Math.min(size ?? mostExpanded(packed), LARGEST_BUFFER));
    this.bytes = new Uint8Array(Math.min(this.#limit, 8 * packed));
  }

  /** Adds room for `count` bytes, and returns where they go. It may replace `bytes`. */
  extend(count: number): number {
    const start = this.length;
    this.length += count;
    if (this.length <= this.bytes.length) return start;
    if (this.length > this.#limit) throw new Error(`it decodes to more than ${this.#limit} bytes`);
    const larger = new Uint8Array(Math.min(this.#limit, Math.max(this.length, 2 * start)));
    larger.set(this.bytes);
    this.bytes = larger;
    return start;
  }

  append(part: Uint8Array): void {
    const start = this.extend(part.length);
    this.bytes.set(part, start);
  }

  finish(): Uint8Array {
    const { bytes, length, size = length } = this;
    if (length !== size) throw new Error(`it decodes to ${length} bytes, and not ${size}`);
    return length === bytes.length ? bytes : bytes.slice(0, length);
  }
}
