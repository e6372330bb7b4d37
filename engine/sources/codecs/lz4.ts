/**
 * LZ4 frames, as in lz4_Frame_format.md and lz4_Block_format.md of the LZ4 project. The JavaScript libraries skip the
 * checksums, or misread a frame that has them.
 */
import type { IHasher } from "hash-wasm";
import { isSkippable, Output, type WholeDecoder } from "./frames.ts";

const MAGIC = 0x184d2204;
const [DICTIONARY, CONTENT_CHECKSUM, CONTENT_SIZE, BLOCK_CHECKSUMS, INDEPENDENT] = [1, 4, 8, 16, 32];
const [VERSION_BITS, VERSION] = [0xc2, 0x40];
const STORED = 2 ** 31;
const SHORTEST_MATCH = 4;
/** Below this, a loop is quicker than a call. */
const SHORT_COPY = 32;

/** One serves every decoder, as each checksum is taken in a single call. */
let loaded: Promise<IHasher> | undefined;

export async function loadLz4(): Promise<WholeDecoder> {
  loaded ??= import("hash-wasm").then(({ createXXHash32 }) => createXXHash32());
  const hasher = await loaded;
  return (frames, size) => {
    const input = new Input(frames, hasher);
    const output = new Output(frames.length, size);
    do {
      const magic = input.word();
      if (isSkippable(magic)) input.take(input.word());
      else if (magic === MAGIC) decodeFrame(input, output);
      else throw new Error("it is not an LZ4 frame");
    } while (input.at < frames.length);
    return output.finish();
  };
}

class Input {
  at = 0;

  constructor(
    readonly bytes: Uint8Array,
    private readonly hasher: IHasher,
  ) {}

  take(length: number): Buffer {
    if (this.at + length > this.bytes.length) throw new Error("an LZ4 frame is cut short");
    this.at += length;
    return Buffer.from(this.bytes.buffer, this.bytes.byteOffset + this.at - length, length);
  }

  word(): number {
    return this.take(4).readUInt32LE();
  }

  checksumOf(bytes: Uint8Array): number {
    return Number.parseInt(this.hasher.init().update(bytes).digest(), 16);
  }

  /** Against the checksum that comes next. */
  verify(bytes: Uint8Array, what: string): void {
    if (this.word() !== this.checksumOf(bytes)) throw new Error(`an LZ4 ${what} has the wrong checksum`);
  }
}

function decodeFrame(input: Input, output: Output): void {
  const headerStart = input.at;
  const [flags, blockCode] = input.take(2);
  if ((flags & VERSION_BITS) !== VERSION || (blockCode & 0xcf) !== 0x40) throw new Error("an LZ4 header is not valid");
  if (flags & DICTIONARY) throw new Error("an LZ4 frame needs a dictionary");
  const contentSize = flags & CONTENT_SIZE ? Number(input.take(8).readBigUInt64LE()) : undefined;
  const headerChecksum = (input.checksumOf(input.bytes.subarray(headerStart, input.at)) >>> 8) & 0xff;
  if (input.take(1)[0] !== headerChecksum) throw new Error("an LZ4 header has the wrong checksum");

  const [frameStart, largestBlock] = [output.length, 1 << (8 + 2 * (blockCode >> 4))];
  for (let word = input.word(); word !== 0; word = input.word()) {
    const block = input.take(word % STORED);
    const blockStart = output.length;
    if (flags & BLOCK_CHECKSUMS) input.verify(block, "block");
    if (word >= STORED) output.append(block);
    else decodeBlock(block, output, flags & INDEPENDENT ? blockStart : frameStart);
    if (output.length - blockStart > largestBlock) throw new Error("an LZ4 block is larger than its header allows");
  }
  const content = output.bytes.subarray(frameStart, output.length);
  if (flags & CONTENT_CHECKSUM) input.verify(content, "frame");
  if ((contentSize ?? content.length) !== content.length) throw new Error("an LZ4 frame has the wrong size");
}

/** @param earliest The first byte of the output that a match may copy. */
function decodeBlock(block: Uint8Array, output: Output, earliest: number): void {
  const damaged = (): Error => new Error("an LZ4 block is damaged");
  for (let at = 0; ; ) {
    if (at >= block.length) throw damaged();
    const token = block[at++];
    let literals = token >> 4;
    for (let more = literals === 15; more && at < block.length; more = block[at++] === 255) literals += block[at];
    if (at + literals > block.length) throw damaged();
    let to = output.extend(literals);
    let bytes = output.bytes;
    if (literals < SHORT_COPY) for (let i = 0; i < literals; i++) bytes[to + i] = block[at + i];
    else bytes.set(block.subarray(at, at + literals), to);
    at += literals;
    // A block ends with literals alone.
    if (at === block.length) return;

    const distance = block[at++] | (block[at++] << 8);
    let length = (token & 15) + SHORTEST_MATCH;
    for (let more = (token & 15) === 15; more && at < block.length; more = block[at++] === 255) length += block[at];
    if (distance === 0 || output.length - distance < earliest) throw damaged();
    to = output.extend(length);
    bytes = output.bytes;
    if (length >= SHORT_COPY && distance >= length) bytes.copyWithin(to, to - distance, to - distance + length);
    else for (const end = to + length; to < end; to++) bytes[to] = bytes[to - distance];
  }
}
