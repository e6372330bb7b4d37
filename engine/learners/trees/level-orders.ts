/** The sets of a categorical feature's levels that are worth trying as splits. */
import { sortBy } from "../../columns/sort.ts";
import { type BinList, type BinLists, viewOf } from "./bin-lists.ts";
import type { Criterion } from "./criterion.ts";

/** Each run of from `shortest` to `longest` of its first bins is a split's left side. `trust` scales its gain. */
export interface BinOrder {
  readonly list: BinList;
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
  levels: BinList,
  histogram: Histogram,
  criterion: Criterion,
  lists: BinLists,
  caution: LevelCaution,
  leastTrust: number,
): BinOrder[] {
  const { node } = histogram;
  const { classCount } = criterion;
  const count = levels.end - levels.start;
  if (classCount > 2 && count <= FEW_LEVELS) return everySet([...viewOf(levels)], lists);
  const addedRows = count <= FEW_LEVELS ? 0 : caution.rows;
  const { rare, trust, commonTrust } = trustIn(levels, histogram, criterion, lists, addedRows, caution.noise);
  const orders: BinOrder[] = [];
  if (trust <= leastTrust && commonTrust <= leastTrust) return orders;
  const outputs = classCount > 2 ? [...Array(classCount).keys()].sort((a, b) => node[b] - node[a] || a - b) : [1];
  for (let at = 0; at < Math.min(outputs.length, MOST_ORDERS); at++) {
    const all = byMean(levels, histogram, criterion, lists, outputs[at], addedRows);
    if (trust > leastTrust) orders.push({ list: all, shortest: 1, longest: count - 1, trust });
    if (commonTrust <= leastTrust) continue;
    // Rare levels count as one if they stay together, on either side.
    const rising = lists.make(count);
    const falling = lists.make(count);
    const longest = count - (rare.end - rare.start);
    for (let from = all.start, placed = 0; placed < longest; from++) {
      const level = all.bins[from];
      rising.bins[rising.start + placed] = falling.bins[falling.start + longest - 1 - placed] = level;
      placed += Number(criterion.rows(histogram.cells, histogram.first + level * criterion.size) >= addedRows);
    }
    for (let from = rare.start, to = longest; from < rare.end; from++, to++) {
      rising.bins[rising.start + to] = falling.bins[falling.start + to] = rare.bins[from];
    }
    orders.push({ list: rising, shortest: 1, longest, trust: commonTrust });
    orders.push({ list: falling, shortest: 1, longest, trust: commonTrust });
  }
  return orders;
}

function byMean(
  { bins, start, end }: BinList,
  { node, cells, first }: Histogram,
  criterion: Criterion,
  lists: BinLists,
  output: number,
  addedRows: number,
): BinList {
  const added = addedRows / criterion.rows(node);
  const addedSum = added * node[output];
  const addedWeight = added * criterion.weight(node);
  const means = scratchFor(bins[end - 1] + 1);
  // The sort needs as much again.
  const room = lists.make(2 * (end - start));
  for (let from = start, to = room.start; from < end; from++, to++) {
    const at = first + bins[from] * criterion.size;
    means[bins[from]] = (cells[at + output] + addedSum) / (criterion.weight(cells, at) + addedWeight) || 0;
    room.bins[to] = bins[from];
  }
  const sorted = sortBy(room.bins, room.start, end - start, means);
  return { bins: room.bins, start: sorted, end: sorted + end - start };
}

let scratch = new Float64Array(0);

function scratchFor(length: number): Float64Array {
  if (scratch.length < length) scratch = new Float64Array(length);
  return scratch;
}

/**
 * The levels that are rare, and the trust in an order of all the levels, and in one where the rare count as one. A spread is
 * the sum, over levels, of the weight times the square of the mean less the node's.
 */
function trustIn(
  { bins, start, end }: BinList,
  { node, cells, first }: Histogram,
  criterion: Criterion,
  lists: BinLists,
  leastRows: number,
  noise: number,
): { rare: BinList; trust: number; commonTrust: number } {
  const room = lists.make(end - start + 1);
  let rareEnd = room.start;
  let spread = 0;
  let commonSpread = 0;
  let rareWeight = 0;
  let rareSum = 0;
  for (let at = start; at < end; at++) {
    const cell = first + bins[at] * criterion.size;
    const term = termOf(cells[cell], cells[cell + 1], node);
    const isRare = Number(criterion.rows(cells, cell) < leastRows);
    room.bins[rareEnd] = bins[at];
    rareEnd += isRare;
    spread += term;
    commonSpread += (1 - isRare) * term;
    rareWeight += isRare * cells[cell];
    rareSum += isRare * cells[cell + 1];
  }
  const common = end - start - (rareEnd - room.start);
  commonSpread += termOf(rareWeight, rareSum, node);
  return {
    rare: { bins: room.bins, start: room.start, end: rareEnd },
    trust: shareNotChance(end - start, spread, noise),
    commonTrust: common > 0 && common < end - start ? shareNotChance(common, commonSpread, noise) : 0,
  };
}

/** James and Stein's estimate, less half a standard deviation. */
function shareNotChance(levels: number, spread: number, noise: number): number {
  const beyond = Math.max(0, levels - FEW_LEVELS);
  const byChance = noise * (beyond + Math.sqrt(beyond / 2));
  return byChance > 0 ? 1 - byChance / spread : 1;
}

function termOf(weight: number, sum: number, node: Float64Array): number {
  const excess = sum - (weight * node[1]) / node[0];
  return weight > 0 ? (excess * excess) / weight : 0;
}

/** But for those that are another's other side. */
function everySet(levels: readonly number[], lists: BinLists): BinOrder[] {
  const orders: BinOrder[] = [];
  for (let set = 1; 2 * set < 1 << levels.length; set++) {
    const [inside, outside] = [1, 0].map((bit) => levels.filter((_, i) => ((set >> i) & 1) === bit));
    orders.push({ list: lists.of(inside, outside), shortest: inside.length, longest: inside.length, trust: 1 });
  }
  return orders;
}
