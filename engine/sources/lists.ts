/** Lists and Spark ML vectors of one length, whose items are the columns `v_0`, `v_1` and so on. */
import { codeNumbers, decodeNumbers, rowCount } from "../columns/coding.ts";
import { type Column, columnKey } from "../columns/column.ts";
import { RowSelector, withNullRow } from "../columns/select.ts";
import { fieldsOf, isVector, itemOf, type Shape } from "../columns/shape.ts";
import { SparseBuilder, type SparseRows } from "../columns/sparse.ts";
import type { ColumnRequest, RawColumn, SparseRequest } from "./format.ts";
import type { Entry } from "./names.ts";

export interface EvenList {
  readonly name: string;
  readonly length: number;
}

/** In place of a length. */
export const [NULL, DAMAGED] = [-1, -2];

export function hasItems(shape: Shape | undefined): boolean {
  return isVector(shape) || itemOf(shape) !== undefined;
}

export function itemName(list: string, index: number): string {
  return `${list}_${index}`;
}

/** The list and the place in it that a name stands for, if it does. */
export function itemNamed(name: string, lists: readonly EvenList[]): { list: EvenList; index: number } | undefined {
  const [, key, index] = (lists.length > 0 && /^(.*)_(0|[1-9]\d{0,8})$/s.exec(columnKey(name))) || [];
  const list = key === undefined ? undefined : lists.find((known) => columnKey(known.name) === key);
  return list && Number(index) < list.length ? { list, index: Number(index) } : undefined;
}

/** What to ask a file for, to give to `Items`. */
export function requestForItems({ column: name, path, shape }: Entry, items: "values" | "lengths"): ColumnRequest[] {
  if (!isVector(shape)) return [{ name, mayParse: false, path, items }];
  return fieldsOf(shape).map((field, position) => ({
    ...{ name, mayParse: false, path: [...path, position] },
    ...(typeof field.shape === "object" && { items }),
  }));
}

/** The lists or the vectors of some rows. */
export class Items {
  /** Of each row's value. */
  readonly lengths: Int32Array;
  readonly #values: RawColumn;
  /** Where each row's values start. */
  readonly #starts: Uint32Array;
  /** Of vectors alone: the place of each value in its own. */
  readonly #indices?: Uint32Array;
  #columns?: SparseRows;
  #padded?: Column;

  constructor(shape: Shape | undefined, raw: readonly RawColumn[]) {
    const field = (name: string): RawColumn | undefined => raw[fieldsOf(shape).findIndex((one) => one.name === name)];
    this.#values = field("values") ?? raw[0];
    const stored = this.#values.lengths as Int32Array;
    this.#starts = startsOf(stored);
    this.lengths = stored.slice();
    if (!isVector(shape)) return;

    const [types, sizes, given] = ["type", "size", "indices"].map((name) => numbersIn(field(name)?.column));
    const counts = field("indices")?.lengths ?? new Int32Array(stored.length);
    const givenStarts = startsOf(counts);
    const hasValues = rowCount(this.#values.column) > 0;
    const indices = new Uint32Array(hasValues ? this.#starts[stored.length] : 0);
    for (let row = 0; row < stored.length; row++) {
      const isSparse = types[row] === 0;
      const size = isSparse ? sizes[row] : stored[row];
      let isSound = isSparse ? size >= 0 && Math.max(0, counts[row]) === Math.max(0, stored[row]) : types[row] === 1;
      for (let at = 0, last = -1; hasValues && isSound && at < stored[row]; at++) {
        const index = isSparse ? given[givenStarts[row] + at] : at;
        isSound = index > last && index < size;
        indices[this.#starts[row] + at] = last = index;
      }
      this.lengths[row] = isSound && size < 2 ** 31 ? size : Number.isNaN(types[row]) ? NULL : DAMAGED;
    }
    this.#indices = indices;
  }

  /** Null in each row whose value is not of that length. */
  column(index: number, length: number): RawColumn {
    const { column: items, origin, zone, storedPerSecond } = this.#values;
    if (this.#indices) {
      this.#columns ??= this.#byIndex(length);
      const { starts, features: rows, values } = this.#columns;
      const dense = Float64Array.from(this.lengths, (found) => (found === length ? 0 : Number.NaN));
      for (let at = starts[index]; at < starts[index + 1]; at++) dense[rows[at]] = values[at];
      return { column: { type: "double", ...codeNumbers(dense) }, origin: "typed" };
    }
    this.#padded ??= withNullRow(items);
    const places = new Uint32Array(this.lengths.length).fill(rowCount(items));
    for (let row = 0; row < places.length; row++)
      if (this.lengths[row] === length) places[row] = this.#starts[row] + index;
    const picked = new RowSelector(places).select(this.#padded);
    const column = picked.type === "string" || picked.codes ? picked : { ...picked, ...codeNumbers(picked.values) };
    return { column, origin, zone, storedPerSecond };
  }

  /** Of vectors. A row that has none is null in every feature, or if it is to be left out for that, in just one. */
  sparse({ featureAt, keepsNulls }: SparseRequest, length: number): SparseRows {
    const [values, indices] = [numbersIn(this.#values.column), this.#indices as Uint32Array];
    const builder = new SparseBuilder(values.length);
    const lacking = featureAt.filter((feature) => feature >= 0).subarray(0, keepsNulls ? undefined : 1);
    for (const [row, found] of this.lengths.entries()) {
      if (found !== length) for (const feature of lacking) builder.add(feature, Number.NaN);
      for (let at = this.#starts[row]; found === length && at < this.#starts[row + 1]; at++) {
        if (indices[at] < featureAt.length && featureAt[indices[at]] >= 0)
          builder.add(featureAt[indices[at]], values[at]);
      }
      builder.endRow();
    }
    return builder.finish();
  }

  /** The vectors' transpose, in which the "features" are rows. */
  #byIndex(length: number): SparseRows {
    const [numbers, indices] = [numbersIn(this.#values.column), this.#indices as Uint32Array];
    const forEachValue = (use: (row: number, at: number) => void): void => {
      for (const [row, found] of this.lengths.entries()) {
        for (let at = this.#starts[row]; found === length && at < this.#starts[row + 1]; at++) use(row, at);
      }
    };
    const counts = new Int32Array(length);
    forEachValue((_, at) => counts[indices[at]]++);
    const starts = startsOf(counts);
    const [next, features, values] = [
      starts.slice(),
      new Uint32Array(starts[length]),
      new Float64Array(starts[length]),
    ];
    forEachValue((row, at) => {
      features[next[indices[at]]] = row;
      values[next[indices[at]]++] = numbers[at];
    });
    return { starts, features, values };
  }
}

export function startsOf(lengths: Int32Array): Uint32Array {
  const starts = new Uint32Array(lengths.length + 1);
  for (let row = 0; row < lengths.length; row++) starts[row + 1] = starts[row] + Math.max(0, lengths[row]);
  return starts;
}

function numbersIn(column: Column | undefined): Float64Array {
  if (!column) return new Float64Array(0);
  if (column.type !== "string") return decodeNumbers(column);
  return decodeNumbers({ ...column, values: Float64Array.from(column.values, (text) => Number(text ?? Number.NaN)) });
}
