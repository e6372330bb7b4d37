/**
 * A model as arithmetic on the columns of one row, which SQL and ONNX each have a way to spell. Terms are shared by reference.
 *
 * A null passes through arithmetic, and fails every comparison. That holds of SQL's NULL and of NaN alike, as long as no comparison is
 * negated, so there is no such term. Booleans are the numbers 0 and 1.
 */
import type { ColumnType } from "../columns/column.ts";
import type { ExampleSchema } from "../examples/examples.ts";
import type { StoredTree } from "../learners/trees/stored-tree.ts";
import type { InputColumn } from "../sources/types.ts";
import type { Placed, Step } from "../steps/step.ts";

/** An index is a whole number that is never null. */
export type Kind = "number" | "text" | "date" | "timestamp" | "truth" | "index";

export type Operator =
  | ("add" | "subtract" | "multiply" | "divide" | "power" | "exp" | "sin" | "cos" | "abs")
  /** Of any number of terms. A sum goes from left to right. What the others make of a null is not defined. */
  | ("sum" | "greatest" | "least")
  | ("equal" | "less" | "isNull" | "isPresent" | "isFinite" | "all")
  /** The second if the first is true, and else the third. */
  | "where"
  /** The first, or the second if that is null. */
  | "fill"
  /** Without the spaces around it. */
  | "trim";

export type Term = { readonly kind: Kind; readonly args: readonly Term[] } & (
  | { readonly op: Operator }
  | { readonly op: "constant"; readonly value: number | string | null }
  | Column
  | Derived
  /** The number that goes with a value among the keys, or else `otherwise`. */
  | { readonly op: "find"; readonly keys: ReadonlyMap<number | string, number>; readonly otherwise: number }
  | { readonly op: "pick"; readonly values: readonly number[] | readonly string[] }
  | { readonly op: "dot"; readonly coefficients: readonly number[] }
  | Trees
);

/** A raw column. Empty text and NaN are null. */
export interface Column {
  readonly op: "column";
  readonly input: InputColumn;
  /** If it is an item of a list. */
  readonly item?: { readonly list: string; readonly index: number; readonly length: number };
}

/** A step's SQL. It has an arg for each of `reads`. */
export interface Derived {
  readonly op: "derived";
  readonly placed: Placed<Step & { kind: "derive" }>;
  readonly type: ColumnType;
  /** `fromText` is DuckDB's SQL for a value that is not simply of its type, such as a list. */
  readonly reads: readonly { name: string; type: ColumnType; fromText?: (text: string) => string }[];
}

/** The sum of their leaves. Its args are the features: numbers, and then indices of levels, of which an unseen one is the last. */
export interface Trees {
  readonly op: "trees";
  readonly trees: readonly StoredTree[];
  readonly schema: ExampleSchema;
}

export const KIND_OF: Readonly<Record<ColumnType, Kind>> = {
  double: "number",
  integer: "number",
  boolean: "number",
  string: "text",
  date: "date",
  timestamp: "timestamp",
};

type Operand = Term | number;

export function constant(value: number | string | null, kind: Kind = "number"): Term {
  return { op: "constant", kind, args: [], value };
}

function termOf(operand: Operand, kind: Kind = "number"): Term {
  return typeof operand === "number" ? constant(operand, kind) : operand;
}

function operator(op: Operator, kind: Kind): (...args: Operand[]) => Term {
  return (...args) => ({ op, kind, args: args.map((arg) => termOf(arg)) });
}

function overAll(op: Operator, kind: Kind): (args: readonly Operand[]) => Term {
  return (args) => (args.length === 1 ? termOf(args[0]) : { op, kind, args: args.map((arg) => termOf(arg)) });
}

export const [add, subtract, multiply, divide, power, exp, sin, cos, abs] = (
  ["add", "subtract", "multiply", "divide", "power", "exp", "sin", "cos", "abs"] as const
).map((op) => operator(op, "number"));
export const [less, isNull, isPresent, isFiniteNumber] = (["less", "isNull", "isPresent", "isFinite"] as const).map(
  (op) => operator(op, "truth"),
);
export const [sum, greatest, least] = (["sum", "greatest", "least"] as const).map((op) => overAll(op, "number"));
export const all = overAll("all", "truth");
export const trim = operator("trim", "text");

export function equal(left: Term, right: Operand): Term {
  return { op: "equal", kind: "truth", args: [left, termOf(right, left.kind)] };
}

export function where(condition: Term, then: Operand, otherwise: Operand): Term {
  const { kind } = termOf(typeof then === "number" ? otherwise : then);
  return { op: "where", kind, args: [condition, termOf(then, kind), termOf(otherwise, kind)] };
}

export function fill(term: Term, value: number | string): Term {
  return { op: "fill", kind: term.kind, args: [term, constant(value, term.kind)] };
}

export function find(term: Term, keys: ReadonlyMap<number | string, number>, otherwise: number): Term {
  return keys.size > 0 ? { op: "find", kind: "index", args: [term], keys, otherwise } : constant(otherwise, "index");
}

export function pick(index: Term, values: readonly number[] | readonly string[]): Term {
  return { op: "pick", kind: typeof values[0] === "string" ? "text" : "number", args: [index], values };
}

/** Terms that take one array of `args` can share what is made of it. */
export function dot(args: readonly Term[], coefficients: readonly number[]): Term {
  return args.length > 0 ? { op: "dot", kind: "number", args, coefficients } : constant(0);
}

/** By Horner's rule, from the coefficient of x^0 up. */
export function polynomial(x: Term, [first, ...rest]: readonly number[]): Term {
  return rest.length === 0 ? constant(first) : add(first, multiply(x, polynomial(x, rest)));
}

/** How many times each term that the roots need is used. */
export function usesOf(roots: readonly Term[], isLeaf: (term: Term) => boolean = () => false): Map<Term, number> {
  const uses = new Map<Term, number>();
  for (let pending = roots.toReversed(), term = pending.pop(); term; term = pending.pop()) {
    uses.set(term, (uses.get(term) ?? 0) + 1);
    if (uses.get(term) === 1 && !isLeaf(term)) for (const arg of term.args.toReversed()) pending.push(arg);
  }
  return uses;
}
