/** What one partition's values show of a column's type. The driver merges it all, and then decides. */
import { rowCount } from "../columns/coding.ts";
import { hasNulls, isNull } from "../columns/column.ts";
import { mergeShapes, type Shape } from "../columns/shape.ts";
import {
  type CellKind,
  type CellRules,
  hasDoubtfulMark,
  kindOfCell,
  parseAmount,
  parseNumber,
  signOf,
  withoutSign,
} from "./cells.ts";
import { type DateOrder, ordersOf, parseMoment } from "./dates.ts";
import type { RawColumn } from "./format.ts";

/** An `amount`, such as $5 or 8%, and a date with a two-digit year, are text unless they are used as what they show. `hugeDigits` are too many for SQL's integers. */
export type Kind = CellKind | "hugeDigits" | "amount" | "shortDate" | "shortTimestamp";

export interface Sighting {
  readonly value: string;
  readonly file: string;
  readonly partition: number;
  readonly row: number;
}

export interface Evidence {
  kinds: Set<Kind>;
  origins: Set<RawColumn["origin"] | "typedText">;
  /** The first value that is neither a plain number nor null. */
  firstText?: Sighting;
  /** The first few values that are nothing but text. */
  words: Sighting[];
  /** Roughly how many different numbers there are, and whether any is neither 0 nor 1. */
  numbers: number;
  hasNonBits: boolean;
  /** A number with each sign of a currency or a percentage, or with none. */
  signs: Map<string, string>;
  /** An amount with a mark of each kind: one that only a point or a comma explains, or one before three digits. */
  marks: Map<"point" | "comma" | "pointOrGroup" | "commaOrGroup", string>;
  /** If there are dates such as 01/02/2024, the orders in which all of them can be read. */
  dateOrders?: DateOrder[];
  /** The values that pandas would read as null, and null itself. */
  nullLike: Set<string | null>;
  shape?: Shape;
  zone?: string;
  isDuration?: boolean;
}

/** With more different words than this, a column is text, and not numbers with a few slips. */
export const MOST_WORDS = 4;

const MOST_SQL_DIGITS = 38;

/** What `read_csv` takes for null by default, and so `to_csv` writes as an empty cell. */
export const PANDAS_NULLS = new Set(
  "#N/A,#N/A N/A,#NA,-1.#IND,-1.#QNAN,-NaN,-nan,1.#IND,1.#QNAN,<NA>,N/A,NA,NULL,NaN,None,n/a,nan,null".split(","),
);

export function noEvidence(): Evidence {
  const [kinds, origins, nullLike] = [new Set<never>(), new Set<never>(), new Set<never>()];
  return { kinds, origins, nullLike, words: [], numbers: 0, hasNonBits: false, signs: new Map(), marks: new Map() };
}

export function gatherEvidence(raw: RawColumn, file: string, partition: number, rules: CellRules): Evidence {
  const { column, origin, shape } = raw;
  const evidence = { ...noEvidence(), zone: raw.zone, isDuration: raw.storedPerSecond !== undefined };
  if (rowCount(column) === 0) return evidence;
  if (column.values.every(isNull)) return { ...evidence, nullLike: new Set([null]) };
  evidence.origins.add(column.type === "string" && origin === "typed" ? "typedText" : origin);
  if (column.type !== "string") {
    const hasNonBits = column.values.some((value) => value !== 0 && value !== 1 && !Number.isNaN(value));
    const numbers = column.type === "double" || column.type === "integer" ? column.values.length : 0;
    if (hasNulls(column)) evidence.nullLike.add(null);
    return { ...evidence, kinds: new Set([column.type]), numbers, hasNonBits };
  }
  if (shape) return { ...evidence, kinds: new Set(["text"]), shape };

  let isSettled = false;
  for (const [entry, cell] of column.values.entries()) {
    const value = cell?.trim();
    if (!value || rules.nullValues.includes(value)) {
      evidence.nullLike.add(null);
      continue;
    }
    if (value.length <= 8 && PANDAS_NULLS.has(value))
      evidence.nullLike.add(origin === "cells" ? value : (cell as string));
    if (isSettled) continue;
    weigh(evidence, value, rules, () => ({ value, file, partition, row: column.codes.indexOf(entry) }));
    // Nothing later can change the type, or the reason for it.
    isSettled = evidence.words.length > MOST_WORDS && (evidence.kinds.size > 1 || origin !== "cells");
  }
  return evidence;
}

