/** Values of the common types, as Parquet stores them plainly, to those that values.ts has DuckDB give. */
import { isUtf8 } from "node:buffer";
import type { ParquetField } from "./fields.ts";
import type { SchemaNode } from "./footer.ts";
import { assume } from "./pages.ts";

const [BOOLEAN, INT32, INT64, FLOAT, DOUBLE, BYTES] = [0, 1, 2, 4, 5, 6];
/** What each type that is stored in 32 bits holds. DuckDB wraps any other number round, and has infinite dates. */
const BOUNDS: Record<string, readonly [least: number, most: number]> = {
  TINYINT: [-128, 127],
  UTINYINT: [0, 255],
  SMALLINT: [-32768, 32767],
  USMALLINT: [0, 65535],
  INTEGER: [-Infinity, Infinity],
  DATE: [-1e8, 1e8],
};

export interface PlainNumbers {
  readonly type: "double" | "integer";
  readonly bits: number;
  /** Fills `values` from exactly as many in `bytes`. */
  read(bytes: Buffer, values: Float64Array): void;
}

export function plainFormOf({ sqlType, meaning }: ParquetField, node: SchemaNode): PlainNumbers | "text" | undefined {
  const { stored, perSecond } = node;
  if (meaning && meaning.kind !== "zoned") return undefined;
  if (stored === BYTES && sqlType === "VARCHAR") return "text";
  if (stored === DOUBLE && sqlType === "DOUBLE") return { type: "double", bits: 64, read: readDoubles };
  if (stored === FLOAT && sqlType === "FLOAT") return { type: "double", bits: 32, read: readFloats };
  if (stored === BOOLEAN && sqlType === "BOOLEAN") return { type: "double", bits: 1, read: readBits };
  if (stored === INT32 && Object.hasOwn(BOUNDS, sqlType)) {
    return { type: "double", bits: 32, read: integerReader(...BOUNDS[sqlType]) };
  }
  if (stored !== INT64) return undefined;
  if (sqlType === "BIGINT") return { type: "integer", bits: 64, read: longReader(1) };
  if (!sqlType.startsWith("TIMESTAMP") || !perSecond) return undefined;
  return { type: "integer", bits: 64, read: perSecond > 1e6 ? readNanoseconds : longReader(1e6 / perSecond) };
}

function viewOf({ buffer, byteOffset, length }: Buffer): DataView {
  return new DataView(buffer, byteOffset, length);
}

function readDoubles(bytes: Buffer, { buffer, byteOffset }: Float64Array): void {
  new Uint8Array(buffer, byteOffset, bytes.length).set(bytes);
}

function readFloats(bytes: Buffer, values: Float64Array): void {
  const view = viewOf(bytes);
  for (let at = 0; at < values.length; at++) values[at] = view.getFloat32(4 * at, true);
}

function readBits(bytes: Buffer, values: Float64Array): void {
  for (let at = 0; at < values.length; at++) values[at] = (bytes[at >> 3] >> (at & 7)) & 1;
}

function integerReader(least: number, most: number): PlainNumbers["read"] {
  return (bytes, values) => {
    const view = viewOf(bytes);
    for (let at = 0; at < values.length; at++) {
      values[at] = view.getInt32(4 * at, true);
      assume(least <= values[at] && values[at] <= most);
    }
  };
}

function longReader(scale: number): PlainNumbers["read"] {
  return (bytes, values) => {
    const view = viewOf(bytes);
    for (let at = 0; at < values.length; at++) {
      values[at] = scale * (view.getInt32(8 * at + 4, true) * 2 ** 32 + view.getUint32(8 * at, true));
      assume(Math.abs(values[at]) <= Number.MAX_SAFE_INTEGER);
    }
  };
}

/** As microseconds, from 1970 to 2254. 2^32 is 1000 * 4294967 + 296. */
function readNanoseconds(bytes: Buffer, values: Float64Array): void {
  const view = viewOf(bytes);
  for (let at = 0; at < values.length; at++) {
    const high = view.getUint32(8 * at + 4, true);
    values[at] = 4294967 * high + Math.floor((296 * high + view.getUint32(8 * at, true)) / 1000);
    assume(values[at] <= Number.MAX_SAFE_INTEGER);
  }
}

/** Each follows its length. */
export function readTexts(bytes: Buffer, count: number): string[] {
  const texts: string[] = [];
  let at = 0;
  while (texts.length < count) {
    assume(at + 4 <= bytes.length);
    const [start, end] = [at + 4, at + 4 + bytes.readUInt32LE(at)];
    const text = bytes.toString("utf8", start, end);
    assume(!text.includes("\ufffd") || isUtf8(bytes.subarray(start, end)));
    texts.push(text);
    at = end;
  }
  assume(at === bytes.length);
  return texts;
}
