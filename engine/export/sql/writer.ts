/** Spells a formula's terms in SQL. */
import { attempted } from "../../duckdb/quoting.ts";
import type { Blueprint } from "../blueprint.ts";
import { type Derived, type Kind, type Term, usesOf } from "../formula.ts";
import { readColumn, resultOfStep, typedForStep } from "./columns.ts";
import { DIALECTS, type Dialect, doubleIn, tableIn } from "./dialects.ts";
import { withFailingDomains } from "./domains.ts";
import { Layers, type Named } from "./layers.ts";
import { type Translation, translationOf } from "./translate.ts";
import { treeSql } from "./trees.ts";

/** Parsers recurse on a chain of operators: DuckDB's to 1,000 deep, and Spark's until its stack ends. */
const LONGEST_CHAIN = 128;
const SYMBOLS = { add: "+", subtract: "-", multiply: "*", divide: "/", equal: "=", less: "<" };
/** Other spellings of a date are for formats that take it as text. */
const PLAIN_TIMES = { date: /^\d{4}-\d\d-\d\d$/, timestamp: /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(\.\d*[1-9])?$/ };

export interface Output {
  readonly name: string;
  readonly term: Term;
  /** Gives it another type than its term's. */
  cast?(sql: string): string;
}

export interface Selection {
  readonly table: string;
  /** Columns of the table that come first, as they are. */
  readonly keep?: readonly string[];
  readonly outputs: readonly Output[];
}

export async function querySql(
  blueprint: Blueprint,
  dialect: Dialect,
  { table, keep = [], outputs }: Selection,
): Promise<string> {
  const uses = usesOf(outputs.map(({ term }) => term));
  const steps = [...uses.keys()].filter((term) => term.op === "derived");
  const spellings = new Map<Derived, Translation | string>();
  for (const step of steps) {
    const isOwn = dialect === DIALECTS.duckdb;
    spellings.set(
      step,
      await (isOwn
        ? withFailingDomains(await blueprint.database(), step.placed.step.sql)
        : translationOf(step, dialect, blueprint)),
    );
  }
  const { inputs, lists = [] } = blueprint.model;
  const userNames = [
    table,
    ...keep,
    ...[...inputs, ...lists, ...outputs, ...steps.flatMap(({ reads }) => reads)].map(({ name }) => name),
  ];
  const layers = new Layers(dialect, userNames);
  const writer = new Writer(blueprint, dialect, layers, uses, spellings);
  return layers.query(tableIn(dialect, table), () => [
    ...keep.map(dialect.identifier).map((name) => `${layers.read(layers.define(() => name, name))} AS ${name}`),
    ...outputs.map(({ name, term, cast = String }) => `${cast(writer.sql(term))} AS ${dialect.identifier(name)}`),
  ]);
}

class Writer {
  readonly #named = new Map<Term, Named>();

  constructor(
    private readonly blueprint: Blueprint,
    private readonly dialect: Dialect,
    private readonly layers: Layers,
    private readonly uses: ReadonlyMap<Term, number>,
    /** Of each step: its text in DuckDB, which reads columns by their own names, or else its translation. */
    private readonly spellings: ReadonlyMap<Derived, Translation | string>,
  ) {}

  /** It can stand as any operand. */
  sql(term: Term): string {
    const isInline = this.uses.get(term) === 1 && term.op !== "column" && term.op !== "derived";
    return isInline ? this.#write(term) : this.#name(term);
  }

