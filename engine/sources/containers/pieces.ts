/**
 * Compressed text that is read from the middle, by every thread: bzip2, bgzip, and zstd of many frames. Its partitions are those
 * of the plain text, so each piece's size must be known. Where headers give it, a partition decodes the pieces that it needs and
 * nothing is kept. Otherwise a pass measures the pieces by unpacking them, and they stay in scratch.
 */
import { KeelfitError } from "../../errors.ts";
import type { Resources } from "../../passes/resources.ts";
import { perPartitionPass, total } from "../../passes/sums.ts";
import { type Chunks, chunksAsNeeded, chunksOf, type Range, type SourceFile } from "../../storage/bytes.ts";
import type { Layer, Pieces } from "../../storage/layer.ts";
import type { Cuts } from "../codecs/cuts.ts";
import { asDamage } from "./damage.ts";
import { assertModestExpansion, dataOf, unpacked } from "./layers.ts";

/** A partition decodes on average one piece more than it needs, so pieces are small beside it even when unpacked. */
const PIECES_PER_PARTITION = 32;
/** Their list travels with the partitions. */
const MOST_PIECES = 4096;
/** A smaller file is unpacked in less time than another pass takes. */
const LEAST_PIECES = 4;
/** Those that are kept go to one worker so many at a time, so that few are also wanted by another. */
const PIECES_TOGETHER = 64;

type Compressed = Extract<Layer, { kind: "compressed" }>;

/** The compression of a file that is nothing but compressed lines. */
function compressionOf({ layers = [] }: SourceFile): Compressed | undefined {
  return layers[0]?.kind === "compressed" && layers[1]?.kind === "lines" ? layers[0] : undefined;
}

export async function findCuts(file: SourceFile, partitionSize: number): Promise<Cuts | undefined> {
  const codec = compressionOf(file)?.codec;
  const least = Math.ceil(Math.max(partitionSize / PIECES_PER_PARTITION, file.size / MOST_PIECES));
  if (!codec || file.size < LEAST_PIECES * least) return undefined;
  return (await import("../codecs/cuts.ts")).cutsIn(
    codec,
    chunksAsNeeded(file, { start: 0, end: file.size }),
    file.size,
    least,
  );
}

/** @param sizes Of each piece's data. */
export function inPieces(file: SourceFile, { bits }: Cuts, sizes: readonly number[], areKept: boolean): SourceFile {
  assertModestExpansion(file, total(sizes));
  const offsets = [0];
  for (const [at, size] of sizes.entries()) offsets.push(offsets[at] + size);
  const compression = { ...(compressionOf(file) as Compressed), pieces: { bits, offsets, areKept } };
  return { ...file, layers: [compression, { kind: "lines" }] };
}

export function pieceOf(file: SourceFile, { bits }: Pick<Pieces, "bits">, at: number): SourceFile {
  const { codec } = compressionOf(file) as Compressed;
  return {
    ...file,
    layers: [{ kind: "piece", codec, bits: { start: bits[at], end: bits[at + 1] } }, { kind: "lines" }],
  };
}

/** NaN for a piece that does not decode. Unpacking its whole file then shows whether the cut was at fault, or the data. */
export const measurePiecesPass = perPartitionPass<{ piece: SourceFile }, null, number>(
  "measure-pieces",
  async ({ data, resources }) => {
    try {
      return (await unpacked(data.piece, resources)).size;
    } catch (error) {
      if (error instanceof KeelfitError && error.code === "data") return Number.NaN;
      throw error;
    }
  },
);

export function groupOfPiece(piece: number): number {
  return Math.floor(piece / PIECES_TOGETHER);
}

export function piecesOf(file: SourceFile): Pieces | undefined {
  return compressionOf(file)?.pieces;
}

export function pieceAt({ offsets }: Pieces, offset: number): number {
  return offsets.findLastIndex((start) => start <= offset);
}

/** A file with no layers, whose bytes are the data, and of which as little is unpacked as can be. */
export async function opened(file: SourceFile, resources: Resources): Promise<SourceFile> {
  const pieces = piecesOf(file);
  if (!pieces) return unpacked(file, resources);
  const { offsets } = pieces;

  /** All of the piece is decoded, since its checksum comes last. */
  async function* decoded(piece: SourceFile, { start, end }: Range, size: number): Chunks {
    let done = 0;
    for await (const chunk of dataOf(piece, resources)) {
      if (done < end && done + chunk.length > start) yield chunk.subarray(Math.max(0, start - done), end - done);
      done += chunk.length;
    }
    if (done !== size) throw asDamage(new Error("a header has the wrong size"), file.name);
  }

  return {
    path: file.path,
    name: file.name,
    size: offsets[offsets.length - 1],
    async *make({ start, end }) {
      for (let at = pieceAt(pieces, start); start < end && offsets[at] < end; at++) {
        const [piece, size] = [pieceOf(file, pieces, at), offsets[at + 1] - offsets[at]];
        const part = { start: Math.max(0, start - offsets[at]), end: Math.min(size, end - offsets[at]) };
        yield* pieces.areKept ? chunksOf(await unpacked(piece, resources), part) : decoded(piece, part, size);
      }
    },
  };
}
