/** The sets of a categorical feature's levels that are worth trying as splits. */
import { sortedBy } from "../../columns/sort.ts";
import type { Criterion } from "./criterion.ts";

/** Each run of from `shortest` to `longest` of its first bins is a split's left side. `trust` scales its gain. */
export interface BinOrder {
  readonly bins: readonly number[];
  readonly shortest: number;
  readonly longest: number;
  readonly trust: number;
}

/** The best set of many levels gains much by chance alone, and most from those that have few rows. */
export interface LevelCaution {
  /** Each level is put in order as if it had so many average rows more. One with fewer of its own is rare. */
  readonly rows: number;
  /** What a level that means nothing adds to the spread, on average. Only for statistics that are a weight and a sum. */
  readonly noise: number;
}

/** A node's statistics, and those of each level, which start at `first` in `cells`. */
interface Histogram {
  readonly node: Float64Array;
  readonly cells: Float64Array;
  readonly first: number;
}

/** So few have few enough sets to try them all, and the best gains no more by chance than the best threshold does. */
const FEW_LEVELS = 8;
/** With three or more classes no one order is sure to hold the best set, so each of the largest classes gets one. */
const MOST_ORDERS = 8;

/**
 * With two classes or a numeric label, the best set is a prefix of the levels in order of their mean (Fisher, 1958).
 * @param levels Those that have rows in the node.
 * @param leastTrust An order with no more than this is not worth its sorting.
 */
export function ordersOfLevels(
  levels: readonly number[],
  histogram: Histogram,
  criterion: Criterion,
  caution: LevelCaution,
  leastTrust = 0,
): BinOrder[] {
  const [{ classCount, size }, { node, cells, first }] = [criterion, histogram];
  const isFew = levels.length <= FEW_LEVELS;
  if (classCount > 2 && isFew) return everySet(levels);
  const outputs = classCount > 2 ? [...Array(classCount).keys()].sort((a, b) => node[b] - node[a] || a - b) : [1];
  const [weight, addedRows] = [criterion.weight(node), isFew ? 0 : caution.rows];
  const added = addedRows / criterion.rows(node);
  const isRare = (level: number): boolean => criterion.rows(cells, first + level * size) < addedRows;
  const rare = levels.filter(isRare);
  const trustIn = (placed: readonly number[], rest: readonly number[] = []): number => {
    // James and Stein's estimate of the share of the spread that is not chance, less half a standard deviation.
    const beyond = Math.max(0, placed.length - FEW_LEVELS);
    const byChance = caution.noise * (beyond + Math.sqrt(beyond / 2));
    return byChance > 0 ? 1 - byChance / spreadOf(placed, rest, histogram, size) : 1;
  };
  // Rare levels count as one if they stay together, on either side.
  const common = rare.length > 0 ? levels.filter((level) => !isRare(level)) : [];
  const [trust, commonTrust] = [trustIn(levels), common.length > 0 ? trustIn(common, rare) : 0];
  const orders: BinOrder[] = [];
  if (trust <= leastTrust && commonTrust <= leastTrust) return orders;
  for (const output of outputs.slice(0, MOST_ORDERS)) {
    const means = scratchFor(levels[levels.length - 1] + 1);
    for (const level of levels) {
      const at = first + level * size;
      means[level] = (cells[at + output] + added * node[output]) / (criterion.weight(cells, at) + added * weight) || 0;
    }
    const all = sortedBy(trust > leastTrust ? levels : common, means);
    if (trust > leastTrust) orders.push({ bins: all, shortest: 1, longest: levels.length - 1, trust });
    if (commonTrust <= leastTrust) continue;
    const rising = all.filter((level) => !isRare(level));
    for (const placed of [rising, rising.toReversed()]) {
      orders.push({ bins: placed.concat(rare), shortest: 1, longest: placed.length, trust: commonTrust });
    }
  }
  return orders;
}

let scratch = new Float64Array(0);

function scratchFor(length: number): Float64Array {
  if (scratch.length < length) scratch = new Float64Array(length);
  return scratch;
}

/** Over each of `placed`, and `rest` as one, the sum of its weight times the square of its mean less the node's. */
function spreadOf(
  placed: readonly number[],
  rest: readonly number[],
  { node, cells, first }: Histogram,
  size: number,
): number {
  let weight = 0;
  let sum = 0;
  for (const level of rest) {
    weight += cells[first + level * size];
    sum += cells[first + level * size + 1];
  }
  let spread = termOf(weight, sum, node);
  for (const level of placed) spread += termOf(cells[first + level * size], cells[first + level * size + 1], node);
  return spread;
}

function termOf(weight: number, sum: number, node: Float64Array): number {
  const excess = sum - (weight * node[1]) / node[0];
  return weight > 0 ? (excess * excess) / weight : 0;
}

/** But for those that are another's other side. */
function everySet(levels: readonly number[]): BinOrder[] {
  const orders: BinOrder[] = [];
  for (let set = 1; 2 * set < 1 << levels.length; set++) {
    const [inside, outside] = [1, 0].map((bit) => levels.filter((_, i) => ((set >> i) & 1) === bit));
    orders.push({ bins: [...inside, ...outside], shortest: inside.length, longest: inside.length, trust: 1 });
  }
  return orders;
}
