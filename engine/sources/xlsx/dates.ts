/** A workbook holds a time as a number of days. Only the cell's number format says that it is one. */

export type Shown = "number" | "percentage" | "date" | "timestamp" | "timeOfDay" | "duration";

const DAY = 86_400_000;
const [EPOCH_1900, EPOCH_1904] = [Date.UTC(1899, 11, 30), Date.UTC(1904, 0, 1)];
/** Excel counts a 29 February 1900, as Lotus did, so the days before it are one out. */
const FALSE_LEAP_DAY = 60;
const YEAR_10000 = Date.UTC(10_000, 0, 1);

/** The formats that need no code, by ECMA-376 part 1, 18.8.30. Those from 27 to 36 and from 50 are East Asian or Thai. */
const BUILT_IN: readonly [first: number, last: number, shown: Shown][] = [
  [9, 10, "percentage"],
  [14, 17, "date"],
  [18, 21, "timeOfDay"],
  [22, 22, "timestamp"],
  [27, 31, "date"],
  [32, 35, "timeOfDay"],
  [36, 36, "date"],
  [45, 45, "timeOfDay"],
  [46, 46, "duration"],
  [47, 47, "timeOfDay"],
  [50, 58, "date"],
  [71, 74, "date"],
];

export function shownBy(id: number, code?: string): Shown {
  if (code === undefined) return BUILT_IN.find(([first, last]) => id >= first && id <= last)?.[2] ?? "number";
  // Quoted and escaped characters are shown as they are, and those after _ and * only take up room.
  const [bare] = code.replace(/"[^"]*"|[\\_*]./g, "").split(";");
  if (/\[(h+|m+|s+)\]/i.test(bare)) return "duration";
  const letters = bare.replace(/\[[^[\]]*\]|general|am\/pm|s\.0+/gi, (found) => (/^s/i.test(found) ? "s" : ""));
  if (/[0#?]/.test(letters)) return letters.includes("%") ? "percentage" : "number";
  const hasTime = /[hs]/i.test(letters);
  if (/[yd]|mmm/i.test(letters)) return hasTime ? "timestamp" : "date";
  return hasTime ? "timeOfDay" : /m/i.test(letters) ? "date" : "number";
}

/** A duration in seconds, and any other time as ISO 8601. A number that is no date stays a number. */
export function timeFrom(
  days: number,
  shown: Exclude<Shown, "number" | "percentage">,
  from1904: boolean,
): string | number {
  const milliseconds = Math.round(days * DAY);
  if (shown === "duration") return milliseconds / 1000;
  const isEarly = days > 0 && days < FALSE_LEAP_DAY;
  const moment = milliseconds + (from1904 ? EPOCH_1904 : EPOCH_1900 + (isEarly ? DAY : 0));
  if (!(Math.abs(moment) < YEAR_10000)) return days;
  const [date, time] = new Date(moment)
    .toISOString()
    .replace(/(\.000)?Z$/, "")
    .split("T");
  if (shown === "timeOfDay" && days >= 0 && days < 1) return time;
  return shown === "date" && milliseconds % DAY === 0 ? date : `${date} ${time}`;
}
