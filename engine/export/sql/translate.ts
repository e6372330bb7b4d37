/**
 * A step's expression, from DuckDB's SQL to PostgreSQL's or Spark's. Only what is known to give the same values carries over, since
 * the same words often mean something else: 7 / 2, round(2.5), a cast, the order of text, the first day of the week.
 */
import { columnKey } from "../../columns/column.ts";
import { type Node, parseSql } from "../../duckdb/syntax.ts";
import { quote } from "../../errors.ts";
import { decimalText } from "../../sources/typed-values.ts";
import type { Blueprint } from "../blueprint.ts";
import { refusal } from "../features.ts";
import type { Derived } from "../formula.ts";
import { castOf, FUNCTIONS, type Setting } from "./builtins.ts";
import { DIALECTS, type Dialect } from "./dialects.ts";
import { alike, nameOfType, refuse, type Typed, truth, Untranslatable, widened } from "./typed.ts";

/** Takes the SQL of each column that the step reads. */
export type Translation = (values: readonly string[]) => string;

const COMPARISONS: Record<string, string> = {
  COMPARE_EQUAL: "=",
  COMPARE_NOTEQUAL: "<>",
  COMPARE_LESSTHAN: "<",
  COMPARE_GREATERTHAN: ">",
  COMPARE_LESSTHANOREQUALTO: "<=",
  COMPARE_GREATERTHANOREQUALTO: ">=",
  COMPARE_DISTINCT_FROM: "IS DISTINCT FROM",
  COMPARE_NOT_DISTINCT_FROM: "IS NOT DISTINCT FROM",
};
/** A null operand does not make these null. */
const TAKE_NULLS = /^(greatest|least|concat|nullif)$/;
/** Guards repeat their operands, which doubles the text at each level. */
const LONGEST_SQL = 1 << 20;

export async function translationOf(
  { placed, reads }: Derived,
  dialect: Dialect,
  { database, hasTrees }: Blueprint,
): Promise<Translation> {
  const { step, place } = placed;
  const { statements } = await parseSql(await database(), `SELECT (${step.sql}\n)`);
  const [tree] = statements[0].node.select_list as Node[];
  return (values) => {
    try {
      if (reads.some(({ fromText }) => fromText)) refuse("a nested value or a very long integer");
      const columns = new Map(reads.map(({ name, type }, at) => [columnKey(name), { sql: values[at], type }]));
      return new Translator(dialect, columns, hasTrees, `${place} fails on`).of(tree, true).sql;
    } catch (error) {
      if (!(error instanceof Untranslatable)) throw error;
      const problem = `${dialect.title} cannot run ${place}, which derives ${quote(step.column)}: it uses ${error.message}`;
      throw refusal(`${problem}. Use the dialect duckdb, or make that column before training.`);
    }
  };
}

class Translator {
  constructor(
    private readonly dialect: Dialect,
    private readonly columns: ReadonlyMap<string, Typed>,
    private readonly hasTrees: boolean,
    private readonly failure: string,
  ) {}

  /**
   * Where any part of a step fails, the whole is null.
   * @param isStrict Whether a null here would make it so. If not, the query has to fail instead.
   */
  of(node: Node, isStrict: boolean): Typed {
    const typed = this.#translate(node, isStrict);
    if (typed.sql.length > LONGEST_SQL) refuse("too many functions inside one another");
    return typed;
  }

