/** A classifier's label: which classes it has, in what order, and each row's. */
import { toText } from "../columns/coding.ts";
import { type Column, compareText, spellingsOf } from "../columns/column.ts";
import { columnOf, dropMarked, type Frame, markEntries, trainingCounts } from "../columns/frame.ts";
import { note } from "../columns/notices.ts";
import { KeelfitError, listOf, quote } from "../errors.ts";
import type { DriverContext } from "../passes/contract.ts";
import { parseNumber } from "../sources/cells.ts";
import { type LabelSchema, type Levels, MAX_CLASSES, UNSEEN } from "./examples.ts";
import { finderOf, numbered } from "./levels.ts";

/** kubectl turns `positiveLabel: yes` into `true` before any server sees it. */
const YAML_BOOLEANS = new Map([
  ["true", /^(y|yes|on)$/i],
  ["false", /^(n|no|off)$/i],
]);

/** The spelling of each level. Of several spellings, the first in sort order. */
export type FoundClasses = Map<string, string>;

type Classes = LabelSchema["classes"];

export function classesIn(frame: Frame, column: Column): FoundClasses {
  const text = toText(column);
  const spellings = column.codes ? spellingsOf(column) : text.values;
  const classes = new Map<string, string>();
  for (const [entry, count] of trainingCounts(frame, text).entries()) {
    if (count > 0) addClass(classes, text.values[entry] as string, spellings[entry] as string);
  }
  return classes;
}

export function addClass(classes: FoundClasses, level: string, spelling: string): void {
  const known = classes.get(level);
  if (known === undefined ? classes.size <= MAX_CLASSES : spelling < known) classes.set(level, spelling);
}

export function classesFrom(
  found: FoundClasses,
  label: string,
  positiveLabel: string | undefined,
  warn: DriverContext["warn"],
): Classes {
  assertFewClasses(found.size, label);
  return orderClasses(mergeCases(found, label, warn), label, positiveLabel);
}

export function assertFewClasses(count: number, label: string): void {
  if (count <= MAX_CLASSES) return;
  const what = `The label ${quote(label)} has more than ${MAX_CLASSES} values, too many for a classifier`;
  throw new KeelfitError(
    "data",
    `${what}. If it is a quantity, use linearRegression, or a tree model with task: regression.`,
  );
}

/** Labels that differ only in case are one class, which is then spelled in lower case if any row has it so. */
function mergeCases(spellings: ReadonlyMap<string, string>, label: string, warn: DriverContext["warn"]): Classes {
  const groups = new Map<string, string[]>();
  for (const level of [...spellings.keys()].sort(compareText)) {
    groups.set(level.toLowerCase(), [...(groups.get(level.toLowerCase()) ?? []), level]);
  }
  const merged = [...groups.values()]
    .filter(({ length }) => length > 1)
    .map((levels) => levels.map(quote).join(" and "));
  if (merged.length > 0) {
    warn(`Values of the label ${quote(label)} that differ only in case are one class: ${listOf(merged, 5)}.`);
  }
  return [...groups.values()]
    .map((levels) => levels[levels.length - 1])
    .map((level) => ({ level, spelling: spellings.get(level) as string }));
}

/**
 * In sort order, by number if all are numbers, except that of two the positive one is last. Frequency never
 * decides.
 */
function orderClasses(found: Classes, label: string, positiveLabel: string | undefined): Classes {
  if (found.length === 1) {
    const what = `The label ${quote(label)} has only one value in the training rows, ${quote(found[0].spelling)}`;
    throw new KeelfitError("data", `${what}. A classifier needs two: check the label, the filters and the split.`);
  }
  const numberOf = ({ level }: Classes[number]): number => parseNumber(level, ".");
  const numeric = found.every((candidate) => !Number.isNaN(numberOf(candidate)));
  const classes = found.toSorted(
    (a, b) => (numeric && numberOf(a) - numberOf(b)) || compareText(a.level.toLowerCase(), b.level.toLowerCase()),
  );
  const spellings = listOf(classes.map(({ spelling }) => quote(spelling)));
  if (classes.length > 2) {
    if (positiveLabel === undefined) return classes;
    const what = `positiveLabel needs a label with two values, but ${quote(label)} has ${classes.length}: ${spellings}`;
    throw new KeelfitError("data", `${what}. Remove positiveLabel, or derive a label with two.`);
  }
  if (positiveLabel === undefined) {
    const [first, second] = classes.map(({ level }) => /^(1|true|yes)$/i.test(level));
    return first && !second ? classes.reverse() : classes;
  }
  const positive =
    classes.find(({ level, spelling }) => level === positiveLabel || spelling === positiveLabel) ??
    classes.find(({ level }) => level.toLowerCase() === positiveLabel.toLowerCase()) ??
    classes.find((candidate) => numberOf(candidate) === parseNumber(positiveLabel, ".")) ??
    classes.find(({ level }) => YAML_BOOLEANS.get(positiveLabel)?.test(level));
  if (positive) return positive === classes[0] ? classes.reverse() : classes;
  throw new KeelfitError(
    "data",
    `positiveLabel is ${quote(positiveLabel)}, but ${quote(label)} holds ${spellings}. Name one of those.`,
  );
}

/** Numbers the label's values, and drops the rows of any that training did not see. */
export function classifyRows(frame: Frame, label: LabelSchema): Levels {
  const levels = label.classes.map(({ level }) => level);
  const written = toText(columnOf(frame, label.column));
  const inAnyCase = (value: string | null): string | null =>
    value === null || levels.includes(value)
      ? value
      : (levels.find((level) => level.toLowerCase() === value.toLowerCase()) ?? value);
  const text = { ...written, values: written.values.map(inAnyCase) };
  const unseen = markEntries(text, (level) => finderOf(levels).find(level as string | null) === UNSEEN);
  note(frame.notices, "unseenLabel", label.column, dropMarked(frame.roles, text, unseen));
  return numbered(text, levels);
}

export function classesAt({ codes, levels }: Levels, rows: Uint32Array): Uint8Array {
  const classes = new Uint8Array(rows.length);
  for (let i = 0; i < rows.length; i++) classes[i] = levels[codes[rows[i]]];
  return classes;
}
