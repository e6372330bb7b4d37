/** The pass behind `describe`: for each group of rows and each column, counts, moments and values. */
import { toText } from "../columns/coding.ts";
import { type Column, compareText, formatValue, isNull } from "../columns/column.ts";
import { countCodes } from "../columns/counts.ts";
import { columnOf, DROPPED, type Frame } from "../columns/frame.ts";
import { type Moments, mergeMoments, momentsOf, NO_MOMENTS } from "../columns/moments.ts";
import { mergeNotices, type Notices } from "../columns/notices.ts";
import { indicesOf, RowSelector } from "../columns/select.ts";
import { KeelfitError, quote } from "../errors.ts";
import { addCounts, mergePerPartition, mergingPass, type PerPartition, resultsOf } from "../passes/sums.ts";
import { PANDAS_NULLS } from "../sources/evidence.ts";
import type { ReadsAs } from "../sources/types.ts";
import { distinctIn, hashOf, mergeSketches, type Sketch, sketchOf } from "./sketch.ts";

/** Up to this many values of a column are counted one by one. */
export const MOST_COUNTED = 20_000;
const MOST_GROUPS = 100;
const TOP_VALUES = 5;

interface ColumnSum {
  /** That which a step gave it, which is text in a partition with very long integers. */
  type: Column["type"];
  nulls: number;
  infinite: number;
  moments: PerPartition<Moments>;
  /** Absent once there are too many. */
  counts?: Map<number | string, number>;
  sketch: Sketch;
}

export interface GroupSum {
  rows: number;
  columns: ColumnSum[];
}

export interface ColumnSummary {
  name: string;
  type: Column["type"];
  /** Values that are not null. */
  count: number;
  nulls: number;
  /** Given if some are. They count, but take no part in the mean, the deviation or the bounds. */
  infinite?: number;
  mean: number | null;
  /** The sample standard deviation. */
  deviation: number | null;
  min: number | string | null;
  max: number | string | null;
  distinct: number;
  /** Whether `distinct` is an estimate. There are then no top values. */
  estimated: boolean;
  top: { value: string; count: number }[];
  /** For text, the values that pandas would read as null. */
  nullWords?: string[];
  /** For text, the reading options that would make it the numbers or dates that it shows. */
  readsAs?: ReadsAs;
  /** Set for a list, a map or a struct, of which this is the text. */
  nested?: true;
  /** Set if pandas saved it as the index of a frame. */
  index?: true;
}

interface Summing {
  readonly names: readonly string[];
  readonly by: string | undefined;
}

export const describePass = mergingPass<Frame, Summing, { groups: Map<string | null, GroupSum>; notices: Notices }>(
  "describe",
  ({ data: frame, index }, { names, by }) => {
    const groups = new Map<string | null, GroupSum>();
    for (const [value, rows] of rowsByGroup(frame, by)) {
      const selector = new RowSelector(rows);
      const columns = names.map((name) => sumOf(selector.select(columnOf(frame, name)), index));
      groups.set(value, { rows: rows.length, columns });
    }
    return { groups, notices: mergeNotices(new Map(), frame.notices) };
  },
  (left, right) => {
    for (const [value, sum] of right.groups) {
      const known = left.groups.get(value);
      const columns = sum.columns.map((column, at) => (known ? mergeSums(known.columns[at], column) : column));
      left.groups.set(value, { rows: sum.rows + (known?.rows ?? 0), columns });
    }
    assertFewGroups(left.groups.size);
    return { groups: left.groups, notices: mergeNotices(left.notices, right.notices) };
  },
);

function rowsByGroup(frame: Frame, by: string | undefined): Map<string | null, Uint32Array> {
  if (by === undefined) return new Map([[null, indicesOf(frame.roles, 0)]]);
  const { codes, values } = toText(columnOf(frame, by));
  const groups = new Map<string | null, number[]>();
  for (let row = 0; row < codes.length; row++) {
    if (frame.roles[row] !== DROPPED && !groups.get(values[codes[row]])?.push(row)) {
      groups.set(values[codes[row]], [row]);
    }
  }
  assertFewGroups(groups.size, by);
  return new Map([...groups].map(([value, rows]) => [value, Uint32Array.from(rows)]));
}

