/** The codecs that whole files come in. */
import type { Chunks, Range } from "../../storage/bytes.ts";
import type { Codec } from "../../storage/layer.ts";
import { isSkippable } from "./frames.ts";

const DECODERS: Record<Codec | "deflate", () => Promise<(chunks: Chunks, bits?: Range) => Chunks>> = {
  gzip: async () => (await import("./gzip.ts")).fromGzip,
  deflate: async () => (await import("./gzip.ts")).fromDeflate,
  bzip2: async () => (await import("./bzip2.ts")).fromBzip2,
  zstd: async () => (await import("./zstd.ts")).fromZstd,
};

/**
 * Damage is thrown as a plain error, whose message is a clause.
 * @param bits Where the chunks lie in their file, if they are one of its pieces.
 */
export async function* decompress(codec: Codec | "deflate", chunks: Chunks, bits?: Range): Chunks {
  yield* (await DECODERS[codec]())(chunks, bits);
}

export function codecOf(head: Buffer): Codec | undefined {
  const magic = head.toString("hex", 0, 10);
  if (magic.startsWith("1f8b")) return "gzip";
  // A header may well start with "BZh". What follows it here is the marker of a block, or of the end.
  if (/^425a683[1-9](314159265359|177245385090)/.test(magic)) return "bzip2";
  return magic.startsWith("28b52ffd") || (head.length >= 8 && isSkippable(head.readUInt32LE())) ? "zstd" : undefined;
}
