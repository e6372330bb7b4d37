/** From raw columns to a model's features, as terms. It mirrors sources/conform.ts and steps/apply.ts. */
import { type Column, type ColumnType, columnKey, textsOf } from "../columns/column.ts";
import type { Database } from "../duckdb/database.ts";
import { withReadings } from "../duckdb/readings.ts";
import { KeelfitError, quote } from "../errors.ts";
import { UNSEEN } from "../examples/examples.ts";
import { finderOf } from "../examples/levels.ts";
import { type Pipeline, planPrediction } from "../jobs/prepare.ts";
import { parseNumber } from "../sources/cells.ts";
import { itemNamed } from "../sources/lists.ts";
import type { InputColumn } from "../sources/types.ts";
import { filled } from "../steps/apply.ts";
import { bind } from "../steps/sql-evaluate.ts";
import { cyclicNames, type FillValue, type Placed, powerNames, type Step } from "../steps/step.ts";
import {
  constant,
  cos,
  divide,
  equal,
  fill,
  find,
  isNull,
  KIND_OF,
  multiply,
  sin,
  subtract,
  type Term,
  where,
} from "./formula.ts";
import { exactSineAndCosine } from "./functions.ts";
import { levelOf } from "./levels.ts";

/** A column, at some point among the steps. */
interface Value extends Pick<InputColumn, "type" | "shape" | "isJson"> {
  /** None, once numbers or dates have been filled with a word. */
  readonly term?: Term;
  /** Of text that is numbers too. */
  readonly numbers?: Value;
  /** If its nulls were filled: what it was until then, and the level that they became. */
  readonly unfilled?: { term: Term; type: ColumnType; level: string };
}

export interface LevelTerms {
  readonly index: Term;
  /** What that is a function of. */
  readonly source: Term;
  readonly type: ColumnType;
  /** The index that a null of the source gets, if it gets one. */
  readonly ofNull?: number;
}

export interface FeatureTerms {
  readonly numeric: readonly Term[];
  readonly categorical: readonly LevelTerms[];
  readonly offset?: Term;
  /** Of the terms that are columns. */
  readonly names: ReadonlyMap<Term, string>;
}

export function refusal(problem: string): KeelfitError {
  return new KeelfitError("model", problem);
}

/** @param hasTrees Whether the last bit of a feature may matter. */
export async function featureTermsOf(
  pipeline: Pipeline,
  nullValues: readonly string[],
  hasTrees: boolean,
  database: () => Promise<Database>,
): Promise<FeatureTerms> {
  const columns = new Columns(pipeline, nullValues);
  for (const placed of planPrediction(pipeline).plan.steps) {
    const { step, place } = placed;
    if (step.kind === "derive") columns.set(step.column, await derived({ step, place }, columns, await database()));
    else applyStep(step, columns, hasTrees);
  }
  const { numeric, categorical, offset } = pipeline.features;
  return {
    numeric: numeric.map((name) => columns.numbersOf(name)),
    categorical: categorical.map(({ column, levels }) => levelTermsOf(column, columns.get(column), levels)),
    offset: offset === undefined ? undefined : columns.numbersOf(offset),
    names: columns.names,
  };
}

class Columns {
  readonly names = new Map<Term, string>();
  readonly #values = new Map<string, Value>();

  constructor({ inputs, lists = [] }: Pipeline, nullValues: readonly string[]) {
    for (const input of inputs) {
      const found = itemNamed(input.name, lists);
      const item = found && { list: found.list.name, index: found.index, length: found.list.length };
      const read = (type: ColumnType): Value => {
        const column: Term = { op: "column", kind: KIND_OF[type], args: [], input: { ...input, type }, item };
        const present = input.nullLevel === undefined || type !== "string" ? column : fill(column, input.nullLevel);
        const term = withoutValues(present, type === "string" ? nullValues : numbersAmong(nullValues, type));
        this.names.set(column, input.name).set(term, input.name);
        const isFilled = term === present && term !== column;
        return {
          type,
          term,
          unfilled: isFilled ? { term: column, type, level: input.nullLevel as string } : undefined,
        };
      };
      const { type, shape, isJson } = input;
      const isScalar = typeof shape === "string" && shape !== "digits" && shape !== "string";
      this.#values.set(columnKey(input.name), {
        ...read(type),
        shape,
        isJson,
        numbers: isScalar ? read(shape) : undefined,
      });
    }
  }

  get(name: string): Value {
    const value = this.#values.get(columnKey(name));
    if (value) return value;
    throw refusal(`The model is damaged: it reads ${quote(name)}, which is not among its inputs. Copy it again.`);
  }

  set(name: string, value: Value): void {
    this.#values.set(columnKey(name), value);
    if (value.term && !this.names.has(value.term)) this.names.set(value.term, name);
  }

  numbersOf(name: string): Term {
    const { term } = this.get(name).numbers ?? this.get(name);
    if (term?.kind === "number") return term;
    throw refusal(`The model is damaged: it takes ${quote(name)} for numbers, which it is not. Copy it again.`);
  }
}

