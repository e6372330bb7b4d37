/**
 * Sums on the wire. A few partitions touch few cells of a Hessian or a histogram, and most cells are counts. So an array
 * of doubles travels as a bit for each cell, and then those that are not blank, in the narrowest type that holds them.
 * Nothing is rounded, and passes know nothing of it.
 */
import { decodeWith, encodeWith, type StandIn } from "./codec.ts";

const LEAST_LENGTH = 64;

type Values = Uint8Array | Uint16Array | Int32Array | Float64Array;

export function packSum(sum: unknown): Uint8Array {
  return encodeWith(sum, (view) =>
    view instanceof Float64Array && view.length >= LEAST_LENGTH ? pack(view) : undefined,
  );
}

export function unpackSum<Sum>(bytes: Uint8Array): Sum {
  return decodeWith(bytes, unpack);
}

function pack(cells: Float64Array): StandIn | undefined {
  if (seemsFull(cells)) return undefined;
  const blank = blankOf(cells);
  const mask = new Int32Array(Math.ceil(cells.length / 32));
  let [count, bits, areWhole] = [0, 0, true];
  for (let at = 0; at < cells.length; at++) {
    const value = cells[at];
    if (Object.is(value, blank)) continue;
    mask[at >> 5] |= 1 << at;
    count++;
    bits |= value;
    areWhole &&= Object.is(value | 0, value);
  }
  const Type = !areWhole
    ? Float64Array
    : bits < 0 || bits >= 2 ** 16
      ? Int32Array
      : bits < 256
        ? Uint8Array
        : Uint16Array;
  // Such a saving would not repay the copies.
  if (count * Type.BYTES_PER_ELEMENT > 0.75 * cells.byteLength) return undefined;
  const values = new Type(count);
  for (let word = 0, next = 0; word < mask.length; word++) {
    for (let left = mask[word]; left !== 0; left &= left - 1) values[next++] = cells[32 * word + lowestBit(left)];
  }
  return { tag: cells.length, parts: [Float64Array.of(blank), mask, values] };
}

function unpack({ tag: length, parts }: StandIn): Float64Array {
  const [[blank], mask, values] = parts as [Float64Array, Int32Array, Values];
  const cells = new Float64Array(length);
  if (blank !== 0) cells.fill(blank);
  for (let word = 0, next = 0; word < mask.length; word++) {
    for (let left = mask[word]; left !== 0; left &= left - 1) cells[32 * word + lowestBit(left)] = values[next++];
  }
  return cells;
}

/** Zero, or for minima or maxima the infinity that they start from. Some cells tell which. */
function blankOf(cells: Float64Array): number {
  for (let at = 0; at < cells.length; at += cells.length >> 5) if (Math.abs(cells[at]) === Infinity) return cells[at];
  return 0;
}

/** Whether some cells, evenly spread, are all fractions. */
function seemsFull(cells: Float64Array): boolean {
  for (let at = 0; at < cells.length; at += (cells.length >> 5) | 1) if (!(Math.abs(cells[at] % 1) > 0)) return false;
  return true;
}

function lowestBit(word: number): number {
  return 31 - Math.clz32(word & -word);
}
