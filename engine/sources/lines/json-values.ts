/** JSON's values as columns. A string stays as it was written, and a long integer stays exact. */
import { codeNumbers, codeTexts } from "../../columns/coding.ts";
import { fieldsOf, MAX_NESTING, mergeShapes, type Scalar, type Shape } from "../../columns/shape.ts";
import { KeelfitError } from "../../errors.ts";
import type { ColumnRequest, RawColumn } from "../format.ts";

export type JsonObject = Readonly<Record<string, unknown>>;

/** JSON.parse would round an integer of 16 digits, and refuse the NaN and Infinity that Python writes. */
const NEEDS_QUOTES = /(?<![\d.])\d{16}|NaN|Infinity/;
const STRING_OR_SUCH = /"(?:[^"\\]|\\.)*"|(?<![\d.eE+-])-?(?:\d{16,}(?![\d.eE])|NaN|Infinity)/g;
/** Starts a string that stands for such a number. No text has it, as it is half of a character. */
const BARE = "\udc00";
/** An object with more keys than this in all is a map, whose keys are data. */
const MOST_FIELDS = 10_000;

export function parseObject(line: string): JsonObject | undefined {
  const quoted = (found: string): string =>
    found.startsWith('"') ? found : found.endsWith("NaN") ? "null" : `"${BARE}${found}"`;
  try {
    const row = JSON.parse(NEEDS_QUOTES.test(line) ? line.replace(STRING_OR_SUCH, quoted) : line);
    return isObject(row) ? row : undefined;
  } catch {
    return undefined;
  }
}

function isObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function scalarOf(value: unknown): Scalar {
  if (typeof value === "number") return Number.isSafeInteger(value) ? "integer" : "double";
  if (typeof value !== "string") return typeof value === "boolean" ? "boolean" : "string";
  return !value.startsWith(BARE) ? "string" : value.endsWith("Infinity") ? "double" : "digits";
}

/** Finds the shape that holds all the values that it is given. */
export class ShapeSurvey {
  #scalar?: Shape;
  #item?: ShapeSurvey;
  #fields?: Map<string, ShapeSurvey>;

  constructor(private readonly depth = 0) {}

  add(value: unknown): void {
    if (value === null || this.#scalar === "string") return;
    if (typeof value !== "object" || this.depth === MAX_NESTING || (this.#fields?.size ?? 0) > MOST_FIELDS) {
      this.#scalar = mergeShapes(this.#scalar ?? scalarOf(value), scalarOf(value));
    } else if (Array.isArray(value)) {
      this.#item ??= new ShapeSurvey(this.depth + 1);
      for (const item of value) this.#item.add(item);
    } else {
      this.#fields ??= new Map();
      for (const [name, field] of Object.entries(value)) {
        if (!this.#fields.has(name)) this.#fields.set(name, new ShapeSurvey(this.depth + 1));
        this.#fields.get(name)?.add(field);
      }
    }
  }

  shape(): Shape {
    if ([this.#scalar, this.#item, this.#fields].filter(Boolean).length > 1) return "string";
    if (this.#item) return { kind: "list", item: this.#item.shape() };
    if (!this.#fields) return this.#scalar ?? "integer";
    return { kind: "struct", fields: [...this.#fields].map(([name, survey]) => ({ name, shape: survey.shape() })) };
  }
}

/** Gathers one requested column from the values of a column of that shape. */
export class JsonColumn {
  readonly #path: string[] = [];
  readonly #values: unknown[];
  readonly #lengths?: Int32Array;

  constructor(rows: number, shape: Shape | undefined, { path = [], items }: Omit<ColumnRequest, "name" | "mayParse">) {
    let inner = shape;
    for (const position of path) {
      this.#path.push(fieldsOf(inner)[position].name);
      inner = fieldsOf(inner)[position].shape;
    }
    this.#values = items ? [] : Array(rows).fill(null);
    if (items) this.#lengths = new Int32Array(rows).fill(-1);
  }

  /** Rows must come in order. */
  set(row: number, whole: unknown): void {
    let value = whole;
    for (const name of this.#path) value = isObject(value) && Object.hasOwn(value, name) ? value[name] : null;
    if (!this.#lengths) {
      this.#values[row] = value ?? null;
    } else if (Array.isArray(value)) {
      this.#lengths[row] = value.length;
      for (const item of value) this.#values.push(item ?? null);
    }
  }

  finish(): RawColumn {
    const [values, lengths] = [this.#values, this.#lengths];
    if (values.every((value) => value === null || typeof value === "number")) {
      const numbers = Float64Array.from(values, (value) => (value ?? Number.NaN) as number);
      const isWhole = numbers.every((value) => Number.isSafeInteger(value) || Number.isNaN(value));
      return { column: { type: isWhole ? "integer" : "double", ...codeNumbers(numbers) }, origin: "typed", lengths };
    }
    const kinds = new Set(
      values.flatMap((value) => (value === null ? [] : typeof value === "object" ? "nested" : scalarOf(value))),
    );
    const isOnly = (...allowed: string[]): boolean => [...kinds].every((kind) => allowed.includes(kind));
    const origin = isOnly("string") ? "quoted" : isOnly("integer", "digits") ? "digits" : "json";
    return { column: codeTexts(values.length, (row) => textOf(values[row])), origin, lengths };
  }
}

function textOf(value: unknown): string | null {
  if (typeof value === "string") return value.startsWith(BARE) ? value.slice(1) : value;
  if (typeof value !== "object" || value === null) return value === null ? null : String(value);
  try {
    return JSON.stringify(value).replaceAll('"\\udc00', '"');
  } catch {
    throw new KeelfitError("data", "A JSON value is nested too deeply to read. Flatten it, or leave its column out.");
  }
}
