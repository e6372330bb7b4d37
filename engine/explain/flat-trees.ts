/** Trees in typed arrays, with the share of the training rows that took each branch. */
import type { ExampleSchema } from "../examples/examples.ts";
import { asRegression, coversOf, depthOf, nodesOf, type StoredTree } from "../learners/trees/stored-tree.ts";
import { total } from "../passes/sums.ts";

/** Nodes are numbered through all the trees. A split's right child is the node after its left one. */
export interface FlatTrees {
  readonly roots: Int32Array;
  /** For each tree, the most features that any one path tests. */
  readonly widths: Int32Array;
  /** Of the deepest tree. */
  readonly depth: number;
  /** Those that any split tests. */
  readonly features: readonly number[];
  /** For each node, as are the next four: its feature's place among those, or -1 for a leaf. */
  readonly columns: Int32Array;
  readonly lefts: Int32Array;
  /** A leaf's value, a numeric split's threshold, or the word of `sets` at which a categorical one's levels start. */
  readonly numbers: Float64Array;
  /** 0 for a threshold, 1 for one that sends nulls left, and 2 for a set. */
  readonly tests: Uint8Array;
  /** Of its parent's rows. */
  readonly shares: Float64Array;
  /** A bit for each level that goes left. One more, which is never set, is for unseen levels. */
  readonly sets: Int32Array;
  /** The sum of the trees' means over their training rows. */
  readonly mean: number;
}

/** @param scale Multiplies every leaf. */
export function flatten(trees: readonly StoredTree[], scale: number, schema: ExampleSchema): FlatTrees {
  const { numeric, categorical } = schema.features;
  const count = total(trees.map(({ features }) => features.length));
  const [roots, widths] = [new Int32Array(trees.length), new Int32Array(trees.length)];
  const [columns, lefts, tests] = [new Int32Array(count).fill(-1), new Int32Array(count), new Uint8Array(count)];
  const [numbers, shares, sets] = [new Float64Array(count), new Float64Array(count), [] as number[]];
  const [columnOf, timesOnPath] = [new Map<number, number>(), new Uint16Array(numeric.length + categorical.length)];
  let [root, mean] = [0, 0];

  for (const [index, tree] of trees.entries()) {
    const nodes = nodesOf(tree, asRegression(schema));
    const covers = coversOf(nodes);
    const visit = (at: number, share: number, width: number): void => {
      const node = nodes[at];
      if (node.kind === "leaf") {
        numbers[root + at] = scale * tree.values[node.firstValue];
        mean += share * numbers[root + at];
        widths[index] = Math.max(widths[index], width);
        return;
      }
      if (!columnOf.has(node.feature)) columnOf.set(node.feature, columnOf.size);
      columns[root + at] = columnOf.get(node.feature) as number;
      lefts[root + at] = root + node.left;
      numbers[root + at] = node.kind === "numeric" ? node.threshold : sets.length;
      tests[root + at] = node.kind === "numeric" ? Number(node.nullsLeft) : 2;
      if (node.kind === "categorical") {
        for (let bit = 0; bit <= categorical[node.feature - numeric.length].levels.length; bit += 32) sets.push(0);
        for (const level of node.levels) sets[numbers[root + at] + (level >> 5)] |= 1 << level;
      }
      const isNew = timesOnPath[node.feature]++ === 0;
      for (const child of [node.left, node.left + 1]) {
        shares[root + child] = covers[at] > 0 ? covers[child] / covers[at] : 0.5;
        visit(child, share * shares[root + child], width + Number(isNew));
      }
      timesOnPath[node.feature]--;
    };
    visit(0, 1, 0);
    roots[index] = root;
    root += nodes.length;
  }
  const depth = trees.reduce((most, tree) => Math.max(most, depthOf(tree)), 0);
  return {
    roots,
    widths,
    depth,
    features: [...columnOf.keys()],
    columns,
    lefts,
    numbers,
    tests,
    shares,
    sets: Int32Array.from(sets),
    mean,
  };
}