  /** For a term that will be written more than once. */
  #name(term: Term): string {
    if (term.op === "constant") return this.#write(term);
    const named =
      this.#named.get(term) ?? this.layers.define(() => this.#write(term), this.blueprint.features.names.get(term));
    this.#named.set(term, named);
    return this.layers.read(named);
  }

  #write(term: Term): string {
    const { dialect } = this;
    const arg = (at: number): string => this.sql(term.args[at]);
    const args = (): string[] => term.args.map((_, at) => arg(at));
    switch (term.op) {
      case "constant":
        return this.#constant(term.value, term.kind);
      case "column":
        return readColumn(dialect, term, this.blueprint.model.reading.nullValues ?? []);
      case "derived":
        return resultOfStep(dialect, this.#step(term), term.type);
      case "add":
      case "subtract":
      case "multiply":
      case "divide":
      case "equal":
      case "less":
        return `(${arg(0)} ${SYMBOLS[term.op]} ${arg(1)})`;
      case "power":
      case "abs":
      case "greatest":
      case "least":
      case "trim":
        return `${term.op}(${args().join(", ")})`;
      case "fill":
        return `coalesce(${args().join(", ")})`;
      case "exp":
        return dialect.exp(this.#name(term.args[0]));
      case "sin":
      case "cos":
        return `${term.op}(${dialect.angle(this.#name(term.args[0]))})`;
      case "isNull":
        return `(${arg(0)} IS NULL)`;
      case "isPresent":
        return `(${arg(0)} IS NOT NULL)`;
      case "isFinite":
        // NaN is above infinity.
        return `(abs(${arg(0)}) < ${doubleIn(dialect, Infinity)})`;
      case "all":
        return chained(args(), " AND ");
      case "sum":
        return chained(args(), " + ");
      case "dot": {
        const products = term.coefficients.flatMap((coefficient, at) =>
          coefficient === 0 ? [] : `${dialect.double(coefficient)} * ${arg(at)}`,
        );
        return chained(products.length > 0 ? products : [dialect.double(0)], " + ");
      }
      case "where":
        return this.#cases(term);
      case "find": {
        const [{ kind }] = term.args;
        const keys = [...term.keys].filter(
          ([key]) => (kind !== "date" && kind !== "timestamp") || PLAIN_TIMES[kind].test(String(key)),
        );
        const whens = keys.map(([key, index]) => `WHEN ${this.#constant(key, kind)} THEN ${index}`);
        return whens.length > 0
          ? `CASE ${this.#name(term.args[0])} ${whens.join(" ")} ELSE ${term.otherwise} END`
          : `${term.otherwise}`;
      }
      case "pick":
        return dialect.item(
          dialect.listOf(term.values.map((value) => this.#constant(value, term.kind))),
          `${arg(0)} + 1`,
        );
      case "trees": {
        const trees = term.trees.map((tree) =>
          treeSql(dialect, tree, term.schema, (feature) => this.#name(term.args[feature])),
        );
        return (trees.length > 1 && dialect.sumOfLarge?.(trees)) || chained(trees, "\n      + ");
      }
    }
  }

  #constant(value: number | string | null, kind: Kind): string {
    const { types, text } = this.dialect;
    if (value === null) return "NULL";
    if (typeof value === "number") return kind === "index" ? String(value) : doubleIn(this.dialect, value);
    return kind === "text" ? text(value) : `CAST(${text(value)} AS ${kind === "date" ? "DATE" : types.timestamp})`;
  }

  #cases(first: Term): string {
    const whens: string[] = [];
    let term = first;
    for (; term.op === "where" && (term === first || this.uses.get(term) === 1); term = term.args[2]) {
      whens.push(`WHEN ${this.sql(term.args[0])} THEN ${this.sql(term.args[1])}`);
    }
    return `CASE ${whens.join(" ")} ELSE ${this.sql(term)} END`;
  }

  /** As in `predict`, it is null where it fails. */
  #step(term: Term & Derived): string {
    const values = term.reads.map(({ name, type, fromText = String }, at) => ({
      name,
      write: () => fromText(typedForStep(this.dialect, this.#name(term.args[at]), name, type)),
    }));
    const sql = this.spellings.get(term) as Translation | string;
    if (typeof sql !== "string")
      return sql(values.map(({ name, write }) => this.layers.read(this.layers.define(write, name))));
    this.layers.provide(values);
    return attempted(sql, term.reads[0]?.name);
  }
}

/** From left to right, if they are few enough. */
function chained(operands: readonly string[], operator: string): string {
  if (operands.length <= LONGEST_CHAIN) return `(${operands.join(operator)})`;
  const groups = Array.from({ length: Math.ceil(operands.length / LONGEST_CHAIN) }, (_, at) =>
    chained(operands.slice(at * LONGEST_CHAIN, (at + 1) * LONGEST_CHAIN), operator),
  );
  return chained(groups, operator);
}
