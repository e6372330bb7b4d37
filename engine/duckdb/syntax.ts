/** The trees that DuckDB parses SQL into. */
import type { Database } from "./database.ts";
import { literal } from "./quoting.ts";

/** A node of the tree that DuckDB's json_serialize_sql gives. */
export interface Node {
  [field: string]: unknown;
  class?: string;
  alias?: string;
  column_names?: string[];
  function_name?: string;
  is_operator?: boolean;
}

export interface Parsed {
  error: boolean;
  error_message: string;
  statements: { node: Node }[];
}

export async function parseSql(database: Database, sql: string): Promise<Parsed> {
  return JSON.parse((await database.rows(`SELECT json_serialize_sql(${literal(sql)})`))[0][0]);
}

export interface Visit {
  readonly node: Node;
  /** Those of the lambdas around the node. */
  readonly parameters: readonly string[];
  /** How many expressions it is inside. */
  readonly depth: number;
}

/** Every node, each before its children, and in the order of the text. */
export function* nodesOf(tree: unknown): Generator<Visit> {
  const pending: Visit[] = [{ node: tree as Node, parameters: [], depth: 0 }];
  for (let visit = pending.pop(); visit; visit = pending.pop()) {
    const { node } = visit;
    if (typeof node !== "object" || node === null) continue;
    yield visit;
    // `x -> 'key'` is JSON's arrow, which the parser cannot tell from a lambda. No useful lambda is a constant.
    const isLambda = node.class === "LAMBDA" && (node.expr as Node).class !== "CONSTANT";
    const declared = isLambda ? [...nodesOf(node.lhs)].flatMap(({ node }) => node.column_names ?? []) : [];
    const parameters = [...visit.parameters, ...declared.map((name) => name.toLowerCase())];
    const depth = visit.depth + (node.class ? 1 : 0);
    for (const child of Object.values(node).reverse()) pending.push({ node: child as Node, parameters, depth });
  }
}
