/** Arrays of single values as columns. Each type reads as it does from Parquet. */
import { isUtf8 } from "node:buffer";
import { codeNumbers, codeTexts } from "../../columns/coding.ts";
import { type Column, MICROSECONDS_PER_DAY, type NumberColumn, type NumberType } from "../../columns/column.ts";
import { halfFromBits, shortenFloats, shortHalf } from "../../columns/floats.ts";
import { packTime } from "../../columns/times.ts";
import { decimalText, fromDecimals, signedOf, textOfBytes, uuidText } from "../typed-values.ts";
import type { ArrowArray } from "./arrays.ts";
import { integerReader, NULL, spanReader } from "./places.ts";

/** Doubles that are in a run and have no nulls, as nearly all continuous columns are, in one copy. Otherwise nothing. */
export function doublesOf(array: ArrowArray, places: Int32Array): Column | undefined {
  const [{ type, dictionary }, [first]] = [array.field, places];
  if (dictionary || type.kind !== "float" || type.width !== 8 || array.nulls !== 0) return undefined;
  if (!(first >= 0 && first + places.length <= array.length)) return undefined;
  for (let at = 0; at < places.length; at++) if (places[at] !== first + at) return undefined;
  const values = new Float64Array(places.length);
  new Uint8Array(values.buffer).set(array.buffer(1, 8 * array.length).subarray(8 * first, 8 * (first + places.length)));
  return { type: "double", ...codeNumbers(values) };
}

/** @param present As `presentIn` gives them. */
export function scalarsOf(array: ArrowArray, present: Int32Array, isExact = false): Column {
  const { type, extension } = array.field;
  const numbers = (kind: NumberType, valueAt: (place: number) => number): NumberColumn => {
    const values = new Float64Array(present.length);
    for (let i = 0; i < values.length; i++) values[i] = present[i] === NULL ? Number.NaN : valueAt(present[i]);
    return { type: kind, ...codeNumbers(values) };
  };
  const texts = (textAt: (place: number) => string) =>
    codeTexts(present.length, (i) => (present[i] === NULL ? null : textAt(present[i])));

  if (type.kind === "boolean") {
    const bits = array.buffer(1, array.length / 8);
    return numbers("boolean", (at) => (bits[at >> 3] >> (at & 7)) & 1);
  }
  if (type.kind === "bytes" || type.kind === "byteViews") {
    const bytesAt = type.kind === "bytes" ? offsetReader(array) : viewReader(array);
    return texts((at) => (type.isText ? checkedText(...bytesAt(at)) : textOfBytes(sliceOf(...bytesAt(at)))));
  }
  if (!("width" in type)) return numbers("integer", () => Number.NaN);

  const { width } = type;
  const data = array.buffer(1, width * array.length);
  const bytesAt = (at: number): Buffer => data.subarray(width * at, width * (at + 1));
  const integerAt = integerReader(data, { width, isSigned: type.kind !== "integer" || type.isSigned });
  const longAt = (at: number): bigint => (width === 8 ? data.readBigInt64LE(8 * at) : BigInt(integerAt(at)));
  switch (type.kind) {
    case "integer": {
      if (extension === "arrow.bool8") return numbers("boolean", (at) => Number(integerAt(at) !== 0));
      const column = numbers("integer", integerAt);
      if (!column.values.some((value) => Math.abs(value) > Number.MAX_SAFE_INTEGER)) return column;
      return texts((at) => String(type.isSigned ? longAt(at) : data.readBigUInt64LE(8 * at)));
    }
    case "float": {
      const view = new DataView(data.buffer, data.byteOffset, data.length);
      if (width === 8) return numbers("double", (at) => view.getFloat64(8 * at, true));
      const isHalf = width === 2;
      const column = numbers("double", (at) =>
        isHalf ? halfFromBits(view.getUint16(2 * at, true)) : view.getFloat32(4 * at, true),
      );
      return { ...column, values: isHalf ? column.values.map(shortHalf) : shortenFloats(column.values) };
    }
    case "decimal": {
      const textAt = (at: number): string => decimalText(signedOf(Buffer.from(bytesAt(at)).reverse()), type.scale);
      return fromDecimals(texts(textAt), type.scale, isExact);
    }
    case "date":
      return numbers("date", (at) => Math.floor(integerAt(at) / (width === 4 ? 1 : MICROSECONDS_PER_DAY / 1000)));
    case "timestamp": {
      const [scale, perSecond] = [1e6 / type.perSecond, BigInt(type.perSecond)];
      return numbers("timestamp", (at) => {
        const quick = integerAt(at) * scale;
        return scale >= 1 && Number.isSafeInteger(quick) ? quick : packTime((longAt(at) * 1_000_000n) / perSecond);
      });
    }
    case "duration":
      return numbers("double", (at) => integerAt(at) / type.perSecond);
    case "time":
      return texts((at) => clockText(longAt(at) * BigInt(1e9 / type.perSecond)));
    case "interval":
      return texts((at) => intervalText(bytesAt(at)));
    default:
      return texts((at) => (extension === "arrow.uuid" ? uuidText(bytesAt(at)) : textOfBytes(bytesAt(at))));
  }
}

type Span = [bytes: Buffer, start: number, length: number];

function sliceOf(...[bytes, start, length]: Span): Buffer {
  return bytes.subarray(start, start + length);
}

function checkedText(...[bytes, start, length]: Span): string {
  const text = bytes.toString("utf8", start, start + length);
  if (text.includes("\ufffd") && !isUtf8(sliceOf(bytes, start, length))) throw new Error("its text is not UTF-8");
  return text;
}

function offsetReader(array: ArrowArray): (place: number) => Span {
  const data = array.buffer(2, 0);
  const spanAt = spanReader(array, data.length);
  return (place) => [data, ...spanAt(place)];
}

/** A view is a length, and then up to 12 bytes, or the first 4 and where all of them are. */
function viewReader(array: ArrowArray): (place: number) => Span {
  const views = array.buffer(1, 16 * array.length);
  return (place) => {
    const length = views.readUInt32LE(16 * place);
    if (length <= 12) return [views, 16 * place + 4, length];
    const start = views.readUInt32LE(16 * place + 12);
    return [array.buffer(2 + views.readUInt32LE(16 * place + 8), start + length), start, length];
  };
}

function clockText(nanoseconds: bigint): string {
  const size = nanoseconds < 0n ? -nanoseconds : nanoseconds;
  const seconds = size / 1_000_000_000n;
  const clock = [seconds / 3600n, (seconds / 60n) % 60n, seconds % 60n].map((part) => String(part).padStart(2, "0"));
  return `${nanoseconds < 0n ? "-" : ""}${clock.join(":")}${decimalText(size % 1_000_000_000n, 9).slice(1)}`;
}

/** Months; days and milliseconds; or months, days and nanoseconds. SQL can cast the text to an INTERVAL. */
function intervalText(bytes: Buffer): string {
  const [first, second] = [bytes.readInt32LE(0), bytes.length > 4 ? bytes.readInt32LE(4) : 0];
  if (bytes.length === 8) return `0 months ${first} days ${clockText(BigInt(second) * 1_000_000n)}`;
  return `${first} months ${second} days ${clockText(bytes.length > 8 ? bytes.readBigInt64LE(8) : 0n)}`;
}
