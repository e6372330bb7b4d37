/** Users' text in SQL, where it stays text. */

export function identifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function literal(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/**
 * Null on any row where the expression fails. DuckDB 1.5 moves a part that occurs twice out of a TRY, but out of no CASE.
 * @param column One that it reads, if it reads any.
 */
export function attempted(expression: string, column: string | undefined): string {
  const tried = `TRY(${expression}${expression.includes("--") ? "\n" : ""})`;
  if (column === undefined) return tried;
  return `CASE WHEN ${identifier(column)} IS NULL OR ${identifier(column)} IS NOT NULL THEN ${tried} END`;
}
