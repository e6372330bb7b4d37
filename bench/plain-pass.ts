/**
 * The loss pass in plain JavaScript, as the yardstick for the kernels. It has the same coded columns
 * and the same tables, so it too costs one look-up and one addition for each source column.
 */
import type { Codes } from "../engine/columns/column.ts";
import type { Examples } from "../engine/examples/examples.ts";
import type { Coordinates } from "../engine/learners/linear/scaling.ts";
import { FIRST_NUMERIC, INTERCEPT, termsOfLevels } from "../engine/learners/linear/terms.ts";

interface Table {
  parts: Float64Array;
  sums: Float64Array;
}

/**
 * Adds the partition's gradient to `gradient`, and returns its loss. All its features must be coded, and its
 * rows unweighted.
 */
export function plainPass(
  examples: Examples,
  { terms, centres, factors }: Coordinates,
  coefficients: Float64Array,
  gradient: Float64Array,
): number {
  const byCodes = new Map<Codes, Table>();
  const forEachEntry = (visit: (table: Table, entry: number, term: number, value: number) => void): void => {
    const tableOf = (codes: Codes, size: number): Table => {
      if (!byCodes.has(codes)) byCodes.set(codes, { parts: new Float64Array(size), sums: new Float64Array(size) });
      return byCodes.get(codes) as Table;
    };
    for (const [feature, { codes, values }] of examples.numeric.entries()) {
      const [table, term] = [tableOf(codes as Codes, values.length), FIRST_NUMERIC + feature];
      for (let entry = 0; entry < values.length; entry++) visit(table, entry, term, values[entry] - centres[term]);
    }
    for (const [column, { codes, levels }] of examples.categorical.entries()) {
      const [table, entryTerms] = [tableOf(codes, levels.length), termsOfLevels(levels, terms.levelRuns[column])];
      for (let entry = 0; entry < levels.length; entry++) {
        if (entryTerms[entry] >= 0) visit(table, entry, entryTerms[entry], 1);
      }
    }
  };
  forEachEntry(({ parts }, entry, term, value) => {
    parts[entry] += coefficients[term] * value;
  });

  const codings = [...byCodes.keys()];
  const parts = [...byCodes.values()].map((table) => table.parts);
  const sums = [...byCodes.values()].map((table) => table.sums);
  const { loss, residualSum } = rowLoop(codings, parts, sums, examples.classes, coefficients[INTERCEPT]);

  gradient[INTERCEPT] += residualSum;
  forEachEntry((table, entry, term, value) => {
    gradient[term] += table.sums[entry] * value * factors[term];
  });
  return loss;
}

const BLOCK = 1024;

/** Blocks and column-wise loops, as the kernels have them. */
function rowLoop(
  codings: Codes[],
  parts: Float64Array[],
  sums: Float64Array[],
  classes: Uint8Array,
  intercept: number,
): { loss: number; residualSum: number } {
  const values = new Float64Array(BLOCK);
  let [loss, residualSum] = [0, 0];
  for (let first = 0; first < classes.length; first += BLOCK) {
    const rows = Math.min(BLOCK, classes.length - first);
    values.fill(intercept);
    for (let column = 0; column < codings.length; column++) {
      const [codes, table] = [codings[column], parts[column]];
      for (let i = 0; i < rows; i++) values[i] += table[codes[first + i]];
    }
    for (let i = 0; i < rows; i++) {
      const margin = values[i];
      const small = Math.exp(-Math.abs(margin));
      loss += Math.max(margin, 0) - classes[first + i] * margin + Math.log1p(small);
      values[i] = (margin >= 0 ? 1 : small) / (1 + small) - classes[first + i];
      residualSum += values[i];
    }
    for (let column = 0; column < codings.length; column++) {
      const [codes, table] = [codings[column], sums[column]];
      for (let i = 0; i < rows; i++) table[codes[first + i]] += values[i];
    }
  }
  return { loss, residualSum };
}