function assertFewGroups(count: number, by?: string): void {
  if (count <= MOST_GROUPS) return;
  const problem = `The column of --by${by ? `, ${quote(by)},` : ""} has more than ${MOST_GROUPS} values`;
  throw new KeelfitError("usage", `${problem}. Narrow it with --where, or group with keelfit sql.`);
}

function sumOf({ type, codes, values }: Column, index: number): ColumnSum {
  const weights = codes ? countCodes(codes, values.length) : new Float64Array(values.length).fill(1);
  let counts: ColumnSum["counts"] = new Map();
  const hashes: number[] = [];
  let [nulls, infinite] = [0, 0];
  for (let entry = 0; entry < values.length; entry++) {
    const value = values[entry] as number | string;
    if (isNull(value)) {
      nulls += weights[entry];
    } else if (weights[entry] > 0) {
      if (value === Infinity || value === -Infinity) infinite += weights[entry];
      hashes.push(hashOf(value));
      counts?.set(value, (counts.get(value) ?? 0) + weights[entry]);
      if (counts && counts.size > MOST_COUNTED) counts = undefined;
    }
  }
  const result = type === "string" ? NO_MOMENTS : momentsOf(infinite > 0 ? values.map(finiteOrNull) : values, weights);
  return { type, nulls, infinite, moments: [{ index, result }], counts, sketch: sketchOf(hashes) };
}

function finiteOrNull(value: number): number {
  return Number.isFinite(value) ? value : Number.NaN;
}

function mergeSums(left: ColumnSum, right: ColumnSum): ColumnSum {
  const counts = left.counts && right.counts && addCounts(left.counts, right.counts);
  return {
    type: left.type === right.type || right.type !== "string" ? left.type : right.type,
    nulls: left.nulls + right.nulls,
    infinite: left.infinite + right.infinite,
    moments: mergePerPartition(left.moments, right.moments),
    counts: counts && counts.size <= MOST_COUNTED ? counts : undefined,
    sketch: mergeSketches(left.sketch, right.sketch),
  };
}

export function summarize(name: string, type: Column["type"], rows: number, sum: ColumnSum): ColumnSummary {
  const { weight, mean, squares, min, max } = resultsOf(sum.moments).reduce(mergeMoments);
  const isTime = type === "date" || type === "timestamp";
  const textOf = (value: number | string): string =>
    type === "string" ? String(value) : (formatValue(type, Number(value)) ?? "");
  const bound = (value: number): number | string | null => (weight === 0 ? null : isTime ? textOf(value) : value);
  const ranked = [...(sum.counts ?? [])].sort(
    ([a, m], [b, n]) => n - m || (typeof a === "number" ? a - Number(b) : compareText(a, String(b))),
  );
  const count = rows - sum.nulls;
  const nullWords = [...PANDAS_NULLS].filter((word) => sum.counts?.has(word));
  return {
    ...{ name, type, count, nulls: sum.nulls },
    ...(sum.infinite > 0 && { infinite: sum.infinite }),
    mean: weight > 0 && !isTime ? mean : null,
    deviation: weight > 1 && !isTime ? Math.sqrt(squares / (weight - 1)) : null,
    min: bound(min),
    max: bound(max),
    distinct: sum.counts?.size ?? Math.min(count, Math.max(MOST_COUNTED + 1, distinctIn(sum.sketch))),
    estimated: !sum.counts,
    top: ranked.slice(0, TOP_VALUES).map(([value, times]) => ({ value: textOf(value), count: times })),
    ...(nullWords.length > 0 && { nullWords }),
  };
}
