/** From a value for each row to codes and a dictionary, and back. */
import { mix, toFraction } from "../random.ts";
import {
  type Codes,
  type Column,
  type NumberColumn,
  type Numbers,
  narrowCodes,
  type TextColumn,
  textsOf,
} from "./column.ts";
import { withKeyTables } from "./key-table.ts";

/** Coding numbers pays while codes fit two bytes and an entry serves several rows. */
export function mostUsefulEntries(rows: number): number {
  return Math.min(1 << 16, Math.max(256, rows / 4));
}

/** Codes the values where that pays, and otherwise keeps them as they are. */
export function codeNumbers(values: Float64Array): Numbers {
  const most = mostUsefulEntries(values.length);
  return (mayHaveFew(values, most) && tryCoding(values, most)) || { codes: null, values };
}

/** Of a column of at most `most` values, a sample this many times the root of that has a repeat but once in 10^9 times. */
const SAMPLE_PER_ROOT = 6.5;

let sample = { of: 0, rows: new Uint32Array(0) };

/** It spares a continuous column the hashing of a quarter of its rows. */
function mayHaveFew(values: Float64Array, most: number): boolean {
  const size = Math.ceil(SAMPLE_PER_ROOT * Math.sqrt(most));
  if (8 * size > values.length) return true;
  if (sample.of !== values.length) {
    const rows = new Set<number>();
    for (let draw = 0; rows.size < size; draw++) rows.add(Math.floor(toFraction(mix(draw + 1)) * values.length));
    sample = { of: values.length, rows: Uint32Array.from(rows).sort() };
  }
  const some = new Float64Array(size);
  for (let at = 0; at < size; at++) some[at] = values[sample.rows[at]];
  return tryCoding(some, size - 1) !== undefined;
}

/** A coded column as `codeNumbers` would have it. */
export function whereCodesPay(column: NumberColumn): NumberColumn {
  if (column.values.length <= mostUsefulEntries(rowCount(column))) return column;
  return { type: column.type, codes: null, values: decodeNumbers(column) };
}

export function codeAllNumbers(values: Float64Array): Numbers & { codes: Codes } {
  return tryCoding(values, Infinity) as Numbers & { codes: Codes };
}

function tryCoding(values: Float64Array, mostEntries: number): Numbers | undefined {
  const words = new Int32Array(values.buffer, values.byteOffset, 2 * values.length);
  // NaN has many bit patterns, and which one arithmetic gives depends on the processor.
  for (let row = 0; row < values.length; row++) {
    if (!Number.isNaN(values[row])) continue;
    words[2 * row] = 0;
    words[2 * row + 1] = 0x7ff80000;
  }
  return withKeyTables((newTable) => {
    const table = newTable();
    const codes = new Uint32Array(values.length);
    if (!table.codeAll(words, 2, codes, mostEntries)) return undefined;
    const keys = new Float64Array(table.keys().buffer);
    return {
      codes: narrowCodes(codes, table.size),
      values: new Float64Array(table.size).map((_, code) => keys[2 * code]),
    };
  });
}

export function codeTexts(rows: number, textAt: (row: number) => string | null): TextColumn {
  const dictionary = new Map<string | null, number>();
  const codes = new Uint32Array(rows);
  for (let row = 0; row < rows; row++) {
    const text = textAt(row);
    let code = dictionary.get(text);
    if (code === undefined) {
      code = dictionary.size;
      dictionary.set(text, code);
    }
    codes[row] = code;
  }
  return { type: "string", codes: narrowCodes(codes, dictionary.size), values: [...dictionary.keys()] };
}

/** Any column as levels. */
export function toText(column: Column): TextColumn {
  if (column.type === "string") return column;
  const { codes, values } = column.codes ? { ...column, codes: column.codes } : codeAllNumbers(column.values);
  return { type: "string", codes, values: textsOf({ type: column.type, codes, values }) };
}

/** A value for each row. */
export function decodeNumbers({ codes, values }: Numbers): Float64Array {
  if (!codes) return values;
  const decoded = new Float64Array(codes.length);
  for (let row = 0; row < codes.length; row++) decoded[row] = values[codes[row]];
  return decoded;
}

export function rowCount({ codes, values }: Column): number {
  return (codes ?? values).length;
}