function numbersAmong(texts: readonly string[], type: ColumnType): number[] {
  return KIND_OF[type] === "number" ? texts.map((text) => parseNumber(text, ".")).filter(Number.isFinite) : [];
}

function withoutValues(term: Term, values: readonly (number | string)[]): Term {
  const keys = new Map(values.filter((value) => value !== "").map((value) => [value, 1]));
  return keys.size > 0 ? where(equal(find(term, keys, 0), 1), constant(null, term.kind), term) : term;
}

function applyStep(step: Exclude<Step, { kind: "derive" }>, columns: Columns, hasTrees: boolean): void {
  if (step.kind === "filter" || step.kind === "dropNulls") return;
  if (step.kind === "fillNulls") {
    columns.set(step.column, withFill(columns.get(step.column), step.value));
    return;
  }
  const x = columns.numbersOf(step.column);
  const set = (name: string, term: Term): void => columns.set(name, { type: "double", term });
  if (step.kind === "markNulls") {
    set(step.as, where(isNull(x), 1, 0));
  } else if (step.kind === "standardize") {
    set(step.as, step.deviation > 0 ? divide(subtract(x, step.mean), step.deviation) : subtract(x, x));
  } else if (step.kind === "polynomial") {
    let power = x;
    for (const name of powerNames(step.column, step.degree)) {
      power = multiply(power, x);
      set(name, power);
    }
  } else {
    const angle = divide(multiply(2 * Math.PI, x), step.period);
    const terms = hasTrees ? exactSineAndCosine(angle) : [sin(angle), cos(angle)];
    for (const [at, name] of cyclicNames(step.column).entries()) set(name, terms[at]);
  }
}

/** One null, of the value's type. */
function nullColumnOf({ type, shape, isJson, numbers }: Value): Column {
  const [codes, none] = [new Uint8Array(1), Float64Array.of(Number.NaN)];
  return type === "string"
    ? { type, codes, values: [null], shape, isJson, numbers: numbers && none }
    : { type, codes, values: none };
}

/** The step itself is asked what it makes of a null. */
function withFill(given: Value, filling: FillValue): Value {
  const value = (typeof filling === "number" && given.numbers) || given;
  const column = filled(nullColumnOf(value), filling);
  const [{ type }, level] = [column, textsOf(column)[0] as string];
  const isWidened = KIND_OF[type] !== KIND_OF[value.type];
  const term = isWidened
    ? undefined
    : value.term && fill(value.term, KIND_OF[type] === "number" ? (column.values[0] as number) : level);
  return {
    type,
    term,
    unfilled: value.unfilled ?? { term: value.term as Term, type: isWidened ? value.type : type, level },
  };
}

async function derived(
  placed: Placed<Step & { kind: "derive" }>,
  columns: Columns,
  database: Database,
): Promise<Value> {
  const { step, place } = placed;
  const given = step.reads.map((name) => ({ name, column: nullColumnOf(columns.get(name)) }));
  const { type, values } = await bind(database, `(${step.sql}\n)`, given).catch((error: Error) => {
    throw refusal(`The SQL of ${place} does not run: ${error.message.replace(/\.?$/, ".")} Train the model again.`);
  });
  const reads = withReadings(given, values).map(({ name, column, fromCarrier }) => ({
    name,
    type: column.type,
    fromText: fromCarrier,
  }));
  const args = reads.map(({ name, type: asRead }) => {
    const value = columns.get(name);
    const { term } = asRead === value.type ? value : (value.numbers as Value);
    if (term) return term;
    const problem = `${place} cannot be exported, as it reads ${quote(name)} after its nulls were filled with a word`;
    throw refusal(`${problem}. Fill them after that step, and train again.`);
  });
  return { type, term: { op: "derived", kind: KIND_OF[type], args, placed, type, reads } };
}

function levelTermsOf(name: string, value: Value, levels: readonly string[]): LevelTerms {
  if (typeof value.shape === "object") {
    const problem = `The levels of ${quote(name)} are nested values, which no other system spells as Keelfit does`;
    throw refusal(`${problem}. Derive text from it, and train again.`);
  }
  const { term, type, level } = value.unfilled ?? { ...value, level: undefined };
  const source = term as Term;
  const index = levelOf(source, type, levels);
  if (level === undefined) return { index, source, type };
  const found = finderOf(levels).find(level);
  const ofNull = found === UNSEEN ? levels.length : found;
  return { index: where(isNull(source), constant(ofNull, "index"), index), source, type, ofNull };
}
