/** The columns that a job needs, and the types that they get. */
import { type ColumnType, columnKey } from "../columns/column.ts";
import type { Shape } from "../columns/shape.ts";
import type { DateOrder } from "./dates.ts";

/**
 * What a job does with a column. `number`: arithmetic or a numeric feature. `level`: a categorical
 * feature. `key`: of a join. `spelled`: shown back to the user, as a label or a kept column is.
 * `expression`: read by SQL. `presence`: only checked or filled for nulls. `time`: puts rows in order.
 */
export type Use = "number" | "level" | "key" | "spelled" | "expression" | "presence" | "time";

export interface ColumnNeed {
  readonly name: string;
  readonly uses: ReadonlySet<Use>;
  /** Asks for a private copy under another name, which no step can touch, as written or with a type of its own. */
  readonly copy?: { name: string; asWritten: boolean };
}

/** Where a frame holds the column. */
export function frameKey({ name, copy }: ColumnNeed): string {
  return columnKey(copy?.name ?? name);
}

export function mergeNeeds(needs: readonly ColumnNeed[]): ColumnNeed[] {
  const merged = new Map<string, ColumnNeed>();
  for (const need of needs) {
    const known = merged.get(frameKey(need)) ?? need;
    merged.set(frameKey(need), { ...known, uses: new Set([...known.uses, ...need.uses]) });
  }
  return [...merged.values()];
}

/** A column that training read, as a model keeps it. Other rows are read to match. */
export interface InputColumn {
  readonly name: string;
  readonly type: ColumnType;
  /** What else SQL may take its text for. */
  readonly shape?: Shape;
  /** Whether it was nested in a JSON file, whose own text SQL then sees where it can. */
  readonly isJson?: boolean;
  /** The level that an empty cell stands for: the only one that pandas would empty, in a column that had no nulls. */
  readonly nullLevel?: string;
  /** Whether it held durations, which are read as seconds. */
  readonly isDuration?: boolean;
}

/** The reading options under which a text column is the numbers or dates that it shows. */
export interface ReadsAs {
  readonly type?: ColumnType;
  readonly nullValues: readonly string[];
  /** Where the first of those is, as a clause. */
  readonly stray?: string;
  readonly dateOrder?: DateOrder;
}

export interface TypedNeed extends ColumnNeed, InputColumn {
  /** Set where these are rows for a model that was trained on others. */
  readonly isScoring?: boolean;
  /**
   * Set where the type is that of those others, and was not declared. A decimal then widens an
   * integer column, and a value of another type in a column of levels is just one more level.
   */
  readonly inherited?: boolean;
  readonly whyText?: string;
  readonly readsAs?: ReadsAs;
  /** As the column's own dates show it. */
  readonly dateOrder?: DateOrder;
}
