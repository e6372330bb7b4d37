/** Spark and others give each page a CRC, which DuckDB ignores. A flipped bit would then be a wrong value. */
import { crc32 } from "node:zlib";
import { type Range, readAt } from "../../storage/bytes.ts";
import { CutShort, readStruct, type Struct } from "./thrift.ts";

const [SIZE, CRC] = [3, 4];

/** Whether all the pages of a column's chunk have the checksums that they should, if its writer gave any. */
export function isIntact(path: string, { start, end }: Range): boolean {
  for (let at = start; at < end; ) {
    const header = headerAt(path, at, end);
    if (header[CRC] === undefined && at === start) return true;
    const size = Number(header[SIZE]);
    at += header.end;
    if (!(size >= 0 && at + size <= end)) return false;
    if (header[CRC] !== undefined && crc32(readAt(path, at, Buffer.allocUnsafe(size))) !== Number(header[CRC]) >>> 0) {
      return false;
    }
    at += size;
  }
  return true;
}

/** A header does not give its own length, and its statistics may be long. */
function headerAt(path: string, start: number, end: number): Struct {
  for (let size = 1024; ; size *= 16) {
    try {
      const bytes = readAt(path, start, Buffer.allocUnsafe(Math.min(size, end - start)));
      return readStruct(bytes, { [SIZE]: true, [CRC]: true });
    } catch (error) {
      if (!(error instanceof CutShort) || start + size >= end) throw error;
    }
  }
}
