/** A column's levels as a table of values, with the other spellings that scoring takes for them. */
import { type ColumnType, formatValue } from "../columns/column.ts";
import { UNSEEN } from "../examples/examples.ts";
import { finderOf } from "../examples/levels.ts";
import { equal, find, type Term, trim, where } from "./formula.ts";

/** The index of a value's level, or for an unseen one or a null, their number. */
export function levelOf(term: Term, type: ColumnType, levels: readonly string[]): Term {
  const [finder, unseen] = [finderOf(levels), levels.length];
  const keysOf = <Key>(candidates: readonly Key[], textOf: (key: Key) => string | null): Map<Key, number> =>
    new Map(candidates.map((key) => [key, finder.find(textOf(key))] as const).filter(([, level]) => level !== UNSEEN));
  if (type === "double" || type === "integer" || type === "boolean") {
    const numbers = type === "boolean" ? [0, 1] : levels.map(Number).filter((value) => !Number.isNaN(value));
    return find(
      term,
      keysOf(numbers, (value) => formatValue(type, value)),
      unseen,
    );
  }
  const spellings = levels.flatMap(spellingsOf);
  if (type !== "string") return find(term, keysOf(spellings, String), unseen);
  if (levels.every((level) => level === level.trim())) return find(trim(term), keysOf(spellings, String), unseen);
  const exact = find(term, keysOf(spellings, String), unseen);
  // With a tab before it, a text is matched only by its meaning.
  const padded = keysOf(spellings, (text) => `\t${text}`);
  return where(equal(exact, unseen), find(trim(term), padded, unseen), exact);
}

/** How tools may write a level. examples/levels.ts decides which of these are taken for it. */
function spellingsOf(level: string): string[] {
  const text = level.trim();
  const spellings = [level, text, text.normalize("NFC"), text.normalize("NFD")];
  if (/^[+-]?[\d.]/.test(text) && Number.isFinite(Number(text))) spellings.push(`${Number(text)}`, `${Number(text)}.0`);
  if (/^(true|false)$/i.test(text)) {
    const lower = text.toLowerCase();
    spellings.push(lower, text.toUpperCase(), lower[0].toUpperCase() + lower.slice(1));
  }
  const [, day, clock = "00:00:00", fraction = ""] =
    /^(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d:\d\d)(?:\.(\d+))?)?$/.exec(text) ?? [];
  if (day === undefined) return spellings;
  const clocks = [0, 3, 6, 9].map((digits) => `${clock}.${fraction.padEnd(digits, "0")}`.replace(/\.$/, ""));
  return [...spellings, day, ...clocks.flatMap((time) => [`${day} ${time}`, `${day}T${time}`, `${day}T${time}Z`])];
}
