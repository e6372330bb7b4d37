/** What the text of one cell means. Each parser gives NaN for text that is not of its type. */
import { MICROSECONDS_PER_DAY, type NumberType } from "../columns/column.ts";
import { type DateOrder, parseMoment } from "./dates.ts";

/** `unsure` is a point, in a file that gives no sign of whether 1,234 is a thousand or one and a bit. */
export type DecimalSeparator = "." | "," | "unsure";

export interface Notation {
  readonly decimalSeparator: DecimalSeparator;
  readonly dateOrder?: DateOrder;
}

export interface CellRules extends Notation {
  readonly nullValues: readonly string[];
  /** Whether a row with a bad value is skipped, or fails the job. */
  readonly skipsBad: boolean;
}

export function cellRulesOf(options: Partial<Omit<CellRules, "skipsBad">> & { badRows?: string }): CellRules {
  const { nullValues = [], decimalSeparator = "unsure", dateOrder, badRows } = options;
  return { nullValues, decimalSeparator, dateOrder, skipsBad: badRows === "skip" };
}

/** As Keelfit itself writes values. */
export const PLAIN: Notation = { decimalSeparator: "unsure" };

/** In any case. Exported SQL reads them too. */
export const NULL_WORDS = ["na", "n/a", "null", "nan", "?"];
export const BOOLEAN_WORDS = [
  ["false", "f", "no", "n", "0", "0.0"],
  ["true", "t", "yes", "y", "1", "1.0"],
];
const [NULL_WORD, FALSE_WORD, TRUE_WORD] = [NULL_WORDS, ...BOOLEAN_WORDS].map(
  (words) => new RegExp(`^(${words.join("|").replace(/[.?]/g, "\\$&")})$`, "i"),
);

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const INFINITY = /^[+-]?inf(inity)?$/i;
const GROUPED = /^[+-]?[1-9]\d{0,2}([,' ’\u00a0\u2009\u202f])\d{3}(\1\d{3})*(\.\d*)?$/;
/** With a point for the comma, it is a number in two ways. */
export const ONE_COMMA_GROUP = /^[+-]?[1-9]\d{0,2},\d{3}$/;

/** Whether the text means null in a column that is otherwise not text. */
export function isNullWord(text: string): boolean {
  return NULL_WORD.test(text);
}

export function swapMarks(text: string): string {
  return text.replace(/[.,]/g, (mark) => (mark === "." ? "," : "."));
}

/** The number as JavaScript would write it, if the text is one. */
function plainNumber(text: string, separator: DecimalSeparator): string | undefined {
  const pointed = separator === "," ? swapMarks(text) : text;
  if (NUMBER.test(pointed)) return pointed;
  if (text.startsWith("\u2212")) return plainNumber(`-${text.slice(1)}`, separator);
  const mark = GROUPED.exec(pointed)?.[1];
  if (mark && !(separator === "unsure" && ONE_COMMA_GROUP.test(text))) return pointed.replaceAll(mark, "");
  return INFINITY.test(text) ? `${text.startsWith("-") ? "-" : ""}Infinity` : undefined;
}

export function parseNumber(text: string, separator: DecimalSeparator): number {
  return Number(plainNumber(text, separator));
}

/** A percent sign, or a currency's with any letters that go with it, as in US$ and R$. */
const SIGN = /^(?:[A-Z]{0,2}\p{Sc})|(?:\p{Sc}|%)$/u;
/** Where these are the money, the decimal mark is a point. */
const POINT_CURRENCY = /^(US)?\$$|[£¥₹₩]/;
const AMOUNT = /^(\()?\s*([+\u2212-])?\s*((?:[A-Z]{0,2}\p{Sc})?)\s*(\()?([^()%\p{Sc}]*?)\s*(\))?\s*([%\p{Sc}]?)(\))?$/u;
const LONGEST_AMOUNT = 64;

/** Such as $ or %, or nothing. */
export function signOf(text: string): string {
  return SIGN.exec(text.replace(/^[\s(+\u2212-]+|[\s)]+$/g, ""))?.[0] ?? "";
}

/** The number in an amount, with no sign of a currency or a percentage, and a minus for an accountant's brackets. */
export function withoutSign(text: string): string {
  const match = text.length <= LONGEST_AMOUNT && /[%(\p{Sc}]/u.test(text) && AMOUNT.exec(text);
  if (!match) return text;
  const [, open, minus = "", before, innerOpen, number, innerClose, after, close] = match;
  const [opened, closed] = [
    [open, innerOpen],
    [innerClose, close],
  ].map((marks) => marks.filter(Boolean).length);
  if ((before && after) || opened !== closed || opened > 1) return text;
  return (opened ? "-" : "") + minus + number;
}

/** Whether 1,234 or €1.234 needs data.decimalSeparator to say what it is. */
export function hasDoubtfulMark(text: string): boolean {
  const [number, sign] = [withoutSign(text), signOf(text)];
  if (POINT_CURRENCY.test(sign)) return false;
  return ONE_COMMA_GROUP.test(number) || (sign !== "" && sign !== "%" && ONE_COMMA_GROUP.test(swapMarks(number)));
}

/** A number as people write it: 8.90% is 8.9, $1,200 is 1200, and (45.10) is -45.1. */
export function parseAmount(text: string, separator: DecimalSeparator): number {
  const number = withoutSign(text);
  if (number === text || signOf(text) === "") return parseNumber(number, separator);
  // An accountant's zero is a dash.
  if (number === "-" && signOf(text) !== "%") return 0;
  if (separator === "unsure" && hasDoubtfulMark(text)) return Number.NaN;
  // An amount may be in a foreign style, which it then shows.
  const likely = parseNumber(number, separator === "," ? "," : ".");
  return Number.isNaN(likely) ? parseNumber(number, separator === "," ? "." : ",") : likely;
}

/** What a spreadsheet shows where a formula fails. */
export function isSheetError(text: string): boolean {
  return /^#(DIV\/0!|N\/A|NAME\?|NULL!|NUM!|REF!|VALUE!|SPILL!|CALC!|ERROR!)$/.test(text);
}

function parseBoolean(text: string): number {
  if (TRUE_WORD.test(text)) return 1;
  return FALSE_WORD.test(text) ? 0 : Number.NaN;
}

/** For a cell that is known to be of the type, so it takes amounts and two-digit years too. */
export function parseCell(type: NumberType, text: string, { decimalSeparator, dateOrder }: Notation): number {
  if (type === "boolean") return parseBoolean(text);
  if (type === "double" || type === "integer") return parseAmount(text, decimalSeparator);
  return (parseMoment(text, dateOrder)?.microseconds ?? Number.NaN) / (type === "date" ? MICROSECONDS_PER_DAY : 1);
}

/**
 * `digits` are integers that would not survive as numbers: 01234, or an identifier past 2^53. `yesOrNo` is text,
 * unless it is used as a number.
 */
export type CellKind = NumberType | "digits" | "yesOrNo" | "nullWord" | "text";

export function kindOfCell(text: string, { decimalSeparator, dateOrder }: Notation): CellKind {
  const number = plainNumber(text, decimalSeparator);
  if (number !== undefined) {
    if (!/^[+-]?\d+$/.test(number)) return "double";
    return /^[+-]?0\d/.test(number) || !Number.isSafeInteger(Number(number)) ? "digits" : "integer";
  }
  if (isNullWord(text)) return "nullWord";
  if (/^(true|false)$/i.test(text)) return "boolean";
  if (/^(yes|no)$/i.test(text)) return "yesOrNo";
  const moment = /\d{4}/.test(text) ? parseMoment(text, dateOrder) : undefined;
  return !moment || moment.isYearShort ? "text" : moment.hasTime ? "timestamp" : "date";
}
