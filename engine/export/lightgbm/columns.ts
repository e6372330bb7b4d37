/** The columns that LightGBM is given. It has no steps, so fills and standardizing go into the splits. */
import { PLAIN, parseCell } from "../../sources/cells.ts";
import type { Blueprint } from "../blueprint.ts";
import { KIND_OF, type Term } from "../formula.ts";

export interface NumericColumn {
  /** The feature, before those steps. */
  readonly term: Term;
  /** What they make of a null. */
  readonly ofNull: number;
  /** The largest value that they leave at or below a threshold. */
  before(threshold: number): number;
}

/** Those that never fall as their operand rises. A standard deviation is positive. */
const UNDONE: Partial<Record<Term["op"], (x: number, constant: number) => number>> = {
  fill: (x, value) => (Number.isNaN(x) ? value : x),
  subtract: (x, mean) => x - mean,
  divide: (x, deviation) => x / deviation,
};

export function numericColumnOf(feature: Term, names: ReadonlyMap<Term, string>): NumericColumn {
  let [term, apply, isScaled] = [feature, (x: number): number => x, false];
  const found: NumericColumn[] = [];
  for (;;) {
    const [after, scaled] = [apply, isScaled];
    if (names.has(term))
      found.push({
        term,
        ofNull: after(Number.NaN),
        before: (top) => (scaled ? largestWith((x) => after(x) <= top) : top),
      });
    const [step, operand] = [UNDONE[term.op], term.args[1]];
    if (!step || operand.op !== "constant") return found[found.length - 1];
    apply = (x) => after(step(x, operand.value as number));
    [isScaled, term] = [isScaled || term.op !== "fill", term.args[0]];
  }
}

/** By bisection of all the doubles, in their order. `holds` is true up to some value. */
function largestWith(holds: (x: number) => boolean): number {
  const [double, infinity] = [new Float64Array(1), 0x7ffn << 52n];
  const bits = new BigInt64Array(double.buffer);
  const valueAt = (rank: bigint): number => {
    bits[0] = rank < 0n ? -rank : rank;
    return rank < 0n ? -double[0] : double[0];
  };
  let [low, high] = [1n - infinity, infinity];
  while (high - low > 1n) {
    const middle = (low + high) >> 1n;
    if (holds(valueAt(middle))) low = middle;
    else high = middle;
  }
  return valueAt(low);
}

export const UNSEEN_CATEGORY = "(unseen)";

/** In the column's own type, so that pandas finds them. The last stands for any other level. */
export function categoriesOf({ model, features }: Blueprint, column: number): (string | number | boolean)[] {
  const [{ levels }, { type }] = [model.features.categorical[column], features.categorical[column]];
  const typed = levels.map((level) => {
    const value = KIND_OF[type] === "number" ? parseCell(type as "double", level, PLAIN) : Number.NaN;
    return Number.isFinite(value) ? (type === "boolean" ? value === 1 : value) : level;
  });
  let unseen = UNSEEN_CATEGORY;
  while (levels.includes(unseen)) unseen += "_";
  return [...typed, unseen];
}
