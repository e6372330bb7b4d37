/** The sets of a categorical feature's levels that are worth trying as splits. */
import type { Criterion } from "./criterion.ts";

/** Each run of from `shortest` to `longest` of its first bins is a split's left side. `cost` comes off its gain. */
export interface Order {
  readonly bins: readonly number[];
  readonly shortest: number;
  readonly longest: number;
  readonly cost: number;
}

/** The best set of many levels gains much by chance alone, and most from those that have few rows. */
export interface LevelCaution {
  /** Each level is put in order as if it had so many average rows more. One with fewer of its own is rare. */
  readonly rows: number;
  /** What each level that a split places, beyond a few, takes off its gain times its node's weight. */
  readonly cost: number;
}

/** So few have few enough sets to try them all, and the best gains no more by chance than the best threshold does. */
const FEW_LEVELS = 8;
/** With three or more classes no one order is sure to hold the best set, so each of the largest classes gets one. */
const MOST_ORDERS = 8;

/**
 * With two classes or a numeric label, the best set is a prefix of the levels in order of their mean (Fisher, 1958).
 * @param levels Those that have rows in the node, whose histogram starts at `first` in `cells`.
 */
export function ordersOfLevels(
  levels: readonly number[],
  { node, cells, first }: { node: Float64Array; cells: Float64Array; first: number },
  criterion: Criterion,
  caution: LevelCaution,
): Order[] {
  const { classCount, size } = criterion;
  const isFew = levels.length <= FEW_LEVELS;
  if (classCount > 2 && isFew) return everySet(levels);
  const outputs = classCount > 2 ? [...Array(classCount).keys()].sort((a, b) => node[b] - node[a] || a - b) : [1];
  const [weight, addedRows] = [criterion.weight(node), isFew ? 0 : caution.rows];
  const added = addedRows / criterion.rows(node);
  const isRare = (level: number): boolean => criterion.rows(cells, first + level * size) < addedRows;
  const rare = levels.filter(isRare);
  const placing = (placed: number[], rest: number[] = []): Order => ({
    bins: placed.concat(rest),
    shortest: 1,
    longest: Math.min(placed.length, levels.length - 1),
    cost: (caution.cost * Math.max(0, placed.length - FEW_LEVELS)) / weight,
  });
  return outputs.slice(0, MOST_ORDERS).flatMap((output) => {
    const means = levels.map((level) => {
      const at = first + level * size;
      return (cells[at + output] + added * node[output]) / (criterion.weight(cells, at) + added * weight) || 0;
    });
    const all = [...levels.keys()].sort((a, b) => means[a] - means[b] || a - b).map((i) => levels[i]);
    if (rare.length === 0) return [placing(all)];
    // Rare levels cost nothing if they stay together, on either side.
    const common = all.filter((level) => !isRare(level));
    return [placing(all), placing(common, rare), placing(common.toReversed(), rare)];
  });
}

/** But for those that are another's other side. */
function everySet(levels: readonly number[]): Order[] {
  const orders: Order[] = [];
  for (let set = 1; 2 * set < 1 << levels.length; set++) {
    const [inside, outside] = [1, 0].map((bit) => levels.filter((_, i) => ((set >> i) & 1) === bit));
    orders.push({ bins: [...inside, ...outside], shortest: inside.length, longest: inside.length, cost: 0 });
  }
  return orders;
}
