/** Gives a column, as a file held it, its type for the job. The work is per dictionary entry, not per row. */
import { toText } from "../columns/coding.ts";
import {
  type Column,
  formatValue,
  hasInfinity,
  MICROSECONDS_PER_DAY,
  type NumberColumn,
  type NumberType,
  type TextColumn,
} from "../columns/column.ts";
import { type CellRules, isNullWord, PLAIN, parseCell, parseNumber } from "./cells.ts";
import { ordersOf } from "./dates.ts";
import type { RawColumn } from "./format.ts";
import type { TypedNeed } from "./types.ts";

export interface Conformed {
  column: Column;
  /** 1 for each entry that is not of the type, and has become null. */
  bad?: Uint8Array;
}

export function conform(raw: RawColumn, need: TypedNeed, given: CellRules): Conformed {
  const rules = rulesFor(raw, need.dateOrder ? { ...given, dateOrder: need.dateOrder } : given);
  const { type, shape, uses } = need;
  if (type === "string") {
    const column = asText(raw, rules, need.isScoring ? need.nullLevel : undefined);
    if (!shape) return { column };
    if (typeof shape === "object" || shape === "digits" || shape === "string") {
      return { column: { ...column, shape, isJson: need.isJson } };
    }
    const numbers = asNumbers(
      { column: raw.column.codes ? raw.column : column, origin: raw.origin },
      shape,
      need,
      rules,
    );
    const bad = (uses.has("number") || uses.has("time")) && raw.column.codes ? numbers.bad : undefined;
    return { column: { ...column, shape: numbers.column.type, numbers: numbers.column.values }, bad };
  }
  const { column, bad } = asNumbers(raw, type, need, rules);
  if (bad && need.inherited && !uses.has("number") && !uses.has("expression") && raw.column.codes) {
    const texts = asText(raw, rules).values;
    // A date whose order is unknown is no new level, and would pass for one.
    const isTime = type === "date" || type === "timestamp";
    if (isTime && texts.some((text, entry) => bad[entry] && ordersOf(text ?? "").length > 0)) return { column, bad };
    const values = texts.map((text, entry) => (bad[entry] ? text : formatValue(column.type, column.values[entry])));
    return { column: { type: "string", codes: raw.column.codes, values } };
  }
  if (!uses.has("spelled") || raw.column.type !== "string" || raw.origin === "typed") return { column, bad };
  const spellings = asText(raw, rules).values.map((text, entry) => (Number.isNaN(column.values[entry]) ? null : text));
  return { column: { ...column, spellings }, bad };
}

/** A decimal comma is for text that people wrote, and never for numbers that a program spelled. */
export function rulesFor({ origin }: RawColumn, rules: CellRules): CellRules {
  return origin === "json" || origin === "digits" ? { ...rules, ...PLAIN } : rules;
}

function asText({ column, origin }: RawColumn, { nullValues }: CellRules, nullLevel?: string): TextColumn {
  const { codes, values } = toText(column);
  const clean = (cell: string | null): string | null => {
    const text = origin === "cells" ? cell?.trim() : cell;
    if (!text) return nullLevel ?? null;
    return nullValues.includes(text) ? null : text;
  };
  return { type: "string", codes, values: values.map(clean) };
}

function asNumbers(
  raw: RawColumn,
  type: NumberType,
  need: TypedNeed,
  rules: CellRules,
): { column: NumberColumn; bad?: Uint8Array } {
  const { nullValues, decimalSeparator } = rules;
  const { uses, inherited: widen } = need;
  const { column } = raw;
  // SQL may yet mend it.
  const takesInfinity = !rules.skipsBad && (uses.has("expression") || !uses.has("number"));
  const stored = storedCountsIn(raw, need);
  const nullNumbers = nullValues
    .map((text) => parseNumber(text, decimalSeparator))
    .filter((value) => !Number.isNaN(value));
  const isAsGiven = column.type === "double" && type === "double" && nullNumbers.length === 0 && !stored;
  if (isAsGiven && (takesInfinity || !hasInfinity(column.values))) return { column };
  const scale = column.type === "string" ? 1 : scaleBetween(column.type, type);
  const values = new Float64Array(column.values.length);
  let bad: Uint8Array | undefined;
  let actual = type;
  for (let entry = 0; entry < values.length; entry++) {
    const cell = column.values[entry];
    values[entry] = Number.NaN;
    let value: number;
    if (typeof cell === "number") {
      if (Number.isNaN(cell)) continue;
      value = stored ? Math.round(cell * stored) : scale < 1 ? cell / MICROSECONDS_PER_DAY : cell * scale;
    } else {
      const text = cell?.trim();
      if (!text || nullValues.includes(text)) continue;
      value = parseCell(type, text, rules);
      if (Number.isNaN(value) && isNullWord(text)) continue;
    }
    if (nullNumbers.length > 0 && nullNumbers.includes(value)) continue;
    if (widen && type === "integer" && !Number.isNaN(value) && !Number.isInteger(value)) actual = "double";
    if (holds(actual, value) || (takesInfinity && actual === "double" && !Number.isNaN(value))) {
      // Adding zero turns -0 into 0, so that the two are one value to every later step.
      values[entry] = value + 0;
    } else {
      bad ??= new Uint8Array(values.length);
      bad[entry] = 1;
    }
  }
  return { column: { type: actual, codes: column.codes, values }, bad };
}

/**
 * A model that does not say that it had durations may be from before they were read as seconds, and so have been
 * trained on the integers that Parquet stores. This gives how many of those make a second.
 */
export function storedCountsIn({ storedPerSecond = 1 }: RawColumn, need: TypedNeed): number | undefined {
  return need.isScoring && !need.isDuration && storedPerSecond > 1 ? storedPerSecond : undefined;
}

/** What turns a value of one type into the other, or NaN if nothing does. */
function scaleBetween(from: NumberType, to: NumberType): number {
  const unit = (type: NumberType): number => (type === "date" ? MICROSECONDS_PER_DAY : Number(type === "timestamp"));
  return unit(from) === unit(to) ? 1 : unit(from) * unit(to) === 0 ? Number.NaN : unit(from) / unit(to);
}

function holds(type: NumberType, value: number): boolean {
  if (type === "boolean") return value === 0 || value === 1;
  return type === "integer" || type === "date" ? Number.isSafeInteger(value) : Number.isFinite(value);
}