  #translate(node: Node, isStrict: boolean): Typed {
    const part = (field: string, strict = isStrict): Typed => this.of(node[field] as Node, strict);
    const children = (strict: boolean): Typed[] => (node.children as Node[]).map((child) => this.of(child, strict));
    const type = String(node.type);
    switch (node.class) {
      case "CONSTANT":
        return this.#constant(node.value as Node);
      case "COLUMN_REF":
        return this.columns.get(columnKey(node.column_names?.join(".") ?? "")) ?? refuse("a field of a struct");
      case "CAST": {
        return castOf(
          this.#setting(isStrict || node.try_cast === true),
          part("child"),
          String((node.cast_type as Node).id),
        );
      }
      case "COMPARISON": {
        const strict = isStrict && !type.includes("DISTINCT");
        return this.#compare(part("left", strict), COMPARISONS[type] ?? refuse(type), part("right", strict));
      }
      case "BETWEEN": {
        const [input, lower, upper] = alike(this.dialect, [part("input"), part("lower", false), part("upper", false)]);
        return truth(`${this.#compare(input, ">=", lower).sql} AND ${this.#compare(input, "<=", upper).sql}`);
      }
      case "CONJUNCTION":
        return truth(
          children(false)
            .map((child) => this.#condition(child))
            .join(type === "CONJUNCTION_AND" ? " AND " : " OR "),
        );
      case "CASE":
        return this.#cases(node, isStrict);
      case "OPERATOR":
        return this.#operator(type, children(isStrict && type === "OPERATOR_NOT"));
      case "FUNCTION": {
        const name = String(node.function_name).toLowerCase();
        if (!Object.hasOwn(FUNCTIONS, name)) refuse(`${node.is_operator ? "the operator" : "the function"} ${name}`);
        return FUNCTIONS[name](this.#setting(isStrict), ...children(isStrict && !TAKE_NULLS.test(name)));
      }
      default:
        return refuse(String(node.class).toLowerCase());
    }
  }

  #setting(isStrict: boolean): Setting {
    const { dialect, hasTrees, failure } = this;
    const fail = (value: Typed, type: Typed["type"]): string =>
      dialect.fail(failure, value.sql, nameOfType(dialect, type));
    return {
      dialect,
      isSpark: dialect === DIALECTS.spark,
      hasTrees,
      fail,
      outOfDomain: isStrict ? () => "NULL" : fail,
    };
  }

  #constant({ type, value, is_null: isNull }: Node): Typed {
    const { id, type_info: info } = type as { id: string; type_info: { scale: number } | null };
    if (isNull) return { sql: "NULL", type: "null" };
    if (id === "VARCHAR")
      return {
        sql: `CAST(${this.dialect.text(String(value))} AS ${this.dialect.types.string})`,
        type: "string",
        value: String(value),
      };
    if (id === "DOUBLE" && Number.isFinite(value))
      return { sql: this.dialect.double(Number(value)), type: "double", value: Number(value) };
    if (!Number.isSafeInteger(value)) refuse("a number of more than 15 digits");
    if (id !== "DECIMAL") return { sql: `(${value})`, type: "integer", value: Number(value) };
    const text = decimalText(BigInt(value as number), info?.scale ?? 0);
    return {
      sql: `(${text}${text.includes(".") ? "" : ".0"})`,
      type: "decimal",
      value: Number(text),
      scale: info?.scale,
    };
  }

  #condition(given: Typed): string {
    return given.type === "integer" ? `(${given.sql} <> 0)` : widened(this.dialect, given, "boolean").sql;
  }

  #compare(left: Typed, symbol: string, right: Typed): Typed {
    const both = alike(this.dialect, [left, right]);
    const byBytes = both.type === "string" && this.dialect === DIALECTS.postgres ? ' COLLATE "C"' : "";
    return truth(`${both[0].sql}${byBytes} ${symbol} ${both[1].sql}`);
  }

  #cases(node: Node, isStrict: boolean): Typed {
    const checks = node.case_checks as Record<"when_expr" | "then_expr", Node>[];
    const results = alike(
      this.dialect,
      [...checks.map((check) => check.then_expr), node.else_expr as Node].map((result) => this.of(result, isStrict)),
    );
    const whens = checks.map(
      (check, at) => `WHEN ${this.#condition(this.of(check.when_expr, false))} THEN ${results[at].sql}`,
    );
    return {
      sql: `CASE ${whens.join(" ")} ELSE ${results[checks.length].sql} END`,
      type: results.type,
      scale: results.scale,
    };
  }

  #operator(type: string, children: readonly Typed[]): Typed {
    if (type === "OPERATOR_NOT") return truth(`NOT ${this.#condition(children[0])}`);
    if (type === "OPERATOR_IS_NULL") return truth(`${children[0].sql} IS NULL`);
    if (type === "OPERATOR_IS_NOT_NULL") return truth(`${children[0].sql} IS NOT NULL`);
    if (!["OPERATOR_COALESCE", "COMPARE_IN", "COMPARE_NOT_IN"].includes(type))
      refuse(type.toLowerCase().replaceAll("_", " "));
    const all = alike(this.dialect, children);
    const [first, ...rest] = all.map(({ sql }) => sql);
    if (type === "OPERATOR_COALESCE")
      return { sql: `coalesce(${[first, ...rest].join(", ")})`, type: all.type, scale: all.scale };
    return truth(`${first} ${type === "COMPARE_IN" ? "IN" : "NOT IN"} (${rest.join(", ")})`);
  }
}
