/** Which columns a first manifest leaves out. An identifier does the most harm: in sorted data it gives the label away. */
import type { ColumnSummary } from "./summary.ts";

const IDENTIFIER =
  /(^|[\W_])(id|idx|index|key|uuid|guid|row[\W_]?(id|num|number)|(user|customer|order|record)id)([\W_]?\d*)$/i;
const CAMEL_IDENTIFIER = /[a-z]I[dD]$/;
/** Quantities may have such names too, so these count only where hardly a value repeats. */
const NUMBERING = [/(^|[\W_])(id|no|nr|num|number|row|serial|seq)([\W_]|$)/i, /[a-z](No|Nr|Num|Number)$|[A-Z]ID$|^X$/];
/** What pandas and R call the column of row names. */
const ROW_NAMES = /^(_c0|Unnamed: 0(\.\d+)*|__index_level_\d+__|level_0|\.\.\.1|row\.?names?)$/;
/** A quantity is all but sure to repeat a value where this many repeats are to be expected. */
const MANY_REPEATS = 10;

/** @param isHeaderless Whether all the columns are called by their places. */
export function whyUseless(column: ColumnSummary, isHeaderless: boolean): string | undefined {
  const { name, type, count, distinct, infinite = 0, nested, top } = column;
  if (distinct < 2 || infinite === count) return count === 0 ? "empty" : "constant";
  if (nested) return "a map, or a list of no one length";
  const isNamedSo = IDENTIFIER.test(name) || CAMEL_IDENTIFIER.test(name);
  // pandas writes whole numbers as 1.0 once one of them is null.
  const shown = [column.min, column.max, ...top.map(({ value }) => value)];
  if (type === "integer" || (type === "double" && shown.every((value) => Number.isInteger(Number(value))))) {
    const isIdentifier =
      (ROW_NAMES.test(name) && !isHeaderless) ||
      ((isNamedSo || column.index) && distinct > Math.min(0.5 * count, 1000)) ||
      (NUMBERING.some((kind) => kind.test(name)) && count >= 50 && distinct > 0.95 * count) ||
      isNumbering(column);
    return isIdentifier ? "an identifier" : undefined;
  }
  // A level seen once or twice teaches nothing.
  if (type !== "string" || distinct <= Math.min(0.5 * count, Math.max(50, 0.1 * count), 100_000)) return undefined;
  return isNamedSo ? "an identifier" : "free text or an identifier";
}

/**
 * Row numbers under any name, even after a filter or a sample. A quantity repeats values at least as often as draws
 * that are spread evenly over its range would, and row numbers hardly at all.
 */
function isNumbering({ name, count, distinct, estimated, min, max }: ColumnSummary): boolean {
  const range = Number(max) - Number(min) + 1;
  if (range === count && distinct > 0.95 * count) return count >= 50 || ROW_NAMES.test(name);
  if (estimated) return distinct > 0.95 * count && range < 4 * count;
  const expected = count + range * Math.expm1(-count / range);
  return count >= 50 && expected >= MANY_REPEATS && count - distinct <= expected / 20 - 0.5;
}