function weigh(evidence: Evidence, value: string, rules: CellRules, sighting: () => Sighting): void {
  let kind: Kind = kindOfCell(value, rules);
  if (kind === "text" || kind === "digits" || kind === "yesOrNo") evidence.firstText ??= sighting();
  if (kind === "text" && /\d/.test(value)) kind = writtenKind(evidence, value, rules);
  evidence.kinds.add(kind);
  if (kind === "digits" && value.length > MOST_SQL_DIGITS) evidence.kinds.add("hugeDigits");
  if (kind === "text" && evidence.words.length <= MOST_WORDS) evidence.words.push(sighting());
  if (kind === "timestamp")
    evidence.zone ??= /:\d\d(?:[.,]\d+)? ?([+-](?!00:?00|00$)\d\d(?::?\d\d)?)$/.exec(value)?.[1];
  if (kind !== "integer" && kind !== "double" && kind !== "amount") return;
  evidence.numbers++;
  evidence.hasNonBits ||= !/^[01](\.0)?$/.test(value);
  const sign = kind === "amount" ? signOf(value) : "";
  if (sign !== "" && rules.decimalSeparator === "." && /[.,]/.test(value)) {
    const isPoint = !Number.isNaN(parseNumber(withoutSign(value), "."));
    const mark = !hasDoubtfulMark(value)
      ? isPoint
        ? "point"
        : "comma"
      : value.includes(".")
        ? "pointOrGroup"
        : "commaOrGroup";
    if (!evidence.marks.has(mark)) evidence.marks.set(mark, value);
  }
  // Zero is the same in any unit.
  if (!evidence.signs.has(sign) && /[1-9]/.test(value)) evidence.signs.set(sign, value);
}

function writtenKind(evidence: Evidence, value: string, rules: CellRules): Kind {
  if (!Number.isNaN(parseAmount(value, rules.decimalSeparator))) return "amount";
  const orders = rules.dateOrder ? [] : ordersOf(value);
  const moment = parseMoment(value, rules.dateOrder ?? orders[0]);
  if (!moment) return "text";
  if (moment.needsOrder && !rules.dateOrder) evidence.dateOrders = common(evidence.dateOrders, orders);
  if (moment.isYearShort) return moment.hasTime ? "shortTimestamp" : "shortDate";
  return moment.hasTime ? "timestamp" : "date";
}

/** May reuse `left`. */
export function mergeEvidence(left: Evidence, right: Evidence): Evidence {
  const words = right.words.filter(({ value }) => !left.words.some((known) => known.value === value));
  return {
    kinds: new Set([...left.kinds, ...right.kinds]),
    origins: new Set([...left.origins, ...right.origins]),
    firstText: left.firstText ?? right.firstText,
    words: [...left.words, ...words].slice(0, MOST_WORDS + 1),
    numbers: Math.max(left.numbers, right.numbers),
    hasNonBits: left.hasNonBits || right.hasNonBits,
    signs: new Map([...right.signs, ...left.signs]),
    marks: new Map([...right.marks, ...left.marks]),
    dateOrders: common(left.dateOrders, right.dateOrders),
    nullLike: new Set([...left.nullLike, ...right.nullLike]),
    shape: left.shape && right.shape ? mergeShapes(left.shape, right.shape) : (left.shape ?? right.shape),
    zone: left.zone ?? right.zone,
    isDuration: left.isDuration || right.isDuration,
  };
}

function common(left: DateOrder[] | undefined, right: DateOrder[] | undefined): DateOrder[] | undefined {
  return left && right ? left.filter((order) => right.includes(order)) : (left ?? right);
}

/** The one order that suits all of a column's dates, if there is just one. */
export function dateOrderOf({ dateOrders }: Evidence): DateOrder | undefined {
  return dateOrders?.length === 1 ? dateOrders[0] : undefined;
}
