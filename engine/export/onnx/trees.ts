/**
 * Trees as TreeEnsemble nodes.
 *
 * Sets of levels do not use BRANCH_MEMBER, for which ONNX Runtime 1.22 copies a subtree for each member: a tree of depth 4 takes it
 * minutes to load. Each set is a column of 0 or 1 instead, from a table by level. An ensemble has few of those, to bound its memory.
 */
import type { ExampleSchema } from "../../examples/examples.ts";
import { nodesOf, type StoredTree } from "../../learners/trees/stored-tree.ts";
import { total } from "../../passes/sums.ts";
import type { Graph } from "./graph.ts";
import { DOUBLE, INT64, type Tensor } from "./protobuf.ts";

const SETS_TOGETHER = 64;

/** @param featureAt Gives a feature's column of doubles. Feature -1 is any column. */
export function sumOfTrees(
  graph: Graph,
  trees: readonly StoredTree[],
  schema: ExampleSchema,
  featureAt: (feature: number) => string,
): string {
  const groups: StoredTree[][] = [[]];
  for (const tree of trees) {
    const last = groups[groups.length - 1];
    if (tree.levels.length > 0 && total(last.map(({ levels }) => levels.length)) >= SETS_TOGETHER) groups.push([tree]);
    else last.push(tree);
  }
  return groups
    .map((group) => ensemble(graph, group, schema, featureAt))
    .reduce((sum, next) => graph.node("Add", [sum, next]));
}

/** A node's number, or a leaf's. */
interface Branch {
  readonly id: number;
  readonly isLeaf: boolean;
}

interface Split {
  /** The feature, and which of its columns. */
  readonly column: readonly [feature: number, set: number];
  readonly threshold: number;
  readonly nullsLeft: boolean;
  readonly branches: readonly Branch[];
}

function ensemble(
  graph: Graph,
  trees: readonly StoredTree[],
  schema: ExampleSchema,
  featureAt: (feature: number) => string,
): string {
  const [roots, splits, leaves]: [number[], Split[], number[]] = [[], [], []];
  /** A numeric feature has no sets, and one column. */
  const setsOf = new Map<number, (readonly number[])[]>();
  for (const tree of trees) {
    roots.push(splits.length);
    // An ensemble's tree needs a split.
    const padded =
      tree.features.length > 1
        ? tree
        : { ...tree, features: [-1, -1, -1], values: [0, tree.values[0], tree.values[0]] };
    const nodes = nodesOf(padded, schema);
    // ONNX Runtime 1.22 and 1.23 take a root whose branches have one number for a leaf, even if only one branch is.
    while (leaves.length <= splits.length + 2) leaves.push(0);
    let next = splits.length;
    const branches = nodes.map(
      (node, at): Branch =>
        node.kind === "leaf" && at > 0
          ? { id: leaves.push(padded.values[node.firstValue]) - 1, isLeaf: true }
          : { id: next++, isLeaf: false },
    );
    for (const node of nodes.filter((_, at) => !branches[at].isLeaf)) {
      const { feature, left } = node.kind === "leaf" ? { feature: -1, left: 1 } : node;
      const sets = setsOf.get(feature) ?? [];
      setsOf.set(feature, sets);
      const test = node.kind === "numeric" ? node : { threshold: 0.5, nullsLeft: false };
      const column = [feature, node.kind === "categorical" ? sets.push(node.levels) - 1 : 0] as const;
      splits.push({
        column,
        threshold: test.threshold,
        nullsLeft: test.nullsLeft,
        branches: branches.slice(left, left + 2),
      });
    }
  }

  const firstColumns = new Map<number, number>();
  let width = 0;
  const columns = [...setsOf].map(([feature, sets]) => {
    firstColumns.set(feature, width);
    width += Math.max(1, sets.length);
    if (sets.length === 0) return featureAt(feature);
    return outsideSets(
      graph,
      featureAt(feature),
      sets,
      schema.features.categorical[feature - schema.features.numeric.length].levels.length,
    );
  });
  const ints = (fieldOf: (split: Split) => number | boolean): { ints: number[] } => ({
    ints: splits.map((split) => Number(fieldOf(split))),
  });
  const vector = (data: Tensor["data"]): Tensor => ({ data, shape: [data.length] });
  return graph.node("TreeEnsemble", [graph.sideBySide(columns)], {
    n_targets: 1,
    tree_roots: { ints: roots },
    // All are BRANCH_LEQ.
    nodes_modes: vector(new Uint8Array(splits.length)),
    nodes_featureids: ints(({ column: [feature, set] }) => (firstColumns.get(feature) as number) + set),
    nodes_splits: vector(Float64Array.from(splits, ({ threshold }) => threshold)),
    nodes_missing_value_tracks_true: ints(({ nullsLeft }) => nullsLeft),
    nodes_truenodeids: ints(({ branches }) => branches[0].id),
    nodes_trueleafs: ints(({ branches }) => branches[0].isLeaf),
    nodes_falsenodeids: ints(({ branches }) => branches[1].id),
    nodes_falseleafs: ints(({ branches }) => branches[1].isLeaf),
    leaf_targetids: { ints: leaves.map(() => 0) },
    leaf_weights: vector(Float64Array.from(leaves)),
  });
}

/** For each set, a column that is 0 where the level is in it. */
function outsideSets(graph: Graph, levels: string, sets: readonly (readonly number[])[], levelCount: number): string {
  const table = new Uint8Array((levelCount + 1) * sets.length).fill(1);
  for (const [at, set] of sets.entries()) for (const level of set) table[level * sets.length + at] = 0;
  const rows = graph.node("GatherND", [
    graph.tensor(table, [levelCount + 1, sets.length]),
    graph.node("Cast", [levels], { to: INT64 }),
  ]);
  return graph.node("Cast", [rows], { to: DOUBLE });
}
