/**
 * What a linear member sees of a numeric feature, which trees beside it see as it is. A value is kept within the first and
 * the last knot, and a null is taken for the mean. The terms are then that value, standardized; with more than two knots, a
 * ramp from 0 to 1 between each and the next; and, where training had nulls, a mark of one.
 */

import { z } from "zod";
import { decodeNumbers } from "../../columns/coding.ts";
import type { Numbers } from "../../columns/column.ts";
import { momentsOf } from "../../columns/moments.ts";
import { sortedNumbers } from "../../columns/sort.ts";
import type { SparseRows } from "../../columns/sparse.ts";
import type { ExampleSchema, Features } from "../../examples/examples.ts";

export const shapeSchema = z.strictObject({
  knots: z.array(z.number()).min(1),
  mean: z.number(),
  deviation: z.number().positive(),
  marksNulls: z.boolean(),
});

export type Shape = z.output<typeof shapeSchema>;

/** Nothing stands for sparse rows, which stay as they are, but for a null becoming 0. */
export type Shapes = readonly Shape[] | undefined;

/** Its knots are at evenly spaced quantiles. */
export function shapesOf({ numeric, sparse }: Features, knots: number): Shape[] | undefined {
  if (sparse) return undefined;
  return numeric.map((column) => {
    const values = decodeNumbers(column);
    const [rising, { weight, mean, squares }] = [sortedNumbers(values), momentsOf(values, null)];
    const quantiles = Array.from(
      { length: knots },
      (_, at) => rising[Math.round((at * (rising.length - 1)) / (knots - 1))] ?? 0,
    );
    const deviation = Math.sqrt(squares / weight);
    return {
      knots: [...new Set(quantiles)],
      mean,
      deviation: deviation > 0 ? deviation : 1,
      marksNulls: weight < values.length,
    };
  });
}

export function termsOfShape({ knots, mean, deviation, marksNulls }: Shape): ((value: number) => number)[] {
  const within = (value: number, low: number, high: number): number =>
    Math.min(high, Math.max(low, Number.isNaN(value) ? mean : value));
  const ramps = knots
    .slice(1)
    .map((high, at) => (value: number) => (within(value, knots[at], high) - knots[at]) / (high - knots[at]));
  return [
    (value) => (within(value, knots[0], knots[knots.length - 1]) - mean) / deviation,
    ...(ramps.length > 1 ? ramps : []),
    ...(marksNulls ? [(value: number) => Number(Number.isNaN(value))] : []),
  ];
}

/** Each term has the name of its feature. */
export function shapedSchema(schema: ExampleSchema, shapes: Shapes): ExampleSchema {
  const { nulls, ...features } = schema.features;
  const numeric =
    shapes?.flatMap((shape, at) => termsOfShape(shape).map(() => features.numeric[at])) ?? features.numeric;
  return { ...schema, features: { ...features, numeric } };
}

export const nullAsZero = (value: number): number => (Number.isNaN(value) ? 0 : value);

export function shaped<Rows extends Features>(rows: Rows, shapes: Shapes): Rows {
  const { sparse } = rows;
  if (!shapes) {
    const numeric = rows.numeric.map(({ codes, values }) => ({ codes, values: values.map(nullAsZero) }));
    const hasNulls = sparse?.values.includes(Number.NaN);
    return {
      ...rows,
      numeric,
      sparse: sparse && hasNulls ? { ...sparse, values: sparse.values.map(nullAsZero) } : sparse,
    };
  }
  const numeric = (sparse ? asColumns(sparse, shapes.length) : rows.numeric).flatMap(({ codes, values }, at) =>
    termsOfShape(shapes[at]).map((term) => ({ codes, values: values.map(term) })),
  );
  return { ...rows, numeric, sparse: undefined };
}

/** For a model that was trained on columns, and scores a sparse file. */
function asColumns({ starts, features, values }: SparseRows, count: number): Numbers[] {
  const columns = Array.from({ length: count }, () => ({ codes: null, values: new Float64Array(starts.length - 1) }));
  for (let row = 0; row + 1 < starts.length; row++) {
    for (let at = starts[row]; at < starts[row + 1]; at++) columns[features[at]].values[row] = values[at];
  }
  return columns;
}
