/**
 * In Keelfit's DuckDB, ln(0) and sqrt(-1) fail, and their step is then null. From DuckDB 2 on they give -inf and NaN, which would be
 * scored. So in an export such a result fails too.
 */
import type { Database } from "../../duckdb/database.ts";
import { nodesOf, parseSql } from "../../duckdb/syntax.ts";

const PARTIAL = /^(ln|log|log2|log10|sqrt|asin|acos|atanh)$/i;
const PREFIX = "SELECT ";

export async function withFailingDomains(database: Database, sql: string): Promise<string> {
  const { statements } = await parseSql(database, PREFIX + sql);
  const starts = [...nodesOf(statements)].flatMap(({ node }) =>
    PARTIAL.test(node.function_name ?? "") && !node.schema ? [Number(node.query_location) - PREFIX.length] : [],
  );
  let bytes = Buffer.from(sql);
  // From the last, so that no start moves.
  for (const start of [...new Set(starts)].sort((a, b) => b - a)) {
    const end = await endOfCall(database, bytes, start);
    const call = bytes.toString("utf8", start, end);
    const guarded = `CASE WHEN ${call} IN ('-inf', 'nan') THEN CAST('none: ' || ${call} AS DOUBLE) ELSE ${call} END`;
    bytes = Buffer.concat([bytes.subarray(0, start), Buffer.from(guarded), bytes.subarray(end)]);
  }
  return bytes.toString();
}

/** The parser gives only where a call starts. It ends at the first bracket up to which it is whole. */
async function endOfCall(database: Database, bytes: Buffer, start: number): Promise<number> {
  let end = bytes.indexOf(")", start) + 1;
  while (end > 0 && (await parseSql(database, PREFIX + bytes.toString("utf8", start, end))).error)
    end = bytes.indexOf(")", end) + 1;
  return end || bytes.length;
}
