/**
 * Data that is compressed, zipped or not yet rows cannot be read from the middle, unless it is in pieces (pieces.ts). So a worker
 * unpacks it once, into a scratch file of a format that can be, and the readers of formats know nothing of it.
 */
import { KeelfitError, withCommas } from "../../errors.ts";
import type { Resources } from "../../passes/resources.ts";
import { HARMLESS_BYTES, MAX_EXPANSION, MAX_LAYERS, mostExpanded } from "../../spec/limits.ts";
import {
  type Chunks,
  chunksAsNeeded,
  chunksOf,
  readBytes,
  type SourceFile,
  scratchCopy,
  wholeHere,
} from "../../storage/bytes.ts";
import type { Layer } from "../../storage/layer.ts";
import { decompress } from "../codecs/streams.ts";
import { fromEncoding } from "../encoding.ts";
import { refuseLongLines } from "../text.ts";
import { asDamage } from "./damage.ts";
import { readMember } from "./zip.ts";

/** Packed bytes are counted this many at a time, so that the limit on expansion stays close behind the decoder. */
const SIP = 1 << 15;

export function withLayer(file: SourceFile, layer: Layer, name = file.name): SourceFile {
  const layers = [...(file.layers ?? []), layer];
  if (layers.filter(({ kind }) => kind === "member" || kind === "compressed").length > MAX_LAYERS) {
    const problem = `${name} is zipped or compressed more than the limit of ${MAX_LAYERS} times over`;
    throw new KeelfitError("data", `${problem}. Unpack it, and give the files.`);
  }
  return { ...file, name, layers };
}

/** A file with no layers, whose bytes are the data. */
export async function unpacked(file: SourceFile, resources: Resources): Promise<SourceFile> {
  if (!file.layers?.length) return file;
  return {
    ...(await scratchCopy(file, "unpacked", resources, () => dataOf(file, resources))),
    lineNoun: file.lineNoun,
  };
}

/** The first bytes of the data, for which little is unpacked. */
export async function headOf(file: SourceFile, length: number, resources: Resources): Promise<Buffer> {
  const head = Buffer.alloc(length);
  if (!file.layers?.length) return readBytes(file, 0, head);
  let filled = 0;
  for await (const chunk of dataOf(file, resources)) {
    filled += chunk.copy(head, filled);
    if (filled === length) break;
  }
  return head.subarray(0, filled);
}

/** The part of the stored bytes that holds the data. It has that part of each limit, so that nesting multiplies none. */
export function shareOf({ layers = [] }: SourceFile): number {
  return layers.reduce((share, layer) => share * (layer.kind === "member" ? layer.share : 1), 1);
}

/** @param fraction How much of the file has been read, to give that many bytes. */
export function assertModestExpansion(file: SourceFile, bytes: number, fraction = 1): void {
  if (bytes <= shareOf(file) * mostExpanded(fraction * file.size)) return;
  const limit = `${withCommas(MAX_EXPANSION)} times its size, or ${HARMLESS_BYTES / 2 ** 20} MiB if that is more`;
  throw new KeelfitError(
    "data",
    `${file.name} expands past the limit for a file, which is ${limit}. If it is real data, unpack it and give that.`,
  );
}

export async function* dataOf(file: SourceFile, resources: Resources): Chunks {
  let fraction = 1;
  async function* watch(packed: Chunks, size: number): Chunks {
    fraction = 0;
    for await (const chunk of packed) {
      for (let at = 0; at < chunk.length; at += SIP) {
        const sip = chunk.subarray(at, at + SIP);
        fraction += sip.length / size;
        yield sip;
      }
    }
  }
  /** Every layer is held to the limit, as one may give much from which the next makes nothing. */
  async function* through(layers: readonly Layer[]): Chunks {
    const layer = layers.at(-1);
    if (!layer) return yield* watch(chunksAsNeeded(file, { start: 0, end: file.size }), file.size);
    let bytes = 0;
    for await (const chunk of await undo(layer, { ...file, layers: layers.slice(0, -1) })) {
      bytes += chunk.length;
      assertModestExpansion(file, bytes, fraction);
      yield chunk;
    }
  }
  async function undo(layer: Layer, outer: SourceFile & { layers: readonly Layer[] }): Promise<Chunks> {
    if (layer.kind === "compressed") return decompress(layer.codec, through(outer.layers));
    if (layer.kind === "piece") {
      const range = { start: Math.floor(layer.bits.start / 8), end: Math.ceil(layer.bits.end / 8) };
      return decompress(layer.codec, watch(chunksOf(file, range), file.size), layer.bits);
    }
    if (layer.kind === "encoded") return fromEncoding(through(outer.layers), layer.encoding, file.name);
    if (layer.kind === "lines") return refuseLongLines(through(outer.layers), file.name);
    const whole = await unpacked(outer, resources);
    if (layer.kind === "member") {
      return readMember(whole, layer.member, (packed) => watch(packed, layer.member.packedSize));
    }
    if (layer.kind === "sheet") return (await import("../xlsx/sheet.ts")).linesOfSheet(whole, layer.table);
    return (await import("../json/document.ts")).linesOfDocument(await wholeHere(whole, resources), layer);
  }
  try {
    yield* through(file.layers ?? []);
  } catch (error) {
    throw asDamage(error, file.name);
  }
}
