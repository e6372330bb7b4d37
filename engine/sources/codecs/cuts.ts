/** Where compressed data can be cut into pieces that decode alone. Finding that decodes nothing. */
import type { Chunks } from "../../storage/bytes.ts";
import type { Codec } from "../../storage/layer.ts";
import { BLOCK_MAGIC, LONGEST_BLOCK } from "./bzip2.ts";
import { isSkippable } from "./frames.ts";

export interface Cuts {
  /** Where each piece starts, in bits, and then the end. */
  readonly bits: number[];
  /** What each piece decodes to, by its headers. NaN where they do not say. */
  readonly sizes: number[];
}

/** The least that decodes alone: a member, a frame or a block. */
interface Unit {
  readonly endBit: number;
  readonly size: number;
}

/** Gives the unit at a place, or nothing if the data is not of a kind that can be cut. */
type Walk = (input: Window, bit: number, wanted: number) => Promise<Unit | undefined>;

const WALKS: Record<Codec, Walk> = { gzip: bgzipMember, zstd: zstdFrame, bzip2: bzip2Blocks };

/** @param least The packed bytes in any piece but the last. */
export async function cutsIn(codec: Codec, chunks: Chunks, length: number, least: number): Promise<Cuts | undefined> {
  const input = new Window(chunks[Symbol.asyncIterator](), length);
  const { bits, sizes }: Cuts = { bits: [0], sizes: [] };
  try {
    for (let [bit, size] = [0, 0]; bit < 8 * length; ) {
      const unit = await WALKS[codec](input, bit, least);
      if (!unit || unit.endBit > 8 * length) return undefined;
      [bit, size] = [unit.endBit, size + unit.size];
      if (bit - bits[sizes.length] < 8 * least && bit < 8 * length) continue;
      bits.push(bit);
      sizes.push(size);
      size = 0;
    }
    return sizes.length > 1 ? { bits, sizes } : undefined;
  } finally {
    await input.chunks.return?.();
  }
}

/** A view of a stream that only moves forward, so that an object is fetched by few requests. */
class Window {
  #start = 0;
  #bytes: Buffer = Buffer.alloc(0);

  constructor(
    readonly chunks: AsyncIterator<Buffer>,
    readonly length: number,
  ) {}

  /** Zeros stand for what is past the end. */
  async at(position: number, count: number): Promise<Buffer> {
    while (this.#start + this.#bytes.length < position + count) {
      const { done, value } = await this.chunks.next();
      const passed = Math.min(position - this.#start, this.#bytes.length);
      if (done) return Buffer.concat([this.#bytes.subarray(passed)], count);
      this.#bytes = passed === this.#bytes.length ? value : Buffer.concat([this.#bytes.subarray(passed), value]);
      this.#start += passed;
    }
    return this.#bytes.subarray(position - this.#start, position - this.#start + count);
  }
}

/** Of gzip's writers only bgzip says how long a member is, in an extra field named BC. */
async function bgzipMember(input: Window, bit: number): Promise<Unit | undefined> {
  const header = await input.at(bit / 8, 18);
  if (header.readUInt32BE() !== 0x1f8b0804 || header.toString("hex", 10, 16) !== "060042430200") return undefined;
  const length = header.readUInt16LE(16) + 1;
  if (length < header.length + 8) return undefined;
  return { endBit: bit + 8 * length, size: (await input.at(bit / 8 + length - 4, 4)).readUInt32LE() };
}

/** Most files are one frame, which is given up on after this much. */
const LONGEST_FRAME = 16 << 20;
const RUN_BLOCK = 1;

/** RFC 8878, section 3.1. */
async function zstdFrame(input: Window, bit: number): Promise<Unit | undefined> {
  const start = bit / 8;
  const header = await input.at(start, 18);
  if (isSkippable(header.readUInt32LE())) return { endBit: bit + 8 * (8 + header.readUInt32LE(4)), size: 0 };
  if (header.readUInt32BE() !== 0x28b52ffd) return undefined;
  const flags = header[4];
  const [isOneSegment, hasChecksum] = [(flags >> 5) & 1, (flags >> 2) & 1];
  const sizeAt = 6 - isOneSegment + [0, 1, 2, 4][flags & 3];
  const sizeBytes = [isOneSegment, 2, 4, 8][flags >> 6];
  const size = sizeBytes ? header.readUIntLE(sizeAt, Math.min(sizeBytes, 6)) + (sizeBytes === 2 ? 256 : 0) : Number.NaN;
  for (let at = start + sizeAt + sizeBytes; at < Math.min(input.length, start + LONGEST_FRAME); ) {
    const block = (await input.at(at, 3)).readUIntLE(0, 3);
    at += 3 + (((block >> 1) & 3) === RUN_BLOCK ? 1 : block >> 3);
    if (block & 1) return { endBit: 8 * (at + 4 * hasChecksum), size };
  }
  return undefined;
}

/**
 * A block starts at any bit with a marker of 48, and does not say how long it is. So this skips ahead and looks for the next
 * marker. One that is there by chance makes a piece fail to decode.
 */
async function bzip2Blocks(input: Window, bit: number, wanted: number): Promise<Unit | undefined> {
  const from = Math.ceil(bit / 8) + wanted;
  for (const reach of [1 << 18, LONGEST_BLOCK]) {
    const found = from < input.length ? firstMarkerIn(await input.at(from, reach)) : Infinity;
    if (found < Infinity || from + reach >= input.length)
      return { endBit: Math.min(8 * from + found, 8 * input.length), size: Number.NaN };
  }
  return undefined;
}

/** At any of the eight shifts, the marker fills five bytes, which are searched for, and parts of those beside them. */
function firstMarkerIn(bytes: Buffer): number {
  let first = Infinity;
  const shifted = Buffer.alloc(8);
  for (let shift = 0; shift < 8; shift++) {
    shifted.writeBigUInt64BE(BigInt(BLOCK_MAGIC) << BigInt(16 - shift));
    const find = (after: number): number => bytes.indexOf(shifted.subarray(1, 6), after + 2) - 1;
    for (let at = find(-1); at >= 0 && at + 8 <= bytes.length; at = find(at)) {
      const bits = BigInt.asUintN(48, bytes.readBigUInt64BE(at) >> BigInt(16 - shift));
      if (Number(bits) === BLOCK_MAGIC) first = Math.min(first, 8 * at + shift);
    }
  }
  return first;
}
