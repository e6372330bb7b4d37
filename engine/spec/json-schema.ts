/** The manifest's JSON Schema, with which editors complete and check it. `npm run generate` writes it to a file. */

import { z } from "zod";
import { isModelName } from "../learners/learners.ts";
import { trainingJobSchema } from "./schema.ts";

interface Schema {
  [keyword: string]: unknown;
  properties?: Record<string, Schema>;
  required?: string[];
}

export function manifestSchemaText(): string {
  const schema = z.toJSONSchema(trainingJobSchema, { io: "input", target: "draft-7" });
  return `${JSON.stringify({ title: "Keelfit TrainingJob", ...schema }, forEditors, 2)}\n`;
}

/** As in a manifest, null stands for a field that is not given, and for a learner's defaults. */
function forEditors(key: string, value: Schema): unknown {
  if (typeof value !== "object" || value === null || Array.isArray(value) || key === "properties") return value;
  const { isName: _, ...schema } = value;
  for (const bound of ["minimum", "maximum"]) {
    if (Math.abs(Number(schema[bound])) === Number.MAX_SAFE_INTEGER) delete schema[bound];
  }
  if (!schema.properties) return schema;
  const isNullable = (name: string): boolean =>
    !schema.required?.includes(name) && (schema.maxProperties !== 1 || isModelName(name));
  const fields = Object.entries(schema.properties).map(([name, field]) => [
    name,
    isNullable(name) ? orNull(field) : field,
  ]);
  return { ...schema, properties: Object.fromEntries(fields) };
}

function orNull(field: Schema): Schema {
  if (Array.isArray(field.anyOf)) return { ...field, anyOf: [...field.anyOf, { type: "null" }] };
  return {
    ...field,
    type: [field.type, "null"].flat(),
    ...(Array.isArray(field.enum) && { enum: [...field.enum, null] }),
  };
}
