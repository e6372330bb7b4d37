/** One tree in LightGBM's text. */
import type { ExampleSchema } from "../../examples/examples.ts";
import { coversOf, type Node, nodesOf, type StoredTree } from "../../learners/trees/stored-tree.ts";
import type { LevelTerms } from "../features.ts";
import type { NumericColumn } from "./columns.ts";

/** The bits of `decision_type`. */
const [CATEGORICAL, NULLS_LEFT, NULL_IS_NAN] = [1, 2, 8];
/** Its SHAP values go by counts of rows, which are 32-bit integers. Other weights are scaled to this. */
const MOST_COUNT = 2e9;

export interface Columns {
  readonly schema: ExampleSchema;
  readonly numeric: readonly NumericColumn[];
  readonly categorical: readonly LevelTerms[];
}

type Split = Exclude<Node, { kind: "leaf" }>;

/** @param leafOf Gives a leaf's value from the stored one. */
export function treeText(tree: StoredTree, columns: Columns, leafOf: (value: number) => number): string {
  const nodes = nodesOf(tree, columns.schema);
  const covers = coversOf(nodes);
  const areCounts = covers[0] <= MOST_COUNT && tree.weights.every(Number.isInteger);
  const countAt = (at: number): number => Math.round(areCounts ? covers[at] : (MOST_COUNT * covers[at]) / covers[0]);
  const [splits, leaves]: number[][] = [[], []];
  // A leaf goes by the complement of its number.
  const numbers = nodes.map(({ kind }, at) => (kind === "leaf" ? ~(leaves.push(at) - 1) : splits.push(at) - 1));
  const [boundaries, words]: number[][] = [[0], []];
  const tests = splits.map((at) => {
    const node = nodes[at] as Split;
    const children = [numbers[node.left], numbers[node.left + 1]];
    if (node.kind === "numeric") {
      const { before, ofNull } = columns.numeric[node.feature];
      const nullsLeft = Number.isNaN(ofNull) ? node.nullsLeft : ofNull <= node.threshold;
      return { node, children, threshold: before(node.threshold), type: NULL_IS_NAN + (nullsLeft ? NULLS_LEFT : 0) };
    }
    // LightGBM sends a null to the right. So where its level goes left, the sides change places.
    const column = node.feature - columns.numeric.length;
    const [set, { ofNull = -1 }] = [new Set(node.levels), columns.categorical[column]];
    const [isSwapped, first] = [set.has(ofNull), words.length];
    for (let level = 0; level <= columns.schema.features.categorical[column].levels.length; level++) {
      words[first + (level >> 5)] =
        (words[first + (level >> 5)] | (Number(set.has(level) !== isSwapped) << level)) >>> 0;
    }
    const threshold = boundaries.push(words.length) - 2;
    return { node, children: isSwapped ? children.toReversed() : children, threshold, type: NULL_IS_NAN + CATEGORICAL };
  });
  const fields = {
    num_leaves: [leaves.length],
    num_cat: [boundaries.length - 1],
    split_feature: tests.map(({ node }) => node.feature),
    split_gain: tests.map(() => 1),
    threshold: tests.map(({ threshold }) => threshold),
    decision_type: tests.map(({ type }) => type),
    left_child: tests.map(({ children }) => children[0]),
    right_child: tests.map(({ children }) => children[1]),
    leaf_value: tree.values.map(leafOf),
    leaf_weight: tree.weights,
    leaf_count: leaves.map(countAt),
    internal_value: splits.map(() => 0),
    internal_weight: splits.map((at) => covers[at]),
    internal_count: splits.map(countAt),
    ...(words.length > 0 && { cat_boundaries: boundaries, cat_threshold: words }),
    is_linear: [0],
    shrinkage: [1],
  };
  return Object.entries(fields)
    .map(([name, values]) => `${name}=${values.join(" ")}\n`)
    .join("");
}
