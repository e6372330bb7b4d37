/**
 * Some text is also something else to SQL: a list, a long integer, a number in quotes. Each such column is read as its
 * value or as its text, by how the SQL uses it. So len(items) counts items and not characters, while items LIKE '%a%'
 * still works.
 */
import { asNumberColumn, type Column, columnKey, type TextColumn } from "../columns/column.ts";
import { type Database, type Named, QueryError } from "./database.ts";
import { type Node, nodesOf, parseSql } from "./syntax.ts";
import { parsedAs } from "./types.ts";

const MOST_ATTEMPTS = 128;
/** Functions and operators that take text too, and make something else of it. */
const INDEXING = /^(len|length|(list|array)_\w+)$/i;
const ORDERING =
  /^(ORDER_MODIFIER|COMPARE_(LESS|GREATER|BETWEEN)\w*|(arg_?)?(min|max)(_by)?|least|greatest|median|quantile\w*)$/i;

/** @param values The positions of the columns to read as their values. */
export function withReadings(columns: Named, values: readonly number[]): Named {
  return columns.map(({ name, column }, at) => {
    const shape = column.type === "string" && column.shape;
    if (column.type !== "string" || !shape) return { name, column };
    const parsed = (text: string): string => parsedAs(text, shape);
    if (values.includes(at))
      return {
        name,
        ...(column.numbers ? { column: asNumberColumn(column) as Column } : { column, fromCarrier: parsed }),
      };
    if (typeof shape === "string" || column.isJson) return { name, column };
    return { name, column, fromCarrier: (text: string) => `CAST(${parsed(text)} AS VARCHAR)` };
  });
}

/**
 * The columns to read as their values, and what `bind` then gives. Each has the reading that suits it, but for the fewest
 * that must have the other for `bind` to succeed. Failing that, it throws the first error.
 */
export async function chooseReadings<Result>(
  database: Database,
  sql: string,
  columns: Named,
  bind: (columns: Named) => Promise<Result>,
): Promise<{ values: number[]; result: Result }> {
  const textAt = (at: number): TextColumn => columns[at].column as TextColumn;
  const open = [...columns.keys()].filter((at) => textAt(at).shape);
  const nodes = open.length > 0 ? [...nodesOf(await parseSql(database, sql))].map(({ node }) => node) : [];
  const suited = open.filter((at) => suitsValue(textAt(at), columnKey(columns[at].name), nodes));

  const changes: number[][] = [[]];
  for (let at = 0; at < changes.length && changes.length < MOST_ATTEMPTS; at++) {
    changes.push(...open.filter((next) => next > (changes[at].at(-1) ?? -1)).map((next) => [...changes[at], next]));
  }
  if (changes.length >= MOST_ATTEMPTS)
    changes.push(
      suited,
      open.filter((at) => !suited.includes(at)),
    );
  let first: unknown;
  for (const changed of changes) {
    const values = open.filter((at) => suited.includes(at) !== changed.includes(at));
    try {
      return { values, result: await bind(withReadings(columns, values)) };
    } catch (error) {
      if (!(error instanceof QueryError)) throw error;
      first ??= error;
    }
  }
  throw first;
}

/** What a file wrote as text stays so, unless text would give a wrong answer: JSON's length, or the order of numbers. */
function suitsValue({ numbers, isJson }: TextColumn, key: string, nodes: readonly Node[]): boolean {
  if (!numbers && !isJson) return true;
  const isColumn = (node: unknown): boolean => columnKey((node as Node)?.column_names?.at(-1) ?? "") === key;
  const operandsOf = (node: Node): unknown[] =>
    [
      node.children,
      node.left,
      node.right,
      node.input,
      (node.orders as Node[] | undefined)?.map((order) => order.expression),
    ].flat();
  const isUsedBy = (kind: RegExp): boolean =>
    nodes.some((node) => kind.test(String(node.function_name ?? node.type)) && operandsOf(node).some(isColumn));
  if (!numbers) return isUsedBy(INDEXING);
  const isShown = nodes.some(({ select_list: list }) =>
    (list as Node[] | undefined)?.some((node) => node.class === "STAR" || isColumn(node)),
  );
  return isUsedBy(ORDERING) && !isShown;
}
