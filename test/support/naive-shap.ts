/** Shapley values from their definition, by trying every subset of the features. */
import { asRegression, nodesOf } from "../../engine/learners/trees/stored-tree.ts";

const factorial = (n: number) => (n < 2 ? 1 : n * factorial(n - 1));

/** @param worthOf Of the features whose bits are set. */
export function shapleyValues(count: number, worthOf: (subset: number) => number): number[] {
  const worths = Array.from({ length: 2 ** count }, (_, subset) => worthOf(subset));
  return Array.from({ length: count }, (_, feature) =>
    worths.reduce((sum, worth, subset) => {
      if (subset & (1 << feature)) return sum;
      const size = subset.toString(2).replaceAll("0", "").length;
      return (
        sum +
        ((factorial(size) * factorial(count - size - 1)) / factorial(count)) * (worths[subset | (1 << feature)] - worth)
      );
    }, 0),
  );
}

/** A tree's mean, where the row's value decides only the splits of the known features. */
export function meanGiven(tree, schema, values: number[], known: number): number {
  const nodes = nodesOf(tree, asRegression(schema));
  const weightOf = (at) => nodes[at].weight ?? weightOf(nodes[at].left) + weightOf(nodes[at].left + 1);
  const from = (at) => {
    const { kind, feature, left, levels, threshold, nullsLeft, firstValue } = nodes[at];
    if (kind === "leaf") return tree.values[firstValue];
    const value = values[feature];
    const goesLeft = levels ? levels.includes(value) : Number.isNaN(value) ? nullsLeft : value <= threshold;
    const share = known & (1 << feature) ? Number(goesLeft) : weightOf(at) > 0 ? weightOf(left) / weightOf(at) : 0.5;
    return share * from(left) + (1 - share) * from(left + 1);
  };
  return from(0);
}
