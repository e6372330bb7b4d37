/** Sums that are the same under any grouping of partitions, although floating point is not associative. */
import type { Partition, Pass } from "./contract.ts";

/** One result for each partition, as they came. `resultsOf` puts them in partition order, to be folded in that. */
export type PerPartition<Result> = { index: number; result: Result }[];

export function mergePerPartition<Result>(
  left: PerPartition<Result>,
  right: PerPartition<Result>,
): PerPartition<Result> {
  for (const part of right) left.push(part);
  return left;
}

export function resultsOf<Result>(sum: PerPartition<Result>): Result[] {
  return sum.toSorted((a, b) => a.index - b.index).map(({ result }) => result);
}

type Compute<Data, Parameters, Result> = (
  partition: Partition<Data>,
  parameters: Parameters,
) => Result | Promise<Result>;

/** A pass whose merge is exact in any order: counts, extremes, values on a grid. */
export function mergingPass<Data, Parameters, Sum>(
  name: string,
  compute: Compute<Data, Parameters, Sum>,
  merge: (left: Sum, right: Sum) => Sum,
): Pass<Data, Parameters, Sum> {
  return {
    name,
    merge,
    async run(partitions, parameters) {
      let sum: Sum | undefined;
      for await (const partition of partitions) {
        const part = await compute(partition, parameters);
        sum = sum === undefined ? part : merge(sum, part);
      }
      return sum as Sum;
    },
  };
}

/** A pass whose results are small enough to return one by one. */
export function perPartitionPass<Data, Parameters, Result>(
  name: string,
  compute: Compute<Data, Parameters, Result>,
): Pass<Data, Parameters, PerPartition<Result>> {
  return mergingPass<Data, Parameters, PerPartition<Result>>(
    name,
    async (partition, parameters) => [{ index: partition.index, result: await compute(partition, parameters) }],
    mergePerPartition,
  );
}

/**
 * For large sums, which workers must merge before sending. `(value + shift) - shift` rounds a value
 * to a multiple of one power of two, chosen so that every such multiple up to eight times `bound`
 * is a double. Adding rounded values is then exact, and so has no order. Rounding moves a value by
 * at most `bound` / 2^49. A bound that has no such grid gives NaN.
 */
export function gridShift(bound: number): number {
  let power = 1;
  while (power < bound) power *= 2;
  if (power === Infinity) return Number.NaN;
  while (power / 2 >= bound && power > Number.MIN_VALUE) power /= 2;
  return 6 * power;
}

export function addInto(target: Float64Array, source: ArrayLike<number>): Float64Array {
  for (let i = 0; i < target.length; i++) target[i] += source[i];
  return target;
}

export function addCounts<Key>(target: Map<Key, number>, source: ReadonlyMap<Key, number>): Map<Key, number> {
  for (const [key, count] of source) target.set(key, (target.get(key) ?? 0) + count);
  return target;
}

export function total(values: Iterable<number>): number {
  let sum = 0;
  // An iterator is ten times as slow, and an array of doubles may be long.
  if (values instanceof Float64Array) for (let at = 0; at < values.length; at++) sum += values[at];
  else for (const value of values) sum += value;
  return sum;
}
