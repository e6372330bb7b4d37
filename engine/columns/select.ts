/** Taking some rows of columns, and putting columns end to end. */
import { borrowWorkspace } from "../kernels/workspace.ts";
import { codeAllNumbers, codeNumbers, codeTexts, decodeNumbers, rowCount, whereCodesPay } from "./coding.ts";
import {
  allocateCodes,
  asNumberColumn,
  type Codes,
  type Column,
  type NumberColumn,
  narrowCodes,
  spellingsOf,
  textsOf,
} from "./column.ts";

interface Selection {
  codes: Codes;
  /** The old dictionary entry behind each new one. */
  entries: Uint32Array;
}

/**
 * Takes the same rows from any number of columns. Dictionaries lose their unused entries, and shared codes
 * stay shared. It borrows the thread's workspace.
 */
export class RowSelector {
  readonly #selections = new Map<Codes, Selection>();
  #isIdentity: boolean | undefined;

  constructor(readonly rows: Uint32Array) {}

  select<Kind extends Column>(column: Kind): Kind {
    if (!column.codes && column.values.length === this.rows.length && this.#takesAll()) return column;
    const { codes, entries } = column.codes ? this.#selection(column.codes, column.values.length) : this.#dense();
    if (column.type === "string") {
      const numbers = column.numbers && pickNumbers(column.numbers, entries);
      return { ...column, codes, values: pick(column.values, entries), numbers };
    }
    const spellings = column.spellings && pick(column.spellings, entries);
    return { ...column, codes, values: pickNumbers(column.values, entries), spellings };
  }

  #takesAll(): boolean {
    this.#isIdentity ??= isIdentity(this.rows);
    return this.#isIdentity;
  }

  #dense(): { codes: null; entries: Uint32Array } {
    return { codes: null, entries: this.rows };
  }

  #selection(codes: Codes, size: number): Selection {
    const selection = this.#selections.get(codes) ?? selectCodes(codes, size, this.rows);
    this.#selections.set(codes, selection);
    return selection;
  }
}

function isIdentity(rows: Uint32Array): boolean {
  for (let at = 0; at < rows.length; at++) if (rows[at] !== at) return false;
  return true;
}

function selectCodes(codes: Codes, size: number, rows: Uint32Array): Selection {
  const [workspace, width] = [borrowWorkspace(), codes.BYTES_PER_ELEMENT];
  const [rowsAt, codesAt] = [workspace.copy(rows), workspace.copy(codes)];
  const [to, numbers, entries] = [
    workspace.reserve(width * rows.length),
    workspace.allocate(4 * size),
    workspace.reserve(4 * size),
  ];
  const count = workspace.kernels.selectCodes(to, rowsAt, rows.length, codesAt, width, numbers, entries);
  const buffer = workspace.u8.buffer;
  const selected = new (width === 1 ? Uint8Array : width === 2 ? Uint16Array : Uint32Array)(buffer, to, rows.length);
  return { codes: narrowCodes(selected, count), entries: new Uint32Array(buffer, entries, count).slice() };
}

/** The positions at which `marks` holds `mark`. */
export function indicesOf(marks: Codes, mark: number): Uint32Array {
  const indices = new Uint32Array(marks.length + 1);
  let count = 0;
  for (let i = 0; i < marks.length; i++) {
    indices[count] = i;
    count += Number(marks[i] === mark);
  }
  return indices.subarray(0, count);
}

export function pick<Value>(values: readonly Value[], entries: Codes): Value[] {
  return Array.from(entries, (entry) => values[entry]);
}

export function pickCodes<Kind extends Codes>(codes: Kind, rows: Uint32Array): Kind {
  const picked = allocateCodes(rows.length, 2 ** (8 * codes.BYTES_PER_ELEMENT));
  for (let at = 0; at < rows.length; at++) picked[at] = codes[rows[at]];
  return picked as Kind;
}

export function pickNumbers(values: Float64Array, entries: Codes): Float64Array {
  const picked = new Float64Array(entries.length);
  for (let i = 0; i < entries.length; i++) picked[i] = values[entries[i]];
  return picked;
}

export function concatenateNumbers(parts: readonly Float64Array[]): Float64Array {
  const whole = new Float64Array(parts.reduce((length, part) => length + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

/** With one more row, which is null. */
export function withNullRow(column: Column): Column {
  const [rows, entries] = [rowCount(column), column.values.length];
  const codes = column.codes && allocateCodes(rows + 1, entries + 1).fill(entries);
  codes?.set(column.codes as Codes);
  const withNaN = (values: Float64Array): Float64Array => concatenateNumbers([values, Float64Array.of(Number.NaN)]);
  if (column.type !== "string") {
    return { ...column, codes, values: withNaN(column.values), spellings: column.spellings?.concat(null) };
  }
  return {
    ...column,
    codes: codes as Codes,
    values: [...column.values, null],
    numbers: column.numbers && withNaN(column.numbers),
  };
}

/** Parts of one column as a whole. Integers among doubles become doubles; any other mixture becomes text. */
export function concatenate(parts: readonly Column[]): Column {
  if (parts.length === 1) return parts[0];
  const types = new Set(parts.map(({ type }) => type));
  if (types.has("double")) types.delete("integer");
  const [type] = types;
  const numbers = parts as NumberColumn[];
  const isText = type === "string" || types.size > 1;
  const isSpelled = isText || numbers.some(({ spellings }) => spellings);
  if (!isSpelled && parts.some(({ codes }) => !codes)) {
    return { type, ...codeNumbers(concatenateNumbers(numbers.map(decodeNumbers))) };
  }
  // The dictionaries are put end to end and coded, and rows are then taken from that.
  const selector = new RowSelector(entriesOfRows(parts));
  const allOf = (some: readonly NumberColumn[]): Float64Array => concatenateNumbers(some.map(({ values }) => values));
  if (!isSpelled) return whereCodesPay(selector.select({ type, ...codeAllNumbers(allOf(numbers)) }));
  const texts = parts.flatMap(isText ? textsOf : spellingsOf);
  const { codes, values } = codeTexts(texts.length, (entry) => texts[entry]);
  const byCode = (all: Float64Array): Float64Array => {
    const found = new Float64Array(values.length);
    for (const entry of selector.rows) found[codes[entry]] = all[entry];
    return found;
  };
  if (!isText) return selector.select({ type, codes, values: byCode(allOf(numbers)), spellings: values });
  if (parts[0].type !== "string" || !parts[0].shape) return selector.select({ type: "string", codes, values });
  const own = parts[0].numbers && byCode(allOf(parts.map((part) => asNumberColumn(part) as NumberColumn)));
  return selector.select({ ...parts[0], codes, values, numbers: own });
}

function entriesOfRows(parts: readonly Column[]): Uint32Array {
  const entries = new Uint32Array(parts.reduce((rows, part) => rows + rowCount(part), 0));
  let [next, first] = [0, 0];
  for (const { codes, values } of parts) {
    const own = entries.subarray(next, next + (codes ?? values).length);
    for (let row = 0; row < own.length; row++) own[row] = first + (codes ? codes[row] : row);
    next += own.length;
    first += values.length;
  }
  return entries;
}
