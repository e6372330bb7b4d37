/**
 * bzip2, of one stream or several, as pbzip2 and Hadoop write it. Of the libraries, those in WebAssembly take no file in
 * pieces, and those in JavaScript are slower, which tells on files of a gigabyte.
 */
import type { Chunks, Range } from "../../storage/bytes.ts";
import { Bits, BlockDecoder } from "./bzip2-block.ts";

const STREAM_MAGIC = 0x425a68;
export const [BLOCK_MAGIC, END_MAGIC] = [0x314159265359, 0x177245385090];
/** 900,000 symbols of 20 bits, and their tables. */
export const LONGEST_BLOCK = 2_400_000;
const PIECE = 1 << 20;

/** CRC-32 with the highest bit first. */
const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 24;
  for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc < 0 ? 0x04c11db7 : 0);
  return crc;
});

/** @param bits The part of a file to decode, if not all. The chunks then start with the byte that has its first bit. */
export async function* fromBzip2(chunks: Chunks, bits?: Range): Chunks {
  const input = new Input(chunks[Symbol.asyncIterator](), bits);
  const decoder = new BlockDecoder();
  try {
    do yield* decodeStream(input, decoder);
    while (!input.isAtCut() && (await input.skipPadding()));
  } finally {
    await input.chunks.return?.();
  }
}

class Input {
  bits = new Bits([]);
  #hasEnded = false;
  /** Blocks do not say how long they are. This grows until it holds any of them. */
  #lookahead = 1 << 12;

  /** The bits of the file that come before `bits`. */
  #passed: number;

  constructor(
    readonly chunks: AsyncIterator<Buffer>,
    private readonly part: Range = { start: 0, end: Infinity },
  ) {
    this.bits.position = part.start % 8;
    this.#passed = part.start - this.bits.position;
  }

  isAtCut(edge: keyof Range = "end"): boolean {
    return this.part[edge] > 0 && this.#passed + this.bits.position === this.part[edge];
  }

  /** Calls `read` again with more bytes if it runs out. */
  async parse<Result>(read: (bits: Bits) => Result): Promise<Result> {
    for (; ; this.#lookahead *= 2) {
      await this.#fill();
      const start = this.bits.position;
      try {
        return read(this.bits);
      } catch (error) {
        if (!this.bits.isOverrun() || this.#hasEnded || this.#lookahead > LONGEST_BLOCK) throw error;
        this.bits.position = start;
      }
    }
  }

  /** Goes past the zeros after a stream, and returns whether anything follows. */
  async skipPadding(): Promise<boolean> {
    this.bits.read(-this.bits.position & 7);
    for (;;) {
      await this.#fill();
      const rest = this.bits.rest();
      const zeros = rest.findIndex((byte) => byte !== 0);
      this.bits.position += 8 * (zeros < 0 ? rest.length : zeros);
      if (zeros >= 0 || this.#hasEnded) return zeros >= 0;
    }
  }

  async #fill(): Promise<void> {
    const parts = [this.bits.rest()];
    for (let length = parts[0].length; length < this.#lookahead && !this.#hasEnded; ) {
      const { done, value } = await this.chunks.next();
      if (done) this.#hasEnded = true;
      else length += parts[parts.push(value) - 1].length;
    }
    if (parts.length === 1) return;
    this.#passed += this.bits.position & ~7;
    this.bits = new Bits(parts, this.bits.position & 7);
  }
}

/** Of a stream that is cut, each block's checksum is verified, but not that of all their checksums. */
async function* decodeStream(input: Input, decoder: BlockDecoder): Chunks {
  const isCut = input.isAtCut("start");
  const [magic, digit] = isCut ? [STREAM_MAGIC, 9] : await input.parse((bits) => [bits.read(24), bits.read(8) - 0x30]);
  if (magic !== STREAM_MAGIC || digit < 1 || digit > 9) throw new Error("other data follows a bzip2 stream");
  for (let combined = 0; !input.isAtCut(); ) {
    const { checksum, runs } = await input.parse((bits) => {
      const marker = bits.read(24) * 2 ** 24 + bits.read(24);
      if (marker !== BLOCK_MAGIC && marker !== END_MAGIC) throw new Error("a bzip2 block has no marker");
      const checksum = (bits.read(16) << 16) | bits.read(16);
      return { checksum, runs: marker === BLOCK_MAGIC && decoder.decode(bits, digit * 100_000) };
    });
    if (!runs && (isCut || checksum === combined)) return;
    if (!runs) throw new Error("a bzip2 stream has the wrong checksum");
    const pieces = [...expandRuns(runs)];
    if (~pieces.reduce(updateCrc, -1) !== checksum) throw new Error("a bzip2 block has the wrong checksum");
    yield* pieces;
    combined = ((combined << 1) | (combined >>> 31)) ^ checksum;
  }
}

/** Four equal bytes are followed by the count of further ones. */
function* expandRuns(runs: Uint8Array): Generator<Buffer> {
  for (let at = 0; at < runs.length; ) {
    const piece = Buffer.allocUnsafe(Math.min(PIECE, 52 * runs.length) + 260);
    const { read, written } = fillPiece(runs, at, piece);
    at = read;
    yield piece.subarray(0, written);
  }
}

/** It stops only where a run starts, so that the next piece needs to know nothing of this one. */
function fillPiece(runs: Uint8Array, from: number, piece: Buffer): { read: number; written: number } {
  const full = piece.length - 260;
  let [read, written, previous, equal] = [from, 0, -1, 0];
  while (read < runs.length) {
    const byte = runs[read];
    if (byte !== previous) {
      if (written >= full) break;
      previous = byte;
      equal = 0;
    }
    piece[written++] = byte;
    read++;
    if (++equal === 4 && read < runs.length) {
      for (let more = runs[read++]; more > 0; more--) piece[written++] = byte;
      previous = -1;
    }
  }
  return { read, written };
}

function updateCrc(start: number, bytes: Uint8Array): number {
  let crc = start;
  for (let at = 0; at < bytes.length; at++) crc = (crc << 8) ^ CRC_TABLE[(crc >>> 24) ^ bytes[at]];
  return crc;
}
