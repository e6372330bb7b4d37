/** Dates and times as people write them. A time with no zone is UTC. */
import { packTime } from "../columns/times.ts";

/** Which comes first in a date such as 01/02/2024. */
export type DateOrder = "dmy" | "mdy";

export interface Moment {
  /** Since 1970. */
  readonly microseconds: number;
  readonly hasTime: boolean;
  readonly isYearShort: boolean;
  /** Whether its spelling leaves the order of the day and the month open. */
  readonly needsOrder: boolean;
}

const MONTHS = "january february march april may june july august september october november december".split(" ");
const TIME = String.raw`(?:(?:T|,? +)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?([ap]m)? ?(?:Z|UTC|GMT|([+-])(\d\d):?(\d\d)?)?)?$`;
const TIME_GROUPS = 8;

/** As in POSIX, Python and DuckDB, a two-digit year is one of the hundred that start here. */
const FIRST_SHORT_YEAR = 1969;

/** Each with the order of its parts. */
const DATES: [date: RegExp, order?: string][] = [
  [/(\d{4})[-/.](\d\d?)[-/.](\d\d?)/, "ymd"],
  [/(\d\d?)\. ?(\d\d?)\. ?(\d{4})/, "dmy"],
  [/(\d\d?)[-/](\d\d?)[-/](\d{4})/],
  [/(\d\d?)(?:st|nd|rd|th)?[- /]?([a-z]{3,9})\.?,?[- /]?(\d{4})/, "dmy"],
  [/([a-z]{3,9})\.? (\d\d?)(?:st|nd|rd|th)?,? (\d{4})/, "mdy"],
  [/(\d\d)\.(\d\d)\.(\d\d)/, "dmy"],
  [/(\d\d?)[-/](\d\d?)[-/](\d\d)/],
  [/(\d\d?)[- /]?([a-z]{3,9})[- /]?(\d\d)/, "dmy"],
];
const WEEKDAY = /(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?/;
const SPELLINGS = DATES.map(([date, order]) => ({
  pattern: new RegExp(`^${WEEKDAY.source}${date.source}${TIME}`, "i"),
  order,
}));

/** With no `order`, it reads a date such as 01/02/2024 only if both orders agree. */
export function parseMoment(text: string, order?: DateOrder): Moment | undefined {
  for (const spelling of SPELLINGS) {
    const match = spelling.pattern.exec(text);
    if (!match) continue;
    const known = spelling.order ?? order ?? (Number(match[1]) === Number(match[2]) ? "dmy" : undefined);
    return known === undefined ? undefined : momentOf(match, known, !spelling.order);
  }
  return undefined;
}

/** The orders in which the text is a date. */
export function ordersOf(text: string): DateOrder[] {
  return (["dmy", "mdy"] as const).filter((order) => parseMoment(text, order));
}

function momentOf(match: RegExpExecArray, order: string, needsOrder: boolean): Moment | undefined {
  const [given, month, day] = [..."ymd"].map((part) => numberOf(match[1 + order.indexOf(part)]));
  const isYearShort = match[1 + order.indexOf("y")].length === 2;
  const year = isYearShort ? FIRST_SHORT_YEAR + ((given + 100 - (FIRST_SHORT_YEAR % 100)) % 100) : given;
  const [hours, minutes = "0", seconds = "0", fraction = "", half, sign, ...zone] = match.slice(-TIME_GROUPS);
  const [minute, second] = [Number(minutes), Number(seconds)];
  const written = Number(hours ?? 0);
  const hour = half ? (written % 12) + (/p/i.test(half) ? 12 : 0) : written;
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  if (date.getUTCMonth() !== month - 1 || written > (half ? 12 : 23) || minute > 59 || second > 59) return undefined;
  const offset = (sign === "-" ? -1 : 1) * (Number(zone[0] ?? 0) * 60 + Number(zone[1] ?? 0));
  const sinceMidnight =
    ((hour * 60 + minute - offset) * 60 + second) * 1e6 + Number(fraction.padEnd(6, "0").slice(0, 6));
  const sum = date.getTime() * 1000 + sinceMidnight;
  const microseconds = Number.isSafeInteger(sum)
    ? sum
    : packTime(BigInt(date.getTime()) * 1000n + BigInt(sinceMidnight));
  return { microseconds, hasTime: hours !== undefined, isYearShort, needsOrder };
}

function numberOf(part: string): number {
  return /^\d/.test(part) ? Number(part) : 1 + MONTHS.findIndex((month) => month.startsWith(part.toLowerCase()));
}
