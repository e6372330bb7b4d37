/**
 * Where values lie. Dictionaries, runs, structs and lists all come down to picking places in an array below them, so
 * that only plain arrays are ever decoded.
 */
import type { ArrowArray } from "./arrays.ts";
import { longAt } from "./flatbuffer.ts";
import type { ArrowType } from "./schema.ts";

export const NULL = -1;

/** Some values, in order: each is at a place in `arrays` laid end to end, or is NULL. */
export interface Picked {
  readonly arrays: readonly ArrowArray[];
  readonly places: Int32Array;
}

/** More than a partition can hold. */
const MOST_ITEMS = 2 ** 28;

export function integerReader(buffer: Buffer, { width, isSigned }: { width: number; isSigned: boolean }) {
  const view = new DataView(buffer.buffer, buffer.byteOffset, buffer.length);
  if (width === 4) return (at: number) => (isSigned ? view.getInt32(4 * at, true) : view.getUint32(4 * at, true));
  if (width === 2) return (at: number) => (isSigned ? view.getInt16(2 * at, true) : view.getUint16(2 * at, true));
  if (width === 1) return (at: number) => (isSigned ? view.getInt8(at) : view.getUint8(at));
  if (isSigned) return (at: number) => view.getInt32(8 * at + 4, true) * 2 ** 32 + view.getUint32(8 * at, true);
  return (at: number) => view.getUint32(8 * at + 4, true) * 2 ** 32 + view.getUint32(8 * at, true);
}

function integersOf(array: ArrowArray, type: ArrowType): (at: number) => number {
  const integer = type as ArrowType & { kind: "integer" };
  return integerReader(array.buffer(1, integer.width * array.length), integer);
}

export function inside(place: number, length: number): number {
  if (place >= 0 && place < length) return place;
  throw new Error("a value points outside its array");
}

/** The same places, with NULL where the array has a null. */
export function presentIn(array: ArrowArray, places: Int32Array): Int32Array {
  const { kind } = array.field.dictionary?.index ?? array.field.type;
  if (kind === "null") return places.map(() => NULL);
  const marks = array.nulls !== 0 && kind !== "union" && kind !== "runs" && array.buffer(0, array.length / 8);
  const present = new Int32Array(places.length);
  for (let i = 0; i < places.length; i++) {
    const place = places[i];
    const isNull = place === NULL || (marks && ((marks[place >> 3] >> (place & 7)) & 1) === 0);
    present[i] = isNull ? NULL : inside(place, array.length);
  }
  return present;
}

/** What the values of a dictionary's or a run's array stand for, or nothing if the array is plain. */
export function decoded(array: ArrowArray, present: Int32Array): Picked | undefined {
  const { dictionary, type } = array.field;
  if (dictionary) {
    const [indexAt, arrays] = [integersOf(array, dictionary.index), array.entries()];
    const entries = arrays.reduce((count, { length }) => count + length, 0);
    return { arrays, places: present.map((place) => (place === NULL ? NULL : inside(indexAt(place), entries))) };
  }
  if (type.kind !== "runs") return undefined;
  const [ends, values] = array.children;
  const endAt = integersOf(ends, ends.field.type);
  const runOf = (place: number): number => {
    let [low, high] = [0, ends.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (endAt(middle) > place) high = middle;
      else low = middle + 1;
    }
    return inside(low, ends.length);
  };
  return { arrays: [values], places: present.map((place) => (place === NULL ? NULL : runOf(place))) };
}

/** The length of each list or map, NULL for a null one, and the places of all their items in the array's child. */
export function itemsIn(array: ArrowArray, present: Int32Array): { lengths: Int32Array; places: Int32Array } {
  const spanAt = spanReader(array, array.children[0].length);
  const lengths = present.map((place) => (place === NULL ? NULL : spanAt(place)[1]));
  const count = lengths.reduce((sum, length) => sum + Math.max(0, length), 0);
  if (count > MOST_ITEMS) throw new Error("a batch has too many items in its lists");
  const places = new Int32Array(count);
  for (let i = 0, next = 0; i < present.length; i++) {
    const start = lengths[i] > 0 ? spanAt(present[i])[0] : 0;
    for (let item = 0; item < lengths[i]; item++) places[next++] = start + item;
  }
  return { lengths, places };
}

/** Reads the start and the length of each list or string. @param limit The items or bytes that there are. */
export function spanReader(array: ArrowArray, limit: number): (place: number) => [start: number, length: number] {
  const { type } = array.field;
  const checked = (start: number, length: number): [number, number] => {
    if (start >= 0 && length >= 0 && start + length <= limit) return [start, length];
    throw new Error("a value points outside its array");
  };
  if (type.kind === "fixedList") return (place) => checked(place * type.size, type.size);
  const { width } = type as { width: number };
  const readerOf = (position: number, count: number): ((at: number) => number) => {
    const buffer = array.buffer(position, array.length === 0 ? 0 : width * count);
    return width === 4 ? (at) => buffer.readInt32LE(4 * at) : (at) => longAt(buffer, 8 * at);
  };
  if (type.kind === "listView") {
    const [startAt, lengthAt] = [readerOf(1, array.length), readerOf(2, array.length)];
    return (place) => checked(startAt(place), lengthAt(place));
  }
  const offsetAt = readerOf(1, array.length + 1);
  return (place) => checked(offsetAt(place), offsetAt(place + 1) - offsetAt(place));
}
