/** SHAP values of trees, a block of rows at a time. kernels/assembly/shap.ts has the method. */
import type { Features } from "../examples/examples.ts";
import { type Address, borrowWorkspace } from "../kernels/workspace.ts";
import type { FlatTrees } from "./flat-trees.ts";
import { ruleOf } from "./quadrature.ts";

/** ROWS of that kernel. */
const BLOCK_ROWS = 64;

/**
 * @param levelCounts Of each categorical feature.
 * @param credits For each feature, the rows' contributions to add to.
 */
export function addTreeShap(
  trees: FlatTrees,
  rows: Features,
  levelCounts: readonly number[],
  credits: readonly Float64Array[],
): void {
  const { features, roots, widths, depth } = trees;
  const workspace = borrowWorkspace();
  const { kernels } = workspace;
  const [columns, lefts, numbers, tests, shares, sets] = [
    trees.columns,
    trees.lefts,
    trees.numbers,
    trees.tests,
    trees.shares,
    trees.sets,
  ].map((array) => workspace.copy(array));
  kernels.setShapTrees(columns, lefts, numbers, tests, shares, sets);
  const pairs = widths.map((width) => Math.ceil(width / 4));
  const rules = new Map([...new Set(pairs)].map((count) => [count, workspace.copy(inPairs(count))]));
  const levels = workspace.reserve(depth * kernels.shapLevelBytes(Math.max(...rules.keys())));
  const [values, sums, paths] = [8 * BLOCK_ROWS, 16 * BLOCK_ROWS, 16].map((bytes) =>
    workspace.reserve(bytes * features.length),
  );

  for (let first = 0; first < rows.rows; first += BLOCK_ROWS) {
    const count = Math.min(BLOCK_ROWS, rows.rows - first);
    for (const [column, feature] of features.entries()) {
      decode(rows, feature, levelCounts, first, workspace.doubles(values + 8 * BLOCK_ROWS * column, count));
    }
    kernels.setShapBlock(values, sums, paths, features.length, count);
    for (let tree = 0; tree < roots.length; tree++) {
      if (pairs[tree] > 0) kernels.addShap(roots[tree], rules.get(pairs[tree]) as Address, pairs[tree], levels);
    }
    for (const [column, feature] of features.entries()) {
      const [credit, lanes] = [credits[feature], workspace.doubles(sums + 16 * BLOCK_ROWS * column, 2 * count)];
      for (let row = 0; row < count; row++) credit[first + row] += lanes[2 * row] + lanes[2 * row + 1];
    }
  }
}

/** Two points, their two weights, and so on. */
function inPairs(pairs: number): Float64Array {
  const { points, weights } = ruleOf(2 * pairs);
  return new Float64Array(4 * pairs).map((_, at) => (at & 2 ? weights : points)[2 * (at >> 2) + (at & 1)]);
}

/** A level is its number, and an unseen one comes after the last. */
function decode(
  { numeric, categorical }: Features,
  feature: number,
  levelCounts: readonly number[],
  first: number,
  to: Float64Array,
): void {
  if (feature < numeric.length) {
    const { codes, values } = numeric[feature];
    for (let row = 0; row < to.length; row++) to[row] = values[codes ? codes[first + row] : first + row];
    return;
  }
  const [{ codes, levels }, unseen] = [categorical[feature - numeric.length], levelCounts[feature - numeric.length]];
  for (let row = 0; row < to.length; row++) {
    const level = levels[codes[first + row]];
    to[row] = level < 0 ? unseen : level;
  }
}
