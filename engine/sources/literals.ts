/**
 * A row of totals, a repeat of the header and the mark \N are taken out of a CSV file as it is read. But a job whose SQL
 * names one, as in `year <> 'Total'`, deals with it itself, and must still find it there.
 */
import type { ReadingOptions } from "../spec/schema.ts";

export interface WithLiterals {
  /** The quoted texts in the job's SQL, in lower case and without LIKE's wildcards at their ends. */
  readonly literals?: readonly string[];
}

/** @param steps Steps in any form, or a query as `{sql}`. */
export function withLiterals<Options>(options: Options, steps: readonly object[]): Options & WithLiterals {
  const sqlOf = (step: object): string => ("sql" in step ? String(step.sql) : "");
  const sql = steps
    .flatMap((step) => [step, ...Object.values(step).filter((part) => typeof part === "object" && part)])
    .map(sqlOf);
  const quoted = sql.flatMap((text) => text.match(/'(?:[^']|'')*'/g) ?? []);
  const literals = quoted.map((text) => text.slice(1, -1).replaceAll("''", "'").replace(/^%|%$/g, "").toLowerCase());
  return { ...options, literals: [...new Set(literals)] };
}

/** Unless it must be named `whole`, a word of it will do. */
export function isNamedBySql(cell: string, { literals = [] }: ReadingOptions & WithLiterals, whole = false): boolean {
  const text = cell.toLowerCase();
  return literals.some((literal) =>
    literal.length > 3 && !whole ? text.includes(literal) : text !== "" && text === literal,
  );
}
