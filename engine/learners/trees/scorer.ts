/** A forest's score is the mean of its trees' leaves, added in the trees' order. */

import { concatenateNumbers } from "../../columns/select.ts";
import type { ExampleSchema, Examples, Features } from "../../examples/examples.ts";
import { borrowWorkspace } from "../../kernels/workspace.ts";
import type { Classifier } from "../../tasks/classification/scores.ts";
import { predictClasses } from "../../tasks/classification/scores.ts";
import type { RowValues, Scorer } from "../learner.ts";
import { type Binning, binFeatures, binningOf, binOf } from "./bins.ts";
import { MOST_BLOCK_ROWS } from "./blocks.ts";
import { type Program, ProgramBuilder } from "./program.ts";
import { rulesOf } from "./rules.ts";
import type { Forest } from "./schema.ts";
import { isSound, nodesOf, outputCount } from "./stored-tree.ts";
import { type Selection, Walker } from "./walker.ts";

export const scorer: Scorer<Forest, Compiled> = {
  compile,
  raw: (compiled, schema, features) =>
    meansOf(sumLeaves(compiled, outputCount(schema), features), () => compiled.program.roots.length),
  forOneRow(forest, schema) {
    const sumsOf = oneRowSums(forest, schema);
    return (values) => meansOf(sumsOf(values), () => forest.trees.length);
  },
  mismatch({ trees }, schema) {
    const unsound = trees.findIndex((tree) => !isSound(tree, schema));
    return unsound < 0 ? undefined : `tree ${unsound} is not whole, or does not match its features`;
  },
  show: rulesOf,
};

export interface Compiled {
  program: Program;
  /** At the thresholds that the trees use. */
  binning: Binning;
}

/** @param bags The number that each tree drew its bag under, where that matters. */
export function compile(forest: Forest, schema: ExampleSchema, bags?: readonly number[]): Compiled {
  const used = schema.features.numeric.map(() => new Set<number>());
  for (const tree of forest.trees) {
    for (const node of nodesOf(tree, schema)) if (node.kind === "numeric") used[node.feature].add(node.threshold);
  }
  const binning = binningOf(
    used.map((thresholds) => Float64Array.from(thresholds).sort()),
    schema.features,
  );

  const builder = new ProgramBuilder(binning);
  let valuesBefore = 0;
  for (const [index, tree] of forest.trees.entries()) {
    const nodes = nodesOf(tree, schema);
    const built = nodes.map((node) => {
      if (node.kind === "leaf") return builder.leaf(valuesBefore + node.firstValue);
      if (node.kind === "categorical") return builder.split(node);
      const { feature, threshold, nullsLeft } = node;
      return builder.split({ feature, lastBin: binOf(binning.thresholds[feature], threshold), nullsLeft });
    });
    for (const [at, node] of nodes.entries()) {
      if (node.kind === "leaf") continue;
      builder.attach(built[at], true, built[node.left]);
      builder.attach(built[at], false, built[node.left + 1]);
    }
    builder.root(bags?.[index] ?? index, built[0]);
    valuesBefore += tree.values.length;
  }
  const program = builder.build(concatenateNumbers(forest.trees.map(({ values }) => new Float64Array(values))));
  return { program, binning };
}

/** For each output, its sum over the trees in each row. */
export function sumLeaves(
  { program, binning }: Compiled,
  outputs: number,
  features: Features & Partial<Pick<Examples, "places">>,
  selection?: Selection,
): Float64Array[] {
  const { rows, places } = features;
  const binned = binFeatures(features, binning);
  const workspace = borrowWorkspace();
  const walker = new Walker(workspace, program, selection);
  const address = workspace.reserve(8 * outputs * Math.min(rows, MOST_BLOCK_ROWS));
  workspace.kernels.setScores(address, outputs);
  const sums = Array.from({ length: outputs }, () => new Float64Array(rows));
  walker.run({ rows, places, binned }, (first, count, walk) => {
    const block = workspace.doubles(address, outputs * count).fill(0);
    walk();
    for (const [output, column] of sums.entries()) {
      for (let row = 0; row < count; row++) column[first + row] = block[row * outputs + output];
    }
  });
  return sums;
}

/** Gives the very bits that `sumLeaves` does. */
export function oneRowSums(forest: Forest, schema: ExampleSchema): (values: RowValues) => Float64Array[] {
  const trees = forest.trees.map((tree) => ({ nodes: nodesOf(tree, schema), leaves: tree.values }));
  const outputs = Array(outputCount(schema)).fill(1);
  return (values) => {
    const sums = outputs.map((rows) => new Float64Array(rows));
    for (const { nodes, leaves } of trees) {
      let node = nodes[0];
      while (node.kind !== "leaf") {
        const value = values[node.feature];
        const goesLeft =
          node.kind === "numeric"
            ? value <= node.threshold || (node.nullsLeft && Number.isNaN(value))
            : node.levels.includes(value);
        node = nodes[goesLeft ? node.left : node.left + 1];
      }
      for (let output = 0; output < sums.length; output++) sums[output][0] += leaves[node.firstValue + output];
    }
    return sums;
  };
}

/** @param treesAt How many trees' leaves a row's sums hold. */
export function meansOf(sums: Float64Array[], treesAt: (row: number) => number): Float64Array[] {
  for (const column of sums) for (let row = 0; row < column.length; row++) column[row] /= treesAt(row);
  return sums;
}

/** Leaves hold each class's share, or of two classes the positive one's, which is also its rank. */
export const BY_SHARES: Classifier<unknown> = {
  classify(shares) {
    const ranks = shares.length === 1 ? shares[0] : undefined;
    const probabilities = ranks ? [ranks.map((positive) => 1 - positive), ranks] : shares;
    return { probabilities, predictions: predictClasses(probabilities, 0.5), ranks };
  },
  rankRange: [0, 1],
  probabilityOfRank: (rank) => rank,
};
