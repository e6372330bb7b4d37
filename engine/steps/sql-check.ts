/**
 * Checks that the user's SQL is one deterministic expression over one row, and finds the columns it
 * reads. That is what lets a step run on any partition, in any order, once for each distinct value.
 */
import type { Database } from "../duckdb/database.ts";
import { type Node, nodesOf, parseSql } from "../duckdb/syntax.ts";
import { KeelfitError, quote } from "../errors.ts";
import { type Cluster, Dataset } from "../passes/contract.ts";
import type { Resources } from "../passes/resources.ts";
import { perPartitionPass } from "../passes/sums.ts";
import { MAX_SQL_DEPTH } from "../spec/limits.ts";

export interface Expression {
  readonly sql: string;
  readonly place: string;
}

const FORBIDDEN: Record<string, string> = {
  SUBQUERY: "a subquery",
  WINDOW: "a window function",
  STAR: "* or COLUMNS",
  PARAMETER: "a parameter",
  POSITIONAL_REFERENCE: "a column's position",
  DEFAULT: "DEFAULT",
};

/**
 * DuckDB's catalog does not say so, but these read the clock or the database, aggregate, or change the number
 * of rows.
 */
const NOT_OF_THE_ROW = new RegExp(
  "^(ago|version|getenv|getvariable|get_block_size|(current|pg|json_serialize)_\\w+|" +
    "geomean|geometric_mean|wavg|weighted_avg|json_group_\\w+|unnest|unlist|generate_subscripts|regexp_split_to_table)$",
);

/** Gives the columns that each expression reads. */
export type SqlCheck = (expressions: readonly Expression[]) => Promise<string[][]>;

export function checkingHere(resources: Resources): SqlCheck {
  return async (expressions) => {
    const checker = new Checker(await resources.expressions());
    const reads: string[][] = [];
    for (const expression of expressions) reads.push(await checker.columnsOf(expression));
    return reads;
  };
}

export const checkSqlPass = perPartitionPass<readonly Expression[], null, string[][]>(
  "check-sql",
  ({ data, resources }) => checkingHere(resources)(data),
);

/** A driver has SQL parsed on a worker, like all else of the user's. */
export function checkingOn(cluster: Cluster): SqlCheck {
  return async (expressions) => (await cluster.run(checkSqlPass, Dataset.of([expressions]), null))[0].result;
}

export function sqlError({ sql, place }: Expression, problem: string): KeelfitError {
  return new KeelfitError("manifest", `Bad SQL in ${place}, ${quote(sql)}: ${problem}`);
}

function tooDeep(expression: Expression): KeelfitError {
  return sqlError(
    expression,
    `it is nested deeper than the limit of ${MAX_SQL_DEPTH}. Split it over several derive steps.`,
  );
}

class Checker {
  /** The overloads of each function, as type and stability. */
  #functions?: Map<string, string[][]>;

  constructor(private readonly database: Database) {}

  async columnsOf(expression: Expression): Promise<string[]> {
    const refuse = (what: string): KeelfitError =>
      sqlError(expression, `it uses ${what}. A step takes one expression whose value depends on the row alone.`);
    const tree = await this.#parse(expression);
    const columns = new Map<string, string>();
    for (const { node, parameters, depth } of nodesOf(tree)) {
      if (depth > MAX_SQL_DEPTH) throw tooDeep(expression);
      if (node.class && FORBIDDEN[node.class]) throw refuse(FORBIDDEN[node.class]);
      if (node.function_name && !node.is_operator && !(await this.#isOfTheRow(node))) {
        throw refuse(`${node.function_name}()`);
      }
      if (!node.column_names || parameters.includes(node.column_names[0].toLowerCase())) continue;
      // Any further parts of the name are fields of a struct.
      const [name] = node.column_names;
      if (/^(current_(date|time|timestamp)|localtime(stamp)?)$/i.test(name)) throw refuse(name);
      columns.set(
        name.replace(/[A-Z]/g, (letter) => letter.toLowerCase()),
        name,
      );
    }
    return [...columns.values()];
  }

  async #parse(expression: Expression): Promise<Node> {
    if (expression.sql.includes("\0")) throw sqlError(expression, "it holds a NUL character.");
    const parseAs = async (query: string): Promise<Node> => {
      const parsed = await parseSql(this.database, query);
      if (parsed.error) {
        if (/expression depth|memory exhausted/i.test(parsed.error_message)) throw tooDeep(expression);
        throw sqlError(expression, `${parsed.error_message}. Write one DuckDB expression, with no SELECT.`);
      }
      const [only, ...more]: Node[] = parsed.statements.flatMap(
        ({ node }) => (node.select_list as Node[] | undefined) ?? [{}, {}],
      );
      if (only && more.length === 0 && !only.alias) return only;
      throw sqlError(expression, "it is more than one expression. Leave out AS, commas and semicolons.");
    };
    // Alone, the text must be a whole expression, so it cannot close the brackets that it later runs in.
    await parseAs(`SELECT ${expression.sql}`);
    return parseAs(`SELECT (${expression.sql}\n)`);
  }

  /** An unknown function passes, as DuckDB's binder has the better message for it. */
  async #isOfTheRow({ function_name: name = "", children }: Node): Promise<boolean> {
    if (NOT_OF_THE_ROW.test(name) || (name === "age" && (children as Node[]).length === 1)) return false;
    this.#functions ??= await this.#listFunctions();
    const overloads = this.#functions.get(name) ?? [];
    const stable = ([type, stability]: string[]): boolean =>
      type === "macro" || (type === "scalar" && stability === "CONSISTENT");
    const scalars = overloads.filter(([type]) => type === "scalar" || type === "macro");
    return scalars.length > 0 ? scalars.every(stable) : overloads.length === 0;
  }

  async #listFunctions(): Promise<Map<string, string[][]>> {
    const functions = new Map<string, string[][]>();
    const query = "SELECT DISTINCT function_name, function_type, stability FROM duckdb_functions()";
    for (const [name, ...overload] of await this.database.rows(query)) {
      functions.set(name, [...(functions.get(name) ?? []), overload]);
    }
    return functions;
  }
}
