/** Two ways to give each of several parts its share of each class. Both need only counts from the workers. */
import { total } from "../passes/sums.ts";
import { shuffleOf } from "../random.ts";

/** Groups are hashed into so many blocks, each of which stays whole. */
export const BLOCKS = 1 << 12;

export interface Strata {
  /** The rows of each class. */
  readonly totals: readonly number[];
  /** For each partition, how many of those come before it. */
  readonly firsts: readonly (readonly number[])[];
  /** What each class's shuffle is drawn by. */
  readonly keys: readonly number[];
}

/** @param counts For each partition, its rows of each class. */
export function strataOf(counts: readonly (readonly number[])[], bitsAt: (position: number) => number): Strata {
  const totals = counts[0].map(() => 0);
  const firsts = counts.map((own) => {
    const before = [...totals];
    for (const [k, count] of own.entries()) totals[k] += count;
    return before;
  });
  return { totals, firsts, keys: totals.map((_, k) => bitsAt(k)) };
}

/** Is given the class of each of a partition's rows in turn, and gives its position in a shuffle of all that class's rows. */
export function positionsIn({ totals, firsts, keys }: Strata, partition: number): (k: number) => number {
  const [next, shuffles] = [[...firsts[partition]], totals.map((count, k) => shuffleOf(count, keys[k]))];
  return (k) => shuffles[k](next[k]++);
}

/**
 * Each block's part. Those that hold the most of some class go first, each to the part that has least of what it holds.
 * @param counts For each class, its rows in each block.
 */
export function dealBlocks(counts: readonly Float64Array[], weights: readonly number[]): Uint8Array {
  const shares = counts.map((own) => {
    const rows = total(own) || 1;
    return own.map((count) => count / rows);
  });
  const sizes = new Float64Array(BLOCKS).map((_, block) => Math.max(0, ...shares.map((own) => own[block])));
  const [partOf, held] = [new Uint8Array(BLOCKS), weights.map(() => shares.map(() => 0))];
  for (const block of [...sizes.keys()].sort((a, b) => sizes[b] - sizes[a] || a - b)) {
    if (sizes[block] === 0) break;
    // What it would add to the sum, over parts and classes, of the squared share over the part's weight.
    const costs = held.map(
      (has, part) => total(shares.map((own, k) => own[block] * (2 * has[k] + own[block]))) / weights[part],
    );
    partOf[block] = costs.indexOf(Math.min(...costs));
    for (const [k, own] of shares.entries()) held[partOf[block]][k] += own[block];
  }
  return partOf;
}
