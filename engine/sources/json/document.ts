/**
 * One JSON document as JSON Lines: an array of rows, any orient of pandas' `to_json`, or an array for each column.
 * Values and keys are copied as they are written.
 */
import { counted, KeelfitError, listOf, quote, withCommas } from "../../errors.ts";
import { type Chunks, readAt, type SourceFile } from "../../storage/bytes.ts";
import { decodeCell } from "../encoding.ts";
import { assertFewColumns } from "../format.ts";
import { Cursor } from "./cursor.ts";
import { orientOf, type Sample } from "./orient.ts";

/** How to name the cells of rows that are arrays. */
interface Naming {
  readonly header?: boolean;
  readonly names?: readonly string[];
}

/** A member of the outermost object. */
interface Part extends Sample {
  readonly start: number;
  readonly opening: string;
}

type Lines = Generator<string>;

const SAMPLE = 100;
const [CHUNK_BYTES, ALL_COLUMNS_BYTES] = [1 << 20, 1 << 25];
const INDEX = '"index"';
/** An index of these says nothing that the rows' order does not. */
const ROW_NUMBER = /^"?\d{1,9}"?$/;
const REMEDY = 'Save it as an array with an object for each row: in pandas, to_json(orient="records").';

/** @param file On this machine. */
export async function* linesOfDocument(file: SourceFile, naming: Naming): Chunks {
  let text = "";
  for (const line of linesOf(file, naming)) {
    text += `${line}\n`;
    if (text.length < CHUNK_BYTES) continue;
    yield Buffer.from(text, "latin1");
    text = "";
  }
  yield Buffer.from(text, "latin1");
}

function* linesOf(file: SourceFile, naming: Naming): Lines {
  const start = readAt(file.path, 0, Buffer.alloc(3)).toString() === "\ufeff" ? 3 : 0;
  const cursor = new Cursor(file, start);
  if (cursor.peek() === "[") {
    yield* fromArray(file, cursor, naming);
    return assertEnded(file, cursor);
  }
  if (cursor.peek() !== "{") throw cursor.unexpected('"[" or "{"');
  const parts: Part[] = [];
  const isByRow = (): boolean =>
    parts.every(({ opening }) => opening === "{") && orientOf(parts.slice(0, SAMPLE)) === "index";
  for (const key of cursor.members()) {
    parts.push({ key, opening: cursor.peek(), start: cursor.position, starts: sample(cursor, parts.length < SAMPLE) });
    if (parts.length === SAMPLE && isByRow()) return yield* fromIndex(file, new Cursor(file, start));
    assertFewColumns(parts.length, file.name);
  }
  assertEnded(file, cursor);
  if (parts.length > 0) yield* isByRow() ? fromIndex(file, new Cursor(file, start)) : fromParts(file, parts);
}

/** Passes a value, and if it is an object notes how its first members start. */
function sample(cursor: Cursor, isWanted: boolean): Sample["starts"] {
  const starts = new Map<string, string>();
  if (!isWanted || cursor.peek() !== "{") cursor.skip();
  else {
    for (const key of cursor.members()) {
      if (starts.size < SAMPLE) starts.set(key, cursor.peek());
      cursor.skip();
    }
  }
  return starts;
}

function fromParts(file: SourceFile, parts: readonly Part[]): Lines {
  const cursorAt = (key: string, opening: string): Cursor | undefined => {
    const part = parts.find((candidate) => candidate.key === key && candidate.opening === opening);
    return part && new Cursor(file, part.start);
  };
  const [data, columns, index] = ['"data"', '"columns"', INDEX].map((key) => cursorAt(key, "["));
  const isTable = parts.length === 2 && parts.some(({ key, starts }) => key === '"schema"' && starts.has('"fields"'));
  if (data && isTable) return fromArray(file, data, {});
  if (data && columns && parts.length === (index ? 3 : 2)) return fromSplit(file, data, valuesOf(columns), index);

  const keys = listOf(parts.map(({ key }) => shown(key)));
  const listOfRows = parts.find(
    ({ opening, start }) => opening === "[" && new Cursor(file, start + 1, 256).peek() === "{",
  );
  if (listOfRows) {
    throw notATable(
      file,
      `an object with the keys ${keys}`,
      `If ${shown(listOfRows.key)} holds the rows, save that array alone. If the object is one row, set data.format to jsonl.`,
    );
  }
  if (parts.every(({ opening }) => opening === "[")) return fromColumns(file, parts);
  if (parts.some(({ opening }) => opening !== "{")) throw notATable(file, `an object with the keys ${keys}`);
  if (orientOf(parts.slice(0, SAMPLE)) === "columns") return fromColumns(file, parts);
  throw notATable(file, `an object of objects, whose keys (${keys}) may name columns or rows`);
}

