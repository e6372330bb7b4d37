/** Runs a checked expression on a frame, once for each distinct combination of the values that it reads. */
import { codeAllNumbers, codeNumbers, whereCodesPay } from "../columns/coding.ts";
import { allocateCodes, type Codes, type Column, columnKey } from "../columns/column.ts";
import { columnOf, DROPPED, type Frame } from "../columns/frame.ts";
import { note } from "../columns/notices.ts";
import { pickNumbers, RowSelector } from "../columns/select.ts";
import { codeTuples } from "../columns/tuples.ts";
import { carry, type Database, emptyRow, type Named, parameterRow, QueryError, uncarry } from "../duckdb/database.ts";
import { attempted } from "../duckdb/quoting.ts";
import { chooseReadings, withReadings } from "../duckdb/readings.ts";
import type { Resources } from "../passes/resources.ts";
import { type Expression, sqlError } from "./sql-check.ts";

export interface Evaluation extends Expression {
  readonly reads: readonly string[];
  /** Gives null for a row on which the expression fails, instead of failing. */
  readonly tolerant: boolean;
}

/** Up to this many entries, sharing the input's codes is worth more than a smaller dictionary. */
const SHARE_CODES_UP_TO = 4096;

/** How a step reads inputs of some types, and how its result is then carried. */
interface Binding extends ReturnType<typeof carry> {
  /** The inputs that are read as their values, and not their text. */
  readonly values: readonly number[];
  readonly isNested: boolean;
}

/** The last of each step, for which its `reads` stands. `key` spells the types. */
const bindings = new WeakMap<readonly string[], Binding & { key: string }>();

/** Dropped rows are not evaluated, so a filter can guard a later step. Their values are arbitrary. */
export async function evaluateSql(frame: Frame, evaluation: Evaluation, resources: Resources): Promise<Column> {
  const inputs = evaluation.reads.map((name) => ({ name, column: columnOf(frame, name) }));
  const rows = frame.roles.length;
  const codings = inputs.flatMap(({ column: { codes, values } }) => (codes ? [{ codes, size: values.length }] : []));
  const tuples = codings.length === inputs.length ? codeTuples(codings, rows) : { codes: null, size: rows };

  const { resultOf, examples } = examplesOf(tuples, frame.roles);
  // DuckDB's memory_limit does not count the strings and lists that an expression makes.
  const querying = query(frame, evaluation, inputs, examples, resources);
  const result = await resources.memory.watch(querying, `The SQL in ${evaluation.place}`);
  const entryOf = entriesAt(resultOf, result.codes);

  if (result.type === "string") {
    const values = result.values.length > 0 ? result.values : [null];
    return { ...result, codes: compose(tuples.codes, entryOf, values.length), values };
  }
  const perTuple = pickNumbers(result.values, entryOf);
  if (!tuples.codes) return { type: result.type, ...codeNumbers(perTuple) };
  if (tuples.size <= SHARE_CODES_UP_TO) return { type: result.type, codes: tuples.codes, values: perTuple };
  // Tuples are mostly far fewer than rows, and so are coded first.
  const coded = new RowSelector(new Uint32Array(tuples.codes)).select({
    type: result.type,
    ...codeAllNumbers(perTuple),
  });
  return whereCodesPay(coded);
}

/** Each tuple is stood for by the first live row that holds it. `resultOf` is that row's place among them, or -1. */
function examplesOf(
  { codes, size }: { codes: Codes | null; size: number },
  roles: Uint8Array,
): { resultOf: Int32Array; examples: Uint32Array } {
  const resultOf = new Int32Array(size).fill(-1);
  const examples = new Uint32Array(size);
  let count = 0;
  for (let row = 0; row < roles.length && count < size; row++) {
    const tuple = codes ? codes[row] : row;
    if (resultOf[tuple] >= 0 || roles[row] === DROPPED) continue;
    resultOf[tuple] = count;
    examples[count++] = row;
  }
  return { resultOf, examples: examples.subarray(0, count) };
}

function entriesAt(places: Int32Array, codes: Codes | null): Uint32Array {
  const entries = new Uint32Array(places.length);
  for (let at = 0; at < places.length; at++) if (places[at] >= 0) entries[at] = codes ? codes[places[at]] : places[at];
  return entries;
}

function compose(tuples: Codes | null, entryOf: Uint32Array, entries: number): Codes {
  const codes = allocateCodes((tuples ?? entryOf).length, entries);
  for (let row = 0; row < codes.length; row++) codes[row] = entryOf[tuples ? tuples[row] : row];
  return codes;
}

/** A table needs a column even for an expression that reads none. */
function orBlank(inputs: Named, rows: number): Named {
  return inputs.length > 0
    ? inputs
    : [{ name: "blank", column: { type: "string", codes: new Uint8Array(rows), values: [null] } }];
}

/** It looks at the inputs' types alone. */
export async function bind(database: Database, expression: string, inputs: Named): Promise<Binding> {
  const describe = (named: Named) => database.describe(`SELECT ${expression} FROM (${emptyRow(named)})`);
  const { values, result } = await chooseReadings(database, `SELECT ${expression}`, orBlank(inputs, 0), describe);
  const [{ sqlType }] = result;
  return { values, isNested: /\[\d*\]$|^(STRUCT|MAP)\(/.test(sqlType), ...carry(expression, sqlType) };
}

async function query(
  frame: Frame,
  evaluation: Evaluation,
  inputs: readonly { name: string; column: Column }[],
  rows: Uint32Array,
  resources: Resources,
): Promise<Column> {
  const database = await resources.expressions();
  const columns = orBlank(inputs, frame.roles.length);
  try {
    const expression = `(${evaluation.tolerant ? attempted(evaluation.sql, inputs[0]?.name) : evaluation.sql}\n)`;
    const types = columns.map(({ name, column }) => [
      name,
      column.type,
      column.type === "string" && [column.shape, column.isJson],
    ]);
    const key = JSON.stringify([expression, types]);
    let binding = bindings.get(evaluation.reads);
    if (binding?.key !== key) {
      binding = { key, ...(await bind(database, expression, columns)) };
      bindings.set(evaluation.reads, binding);
    }
    const { sql, type, values, isNested } = binding;
    const read = withReadings(columns, values);
    // Making a table costs ten times as much as the expression, which matters when rows are scored one at a time.
    const [found] =
      evaluation.tolerant && frame.roles.length === 1 && rows.length === 1
        ? await database.columnsFor(`SELECT ${sql} FROM (${parameterRow(read)})`, read)
        : await database.withTable(read, rows, (table) => database.columns(`SELECT ${sql} FROM (${table})`));
    for (const { name, column } of inputs) {
      if (column.type === "string" && column.wasNested) note(frame.notices, "nestedText", name, rows.length);
    }
    const result = uncarry(found, type);
    if (result.type === type) return result.type === "string" ? { ...result, wasNested: isNested } : result;
    // Long identifiers come out as they went in.
    if (inputs.some(({ column }) => column.type === "string" && column.shape === "digits")) return result;
    throw sqlError(evaluation, "it gives integers beyond 2^53. Cast the result to VARCHAR or DOUBLE.");
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    const notes = inputs.map(({ name, column }) => {
      const why = frame.whyText.get(columnKey(name));
      return `${name} is ${column.type}${why ? ` because ${why}` : ""}`;
    });
    const types =
      notes.length > 0 ? ` Here ${notes.join("; ")}. data.columns sets types, and data.nullValues lists nulls.` : "";
    throw sqlError(evaluation, `${error.message.replace(/[.!]?$/, ".")}${types}`);
  }
}
