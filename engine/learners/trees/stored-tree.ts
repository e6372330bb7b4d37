/** A tree as model.json holds it. */
import { z } from "zod";
import type { ExampleSchema } from "../../examples/examples.ts";

/** The threshold of a split that sets only nulls apart. */
export const ANY_VALUE = Number.MAX_VALUE;

/**
 * Nodes in breadth-first order, so the children of the n-th split are nodes 2n + 1 (left) and 2n + 2.
 * Features are numbered with the numeric ones first.
 */
export const storedTree = z.strictObject({
  /** For each node, the feature that it splits on, or -1 for a leaf. */
  features: z.array(z.int().min(-1)).min(1),
  /** For each numeric split, the largest value that goes left. */
  thresholds: z.array(z.number()),
  /** For each categorical split, the levels that go left. All others, unseen ones too, go right, as most rows did. */
  levels: z.array(z.array(z.int().min(0))),
  /** For each leaf, the weight of its training rows. */
  weights: z.array(z.number()),
  /** For each leaf in turn, the share of each class, or the mean. Of two classes, only the positive one's. */
  values: z.array(z.number()),
  /** In a model that keeps nulls: for each numeric split, 1 if they go left. */
  nullsLeft: z.array(z.literal([0, 1])).optional(),
});

export type StoredTree = z.output<typeof storedTree>;

export type Node =
  | { kind: "leaf"; weight: number; firstValue: number }
  | { kind: "numeric"; feature: number; left: number; threshold: number; nullsLeft: boolean }
  | { kind: "categorical"; feature: number; left: number; levels: readonly number[] };

/** Values in a leaf. */
export function outputCount({ label }: ExampleSchema): number {
  return label.classes.length > 2 ? label.classes.length : 1;
}

/** For trees whose leaves hold one number, whatever the label. */
export function asRegression({ features, label, weight }: ExampleSchema): ExampleSchema {
  return { features, label: { ...label, classes: [] }, weight };
}

/** In order. A split's right child is the node after its left one. */
export function nodesOf(tree: StoredTree, schema: ExampleSchema): Node[] {
  const outputs = outputCount(schema);
  let [leaves, numeric, categorical] = [0, 0, 0];
  return tree.features.map((feature): Node => {
    if (feature < 0) return { kind: "leaf", weight: tree.weights[leaves], firstValue: outputs * leaves++ };
    const left = 2 * (numeric + categorical) + 1;
    if (feature < schema.features.numeric.length) {
      return {
        kind: "numeric",
        feature,
        left,
        nullsLeft: tree.nullsLeft?.[numeric] === 1,
        threshold: tree.thresholds[numeric++],
      };
    }
    return { kind: "categorical", feature, left, levels: tree.levels[categorical++] };
  });
}

/** For each node, the weight of the training rows that reached it. */
export function coversOf(nodes: readonly Node[]): Float64Array {
  const covers = new Float64Array(nodes.length);
  for (let at = nodes.length - 1; at >= 0; at--) {
    const node = nodes[at];
    covers[at] = node.kind === "leaf" ? node.weight : covers[node.left] + covers[node.left + 1];
  }
  return covers;
}

export function depthOf({ features }: StoredTree): number {
  let depth = -1;
  for (let first = 0, size = 1; size > 0; depth++) {
    const splits = features.slice(first, first + size).filter((feature) => feature >= 0).length;
    [first, size] = [first + size, 2 * splits];
  }
  return depth;
}

/** Trees are walked and shown by recursion. */
export const MOST_DEPTH = 1000;

/** Whether the tree is whole, and could have been grown on these columns. Kernels trust one that is. */
export function isSound(tree: StoredTree, schema: ExampleSchema): boolean {
  const { numeric, categorical, nulls } = schema.features;
  const nodes = nodesOf(tree, schema);
  const depths = [0];
  for (const [at, node] of nodes.entries()) {
    if (at >= depths.length || depths[at] > MOST_DEPTH) return false;
    if (node.kind !== "leaf") depths.push(depths[at] + 1, depths[at] + 1);
    if (node.kind !== "categorical") continue;
    const levelCount = categorical[node.feature - numeric.length]?.levels.length;
    if (levelCount === undefined || !node.levels?.every((level) => level < levelCount)) return false;
  }
  const countOf = (kind: Node["kind"]): number => nodes.filter((node) => node.kind === kind).length;
  return (
    depths.length === nodes.length &&
    tree.thresholds.length === countOf("numeric") &&
    tree.nullsLeft?.length === (nulls && countOf("numeric")) &&
    tree.levels.length === countOf("categorical") &&
    tree.weights.length === countOf("leaf") &&
    tree.values.length === countOf("leaf") * outputCount(schema)
  );
}