function* fromArray(file: SourceFile, cursor: Cursor, { header, names }: Naming): Lines {
  let [record, holdsArrays] = [0, false];
  let keys: string[] | undefined;
  for (const _ of cursor.items()) {
    if (++record === 1) {
      if (!"[{".includes(cursor.peek())) throw notATable(file, "an array of single values");
      holdsArrays = cursor.peek() === "[";
    }
    if (!holdsArrays) {
      yield cursor.value();
      continue;
    }
    const cells = valuesOf(cursor);
    if (!keys && header === undefined && !names && cells.every((cell) => cell.startsWith('"'))) {
      const problem = `${file.name} is an array of arrays, the first of which may be names or a row`;
      throw new KeelfitError("data", `${problem}. Set data.header to true or false.`);
    }
    keys ??= distinctKeys(file, names?.map(written) ?? cells.map((cell, i) => (header ? cell : `"_c${i}"`)));
    yield header && record === 1 ? "" : lineOf(file, keys, cells, record);
  }
}

function* fromSplit(file: SourceFile, data: Cursor, columns: readonly string[], index?: Cursor): Lines {
  const [keys, labels, label] = [distinctKeys(file, columns), index?.items(), labeller(columns)];
  let record = 0;
  for (const _ of data.items()) {
    const line = lineOf(file, keys, valuesOf(data), ++record);
    yield index && !labels?.next().done ? label(line, index.value()) : line;
  }
}

function* fromIndex(file: SourceFile, cursor: Cursor): Lines {
  const label = labeller([]);
  for (const key of cursor.members()) yield label(cursor.value(), key);
  assertEnded(file, cursor);
}

/** Reads all the columns side by side, each from its own place in the file. */
function* fromColumns(file: SourceFile, parts: readonly Part[]): Lines {
  const keys = distinctKeys(
    file,
    parts.map(({ key }) => key),
  );
  const bufferBytes = Math.min(CHUNK_BYTES, Math.ceil(ALL_COLUMNS_BYTES / parts.length));
  const cursors = parts.map(({ start }) => new Cursor(file, start, bufferBytes));
  const walks = cursors.map((cursor) => (parts[0].opening === "{" ? cursor.members() : cursor.items()));
  const label = labeller(keys);
  for (let record = 1; ; record++) {
    const steps = walks.map((walk) => walk.next());
    const [{ done, value: key }] = steps;
    const odd = steps.findIndex((step) => step.done !== done || step.value !== key);
    if (odd >= 0) {
      const pair = `${shown(keys[0])} and ${shown(keys[odd])}`;
      throw notATable(file, `an object whose ${pair} differ in their length or keys, at record ${withCommas(record)}`);
    }
    if (done) return;
    const cells = cursors.map((cursor) => cursor.value());
    const line = lineOf(file, keys, cells, record);
    yield typeof key === "string" ? label(line, key) : line;
  }
}

/** Adds pandas' index to each line as a column, unless it starts with a row number or the name is taken. */
function labeller(keys: readonly string[]): (line: string, label: string) => string {
  let isKept: boolean | undefined;
  return (line, label) => {
    isKept ??= !ROW_NUMBER.test(label) && !keys.includes(INDEX);
    return isKept && /^\{\s*"/.test(line) ? `{${INDEX}:${label},${line.slice(1)}` : line;
  };
}

function valuesOf(cursor: Cursor): string[] {
  const values: string[] = [];
  for (const _ of cursor.items()) assertFewColumns(values.push(cursor.value()), cursor.file.name);
  return values;
}

function lineOf(file: SourceFile, keys: readonly string[], cells: readonly string[], record: number): string {
  if (cells.length === keys.length) return `{${cells.map((cell, i) => `${keys[i]}:${cell}`).join()}}`;
  const problem = `the row has ${counted(cells.length, "value")} for ${counted(keys.length, "column")}`;
  throw new KeelfitError("data", `${file.name}, record ${record}: ${problem}. Give each row one for each.`);
}

/** A name may be a number, and a key may not. */
function distinctKeys(file: SourceFile, names: readonly string[]): string[] {
  const keys = names.map((name) => (name.startsWith('"') ? name : JSON.stringify(name)));
  const repeated = keys.toSorted().find((key, i, sorted) => key === sorted[i + 1]);
  if (!repeated) return keys;
  throw new KeelfitError("data", `${file.name} has two columns named ${shown(repeated)}. Rename one of them.`);
}

function assertEnded(file: SourceFile, cursor: Cursor): void {
  if (cursor.peek() === "") return;
  const problem = `${file.name} goes on after its JSON document ends, at byte ${withCommas(cursor.position + 1)}`;
  throw new KeelfitError("data", `${problem}. Save it as one array of objects, or with an object on each line.`);
}

function notATable({ name }: SourceFile, what: string, remedy = REMEDY): KeelfitError {
  return new KeelfitError("data", `${name} is a JSON document that is not a table: it is ${what}. ${remedy}`);
}

function written(name: string): string {
  return Buffer.from(JSON.stringify(name)).toString("latin1");
}

function shown(key: string): string {
  return quote(decodeCell(Buffer.from(key.slice(1, -1), "latin1"), false));
}
