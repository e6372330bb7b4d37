/**
 * Zstandard, by the reference library in WebAssembly, which verifies checksums and skips skippable frames. Its package's
 * own wrapper ignores the library's errors, so the calls are made here.
 */
import type { Chunks } from "../../storage/bytes.ts";
import { Output, type WholeDecoder } from "./frames.ts";

/** The functions of zstd.h. Sizes and addresses are 32 bits, and a negative result is an error's code. */
interface Library {
  memory: { buffer: ArrayBuffer };
  malloc(size: number): number;
  free(address: number): void;
  ZSTD_createDCtx(): number;
  ZSTD_freeDCtx(context: number): void;
  ZSTD_decompressStream(context: number, output: number, input: number): number;
}

const PIECE = 1 << 17;
/** ZSTD_inBuffer and ZSTD_outBuffer are each an address, a size and a position. */
const STRUCT_BYTES = 12;
/** By the codes of zstd_errors.h. */
const PROBLEMS: Record<number, string> = {
  10: "it holds something other than zstd frames",
  16: "a zstd frame needs a window over 128 MiB, as from zstd --long=28 and up",
  22: "a zstd frame has the wrong checksum",
  32: "a zstd frame needs a dictionary",
};

let loaded: Promise<Library> | undefined;

function loadLibrary(): Promise<Library> {
  loaded ??= import("zstddec/stream").then(async ({ ZSTDDecoder }) => {
    type Started = Parameters<typeof ZSTDDecoder.prototype._init>[0];
    let library: unknown;
    class Opener extends ZSTDDecoder {
      override _init(result: Started): void {
        super._init(result);
        library = result.instance.exports;
      }
    }
    await new Opener().init();
    return library as Library;
  });
  return loaded;
}

class Decoder {
  readonly #context: number;
  /** The two structs, then a piece of input and a piece of output. */
  readonly #room: number;
  #isBetweenFrames = false;

  constructor(private readonly library: Library) {
    this.#context = library.ZSTD_createDCtx();
    this.#room = library.malloc(2 * (STRUCT_BYTES + PIECE));
  }

  /** Each piece is valid only until the next is asked for. */
  *decode(bytes: Uint8Array): Generator<Uint8Array> {
    const { library } = this;
    const [input, output] = [this.#room, this.#room + STRUCT_BYTES];
    const [from, to] = [output + STRUCT_BYTES, output + STRUCT_BYTES + PIECE];
    // Any call may grow the memory, which ends every view of it.
    const struct = (address: number): Uint32Array => new Uint32Array(library.memory.buffer, address, 3);
    for (let at = 0; at < bytes.length; at += PIECE) {
      const piece = bytes.subarray(at, at + PIECE);
      new Uint8Array(library.memory.buffer).set(piece, from);
      struct(input).set([from, piece.length, 0]);
      for (let isFull = false; isFull || struct(input)[2] < piece.length; ) {
        struct(output).set([to, PIECE, 0]);
        const result = library.ZSTD_decompressStream(this.#context, output, input);
        if (result < 0) throw new Error(PROBLEMS[-result] ?? "a zstd frame is damaged");
        const written = struct(output)[2];
        this.#isBetweenFrames = result === 0;
        isFull = written === PIECE && result > 0;
        if (written > 0) yield new Uint8Array(library.memory.buffer, to, written);
      }
    }
  }

  assertEnded(): void {
    if (!this.#isBetweenFrames) throw new Error("a zstd frame is cut short");
  }

  free(): void {
    this.library.ZSTD_freeDCtx(this.#context);
    this.library.free(this.#room);
  }
}

export async function loadZstd(): Promise<WholeDecoder> {
  const library = await loadLibrary();
  return (frames, size) => {
    const [decoder, output] = [new Decoder(library), new Output(frames.length, size)];
    try {
      for (const piece of decoder.decode(frames)) output.append(piece);
      decoder.assertEnded();
      return output.finish();
    } finally {
      decoder.free();
    }
  };
}

export async function* fromZstd(chunks: Chunks): Chunks {
  const decoder = new Decoder(await loadLibrary());
  try {
    for await (const chunk of chunks) for (const piece of decoder.decode(chunk)) yield Buffer.from(piece);
    decoder.assertEnded();
  } finally {
    decoder.free();
  }
}
