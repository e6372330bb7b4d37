/** What a build offers, as short statements. A later build may make more of them, and must still make these. */

/** The statements about each subject, such as a command or a manifest. */
export type Facts = Record<string, string[]>;

const BOUND = /^(.* at (most|least)) (\S+)$/;

/** The statements of `released` that `now` neither makes nor implies by a wider bound. */
export function brokenIn(released: Facts, now: Facts): string[] {
  return Object.entries(released).flatMap(([subject, facts]) =>
    facts
      .filter((fact) => !now[subject]?.some((made) => made === fact || widens(made, fact)))
      .map((fact) => `${subject}: ${fact}`),
  );
}

function widens(made: string, fact: string): boolean {
  const [next, old] = [BOUND.exec(made), BOUND.exec(fact)];
  if (!next || !old || next[1] !== old[1]) return false;
  return old[2] === "most" ? Number(next[3]) >= Number(old[3]) : Number(next[3]) <= Number(old[3]);
}

/** The fields of a result, and their types. A list of plain values may be empty on another day, so it is just a list. */
export function shapeOf(value: unknown, path = ""): string[] {
  if (!isObject(value)) return [`${path} is ${value === null ? "null" : typeof value}`.trim()];
  if (!Array.isArray(value)) return Object.entries(value).flatMap(([key, part]) => shapeOf(part, below(path, key)));
  const items = value.filter(isObject).flatMap((item) => shapeOf(item, `${path}[]`));
  return [...new Set([`${path} is list`.trim(), ...items])];
}

export function valuesOf(value: unknown, path = ""): string[] {
  if (!isObject(value)) return [`${path} = ${value}`];
  const parts = Object.entries(value).flatMap(([key, part]) => valuesOf(part, below(path, key)));
  return parts.length > 0 ? parts : shapeOf(value, path);
}

export function columnsOf(csv: string, file: string): string[] {
  return csv
    .slice(0, csv.indexOf("\n"))
    .split(",")
    .map((name, i) => `${file} column ${i + 1} is ${name}`);
}

export interface Schema {
  type?: string | string[];
  enum?: unknown[];
  default?: unknown;
  minimum?: number;
  exclusiveMinimum?: number;
  maximum?: number;
  exclusiveMaximum?: number;
  required?: string[];
  properties?: Record<string, Schema>;
  additionalProperties?: Schema | boolean;
  items?: Schema;
  anyOf?: Schema[];
}

/** What each field of a JSON Schema allows, by its path. */
export function fieldsOf(schema: Schema, path = "", facts: Facts = {}): Facts {
  const types = [schema.type ?? []].flat();
  const own = [...types, ...(schema.enum ?? []).map((choice) => `may be ${choice}`)];
  if (types.includes("number")) own.push("integer");
  if (own.includes("integer")) {
    own.push(`is at least ${schema.minimum ?? schema.exclusiveMinimum ?? -Infinity}`);
    own.push(`is at most ${schema.maximum ?? schema.exclusiveMaximum ?? Infinity}`);
  }
  if (schema.default !== undefined) own.push(...valuesOf(schema.default, "default"));
  facts[path || "."] = [...new Set([...(facts[path || "."] ?? []), ...own])];

  for (const [key, field] of Object.entries(schema.properties ?? {})) {
    fieldsOf(field, below(path, key), facts);
    if (!schema.required?.includes(key)) facts[below(path, key)].push("optional");
  }
  for (const choice of schema.anyOf ?? []) fieldsOf(choice, path, facts);
  if (schema.items) fieldsOf(schema.items, `${path}[]`, facts);
  if (isObject(schema.additionalProperties)) fieldsOf(schema.additionalProperties, `${path}.*`, facts);
  return facts;
}

function isObject(value: unknown): value is object {
  return typeof value === "object" && value !== null;
}

function below(path: string, key: string): string {
  return path ? `${path}.${key}` : key;
}
