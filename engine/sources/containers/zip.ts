/** Zip files, on a disk or not. yauzl reads the directory. It verifies no checksum, so members are read here. */
import { isUtf8 } from "node:buffer";
import { crc32 } from "node:zlib";
import { KeelfitError, withCommas } from "../../errors.ts";
import { MAX_MEMBERS } from "../../spec/limits.ts";
import { type Chunks, chunksAsNeeded, readBytes, type SourceFile } from "../../storage/bytes.ts";
import type { ZipMember } from "../../storage/layer.ts";
import { decompress } from "../codecs/streams.ts";

const [LOCAL_HEADER, END, END_64] = ["PK\x03\x04", "PK\x05\x06", "PK\x06\x06"];
const [LOCAL_HEADER_BYTES, DIRECTORY_ENTRY_BYTES] = [30, 46];
/** The directory is asked for a few bytes at a time, and each read of an object is a request. */
const WINDOW_BYTES = 1 << 18;

const STORED = 0;
const CODECS: Record<number, Parameters<typeof decompress>[0]> = { 8: "deflate", 12: "bzip2", 93: "zstd" };
const OTHER_METHODS: Record<number, string> = {
  1: "Shrink",
  6: "Implode",
  9: "Deflate64",
  14: "LZMA",
  95: "xz",
  98: "PPMd",
};

/** It starts with a member, or with the end of a directory of none. */
export function isZip(head: Buffer): boolean {
  return [LOCAL_HEADER, END].includes(head.toString("latin1", 0, 4));
}

/** All but folders, in the directory's order. */
export async function listZip(archive: SourceFile, most = MAX_MEMBERS): Promise<ZipMember[]> {
  const { default: yauzl } = await import("yauzl");
  const bytesAt = windowOn(archive);
  class Reader extends yauzl.RandomAccessReader {
    override read(to: Buffer, at: number, length: number, from: number, done: (error: Error | null) => void): void {
      bytesAt(from, length)
        .then((bytes) => bytes.copy(to, at))
        .then(() => done(null))
        .catch(done);
    }
  }
  const options = { decodeStrings: false, validateEntrySizes: false };
  const zip = await yauzl.fromRandomAccessReaderPromise(new Reader(), archive.size, options);
  if (zip.entryCount > most) throw tooManyMembers(archive.name);
  const members: ZipMember[] = [];
  let unclaimed = archive.size;
  for await (const entry of zip.eachEntry()) {
    const { fileNameRaw, generalPurposeBitFlag: flags, compressedSize: packedSize } = entry;
    // macOS and Linux write UTF-8 without saying so.
    const name = isUtf8(fileNameRaw)
      ? fileNameRaw.toString().replaceAll("\\", "/")
      : yauzl.getFileNameLowLevel(flags, fileNameRaw, entry.extraFields, false);
    unclaimed -= packedSize + LOCAL_HEADER_BYTES + DIRECTORY_ENTRY_BYTES;
    if (unclaimed < 0) throw new Error("its members overlap");
    if (name.endsWith("/") && entry.uncompressedSize === 0) continue;
    members.push({
      name: name.replace(/^(\.?\/)+/, ""),
      offset: entry.relativeOffsetOfLocalHeader,
      method: entry.compressionMethod,
      isEncrypted: entry.isEncrypted(),
      packedSize,
      size: entry.uncompressedSize,
      checksum: entry.crc32,
      nameChecksum: crc32(fileNameRaw),
    });
  }
  const next = (await bytesAt(Number(zip.readEntryCursor), END.length)).toString("latin1");
  if (next !== END && next !== END_64) throw new Error("its directory does not end where it says");
  return members;
}

function tooManyMembers(name: string): KeelfitError {
  const problem = `${name} has too many members: the limit is ${withCommas(MAX_MEMBERS)}, with those of nested zip files`;
  return new KeelfitError("data", `${problem}. Unzip it, and give the folder.`);
}

function windowOn(file: SourceFile): (position: number, length: number) => Promise<Buffer> {
  let [start, window]: [number, Buffer] = [0, Buffer.alloc(0)];
  return async (position, length) => {
    if (position + length > file.size) throw new Error("its directory points past its end");
    if (position < start || position + length > start + window.length) {
      [start, window] = [position, await readBytes(file, position, Buffer.alloc(Math.max(length, WINDOW_BYTES)))];
    }
    return window.subarray(position - start, position - start + length);
  };
}

/**
 * The member's bytes. The checksum is verified after the last of them.
 * @param watch Sees the packed bytes go by.
 */
export async function* readMember(archive: SourceFile, member: ZipMember, watch = (packed: Chunks) => packed): Chunks {
  const { method, packedSize } = member;
  if (member.isEncrypted) {
    throw new KeelfitError("data", `${archive.name} is encrypted. Unzip it with its password, and give the files.`);
  }
  if (method !== STORED && !CODECS[method]) {
    const problem = `${archive.name} is zipped with ${OTHER_METHODS[method] ?? `method ${method}`}`;
    throw new KeelfitError("data", `${problem}, which Keelfit does not read. Unzip it, or zip it again with Deflate.`);
  }
  const start = await findData(archive, member);
  const packed = watch(chunksAsNeeded(archive, { start, end: start + packedSize }));
  let [size, checksum] = [0, 0];
  for await (const chunk of method === STORED ? packed : decompress(CODECS[method], packed)) {
    size += chunk.length;
    if (size > member.size) break;
    checksum = crc32(chunk, checksum);
    yield chunk;
  }
  if (size !== member.size) throw new Error("it is not of the size that the directory gives");
  if (checksum !== member.checksum) throw new Error("its checksum is wrong");
}

/** Where the member's packed bytes start. The directory has no checksum, but the local header must agree with it. */
export async function findData(archive: SourceFile, member: ZipMember): Promise<number> {
  const { offset } = member;
  const room = Buffer.alloc(LOCAL_HEADER_BYTES + 4 * member.name.length + 256);
  const header = offset < archive.size ? await readBytes(archive, offset, room) : Buffer.alloc(0);
  if (header.length < LOCAL_HEADER_BYTES || header.toString("latin1", 0, 4) !== LOCAL_HEADER) {
    throw new Error("the directory points at no member");
  }
  const nameEnd = LOCAL_HEADER_BYTES + header.readUInt16LE(26);
  if (crc32(header.subarray(LOCAL_HEADER_BYTES, nameEnd)) !== member.nameChecksum) {
    throw new Error("the directory has another name for a member");
  }
  return offset + nameEnd + header.readUInt16LE(28);
}
