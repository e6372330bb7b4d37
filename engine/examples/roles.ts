/** Which columns a job takes for what. */
import type { ColumnNeed, Use } from "../sources/types.ts";
import { type ExampleSchema, type TaskName, taskOf } from "./examples.ts";
import { LABEL_KINDS } from "./labels.ts";

export interface Roles {
  readonly numeric: readonly string[];
  readonly categorical: readonly string[];
  /** Absent in prediction. */
  readonly label: string | null;
  readonly task: TaskName;
  readonly weight: string | null;
  readonly offset?: string;
  /** Whether a row may have null features. */
  readonly keepsNulls?: boolean;
}

export function needsOf({ numeric, categorical, label, task, weight, offset }: Roles): ColumnNeed[] {
  const need = (names: readonly (string | null)[], ...uses: Use[]): ColumnNeed[] =>
    names.flatMap((name) => (name === null ? [] : [{ name, uses: new Set(uses) }]));
  return [
    ...need([label], ...LABEL_KINDS[task].uses),
    ...need([weight, offset ?? null, ...numeric], "number"),
    ...need(categorical, "level"),
  ];
}

export function rolesOf({ features, label, weight }: ExampleSchema): Roles {
  return {
    numeric: features.numeric,
    categorical: features.categorical.map(({ column }) => column),
    label: label.column,
    task: taskOf(label),
    weight,
    offset: features.offset,
    keepsNulls: features.nulls === "keep",
  };
}

/** The columns in which a null leaves a row out. */
export function requiredBy({ numeric, categorical, label, weight, offset, keepsNulls }: Roles): string[] {
  return [label ?? [], weight ?? [], offset ?? [], ...(keepsNulls ? [] : [numeric, categorical])].flat();
}
