/**
 * Some text is also something else to SQL: a list, a long integer, a number in quotes. Each such column has a first
 * reading and a second. SQL gets the first wherever it can take it, so that len(items) counts items and not
 * characters, while items LIKE '%a%' still works.
 */
import { asNumberColumn, type Column } from "../columns/column.ts";
import { type Named, QueryError } from "./database.ts";
import { parsedAs } from "./types.ts";

const MOST_ATTEMPTS = 128;

/** @param second The positions of the columns to give their second reading. */
export function withReadings(columns: Named, second: readonly number[]): Named {
  return columns.map(({ name, column }, at) => {
    const [shape, isSecond] = [column.type === "string" && column.shape, second.includes(at)];
    if (column.type !== "string" || !shape) return { name, column };
    if (column.numbers) return { name, column: isSecond ? (asNumberColumn(column) as Column) : column };
    if (!isSecond) return { name, column, fromCarrier: (text: string) => parsedAs(text, shape) };
    if (typeof shape === "string" || column.isJson) return { name, column };
    return { name, column, fromCarrier: (text: string) => `CAST(${parsedAs(text, shape)} AS VARCHAR)` };
  });
}

/**
 * The fewest columns that must have their second reading for `bind` to succeed, and its result. Failing that, it
 * throws what the first readings gave.
 */
export async function chooseReadings<Result>(
  columns: Named,
  bind: (columns: Named) => Promise<Result>,
): Promise<{ second: number[]; result: Result }> {
  const open = [...columns.keys()].filter((at) => columns[at].column.type === "string" && columns[at].column.shape);
  const choices: number[][] = [[]];
  for (let at = 0; at < choices.length && choices.length < MOST_ATTEMPTS; at++) {
    choices.push(...open.filter((next) => next > (choices[at].at(-1) ?? -1)).map((next) => [...choices[at], next]));
  }
  if (choices.length >= MOST_ATTEMPTS) {
    const [nested, scalar] = [false, true].map((is) =>
      open.filter((at) => !!asNumberColumn(columns[at].column) === is),
    );
    choices.push(scalar, nested, open);
  }
  let first: unknown;
  for (const second of choices) {
    try {
      return { second, result: await bind(withReadings(columns, second)) };
    } catch (error) {
      if (!(error instanceof QueryError)) throw error;
      first ??= error;
    }
  }
  throw first;
}
