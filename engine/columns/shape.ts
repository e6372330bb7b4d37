/** The types of columns, and the shapes of values that a column holds as text: nested ones, and long numbers. */

export const COLUMN_TYPES = ["double", "integer", "boolean", "string", "date", "timestamp"] as const;
export type ColumnType = (typeof COLUMN_TYPES)[number];

/** `digits` are whole numbers, some beyond 2^53. */
export type Scalar = ColumnType | "digits";

export interface Field {
  readonly name: string;
  readonly shape: Shape;
}

export type Shape =
  | Scalar
  | { readonly kind: "list"; readonly item: Shape }
  | { readonly kind: "map"; readonly key: Shape; readonly value: Shape }
  | { readonly kind: "struct"; readonly fields: readonly Field[] };

/** Deeper than any table, and far from the end of the stack. */
export const MAX_NESTING = 64;

export function fieldsOf(shape: Shape | undefined): readonly Field[] {
  return typeof shape === "object" && shape.kind === "struct" ? shape.fields : [];
}

/** Of a list of single values. */
export function itemOf(shape: Shape | undefined): Scalar | undefined {
  return typeof shape === "object" && shape.kind === "list" && typeof shape.item === "string" ? shape.item : undefined;
}

/** Spark ML stores a vector as this struct. In JSON it leaves out the fields that are null. */
export function isVector(shape: Shape | undefined): boolean {
  const fields = fieldsOf(shape);
  const shapeOf = (name: string): Shape | undefined => fields.find((field) => field.name === name)?.shape;
  return (
    shapeOf("type") === "integer" &&
    itemOf(shapeOf("values")) !== undefined &&
    fields.every(({ name }) => /^(type|size|indices|values)$/.test(name))
  );
}

/** A shape that holds the values of both, as parts written at different times need. Text holds anything. */
export function mergeShapes(left: Shape, right: Shape): Shape {
  if (typeof left === "string" || typeof right === "string") {
    const are = (...scalars: Shape[]): boolean => scalars.includes(left) && scalars.includes(right);
    if (left === right) return left;
    if (are("integer", "digits")) return "digits";
    if (are("integer", "digits", "double")) return "double";
    return are("date", "timestamp") ? "timestamp" : "string";
  }
  if (left.kind === "list" && right.kind === "list") return { kind: "list", item: mergeShapes(left.item, right.item) };
  if (left.kind === "map" && right.kind === "map") {
    return { kind: "map", key: mergeShapes(left.key, right.key), value: mergeShapes(left.value, right.value) };
  }
  if (left.kind !== "struct" || right.kind !== "struct") return "string";
  const shapes = new Map(left.fields.map(({ name, shape }) => [name, shape]));
  for (const { name, shape } of right.fields) shapes.set(name, mergeShapes(shapes.get(name) ?? shape, shape));
  return { kind: "struct", fields: [...shapes].map(([name, shape]) => ({ name, shape })) };
}

/** Whether SQL can tell the fields apart. */
export function hasPlainNames(fields: readonly { name: string }[]): boolean {
  const keys = new Set(fields.map(({ name }) => name.toLowerCase()));
  return fields.length > 0 && keys.size === fields.length && !keys.has("");
}
