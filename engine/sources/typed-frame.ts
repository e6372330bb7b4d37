/** From raw rows, of a file or in memory, to a frame of typed columns, with a word on all that is doubtful in them. */
import { columnKey, isNull, textsOf } from "../columns/column.ts";
import { DROPPED, dropMarked, type Frame, firstMarked, markEntries } from "../columns/frame.ts";
import { type NoticeKind, note } from "../columns/notices.ts";
import { KeelfitError, quote } from "../errors.ts";
import { type CellRules, parseAmount } from "./cells.ts";
import { conform, storedCountsIn } from "./conform.ts";
import { ordersOf } from "./dates.ts";
import type { RawColumn, RawRows } from "./format.ts";
import { frameKey, type TypedNeed } from "./types.ts";

/** The first value that is not of its column's type, unless such rows are skipped. */
export interface Fault {
  readonly need: TypedNeed;
  readonly row: number;
  readonly value: string;
}

export function typedFrame(
  file: string,
  { count, columns, malformed, notices }: RawRows,
  needs: readonly TypedNeed[],
  rules: CellRules,
): { frame: Frame; fault?: Fault } {
  const roles = new Uint8Array(count);
  const frame: Frame = { file, columns: new Map(), roles, firstPlace: 0, notices, whyText: new Map() };
  for (const row of malformed) roles[row] = DROPPED;
  for (let i = 0; i < needs.length; i++) {
    const [need, original] = [needs[i], columns[i].column];
    const { column, bad } = conform(columns[i], need, rules);
    frame.columns.set(frameKey(need), column);
    if (need.whyText) frame.whyText.set(columnKey(need.name), need.whyText);
    const row = rules.skipsBad ? -1 : firstMarked(roles, original, bad);
    if (row >= 0) return { frame, fault: { need, row, value: textsOf(original)[original.codes?.[row] ?? row] ?? "" } };
    note(notices, "badValue", need.name, dropMarked(roles, original, bad));
    if (need.isScoring) noteChanges(frame, columns[i], need);
  }
  return { frame };
}

/** Where rows to score are not written as the training data was. */
function noteChanges({ roles, notices }: Frame, raw: RawColumn, need: TypedNeed): void {
  const count = (kind: NoticeKind, test: (value: number | string | null) => boolean): void =>
    note(notices, kind, need.name, dropMarked(roles.slice(), raw.column, markEntries(raw.column, test)));
  if (need.nullLevel) count("nullLevel", (value) => isNull(value) || String(value).trim() === "");
  if (storedCountsIn(raw, need)) count("storedDuration", (value) => !isNull(value));
  if (need.type === "string" && !need.shape && need.uses.has("expression")) {
    count("retyped", (value) => (typeof value === "string" ? /^\s*\d+\.0\s*$/.test(value) : !isNull(value)));
  }
}

const EXPECTED: Record<TypedNeed["type"], string> = {
  double: "a finite number",
  integer: "a whole number",
  boolean: "true or false",
  date: "a date such as 2008-01-31",
  timestamp: "a time such as 2008-01-31 17:45:00",
  string: "a finite number",
};

export function badValue(place: string, { need, value }: Fault, remedy = remedyFor(value.trim(), need)): KeelfitError {
  const problem = `${place}, column ${quote(need.name)}: ${quote(value)} is not ${EXPECTED[need.type]}`;
  return new KeelfitError("data", `${problem}. ${remedy}`);
}

export function infinityRemedy(column: string): string {
  return `Bound it in a derive step, as with least(${column}, 1000), or filter such rows out, or set data.badRows to skip.`;
}

function remedyFor(value: string, { name, type, inherited }: TypedNeed): string {
  const isTime = type === "date" || type === "timestamp";
  const numeric = !isTime && type !== "boolean";
  const readings = [parseAmount(value, "."), parseAmount(value, ",")];
  if (numeric && Math.abs(readings[0]) === Infinity) return infinityRemedy(name);
  if (numeric && /[.,]/.test(value) && !Object.is(readings[0], readings[1])) {
    if (type === "double" || value.includes(",")) {
      return 'Set data.decimalSeparator: to "," if its comma is the decimal mark, or to "." if it marks thousands.';
    }
  }
  if (isTime && ordersOf(value).length > 0) {
    return "Set data.dateOrder to dmy or mdy, to say whether the day or the month comes first.";
  }
  const categorical = numeric && !inherited ? " A column of words belongs under features.categorical." : "";
  return `Mend the value, list it under data.nullValues, or set data.badRows to skip.${categorical}`;
}
