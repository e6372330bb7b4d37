/** From a classifier's margins to its scores. */

import { MAX_CLASSES } from "../examples/examples.ts";
import { exp } from "../kernels/math.ts";
import { type Address, BLOCK_ROWS, Workspace } from "../kernels/workspace.ts";
import { type Classifier, type ClassScores, predictClasses } from "../tasks/classification/scores.ts";

/** For a learner whose raw predictions are margins. Its ranks are log odds. */
export const SOFTMAX: Classifier<unknown> = {
  classify: (margins) => softmaxScores(margins),
  rankRange: [-4, 4],
  probabilityOfRank: (rank) => 1 / (1 + exp(-rank)),
};

/** It is never cleared, which matters to a service that scores one row at a time. */
let space: { workspace: Workspace; logSums: Address; block: Address } | undefined;

/** @param margins One for each class. Of two classes the first may be left out, and is then zero. */
export function softmaxScores(margins: readonly Float64Array[], threshold = 0.5): ClassScores {
  if (!space) {
    const workspace = new Workspace();
    space = {
      workspace,
      logSums: workspace.allocate(8 * BLOCK_ROWS),
      block: workspace.allocate(8 * BLOCK_ROWS * MAX_CLASSES),
    };
  }
  const { workspace, logSums, block } = space;
  const [rows, classCount] = [margins[0].length, Math.max(2, margins.length)];
  const vectorOf = (k: number, count: number): Float64Array => workspace.doubles(block + 8 * BLOCK_ROWS * k, count);
  const probabilities = Array.from({ length: classCount }, () => new Float64Array(rows));
  for (let first = 0; first < rows; first += BLOCK_ROWS) {
    const count = Math.min(BLOCK_ROWS, rows - first);
    vectorOf(0, count).fill(0);
    for (const [k, column] of margins.entries()) {
      vectorOf(classCount - margins.length + k, count).set(
        count === rows ? column : column.subarray(first, first + count),
      );
    }
    workspace.kernels.softmax(block, classCount, logSums, count);
    for (const [k, column] of probabilities.entries()) column.set(vectorOf(k, count), first);
  }
  const ranks = classCount === 2 ? differences(margins[margins.length - 1], margins.at(-2)) : undefined;
  return { probabilities, predictions: predictClasses(probabilities, threshold), ranks };
}

/** Adding zero makes one rank of 0 and -0. */
function differences(left: Float64Array, right: Float64Array | undefined): Float64Array {
  const found = new Float64Array(left.length);
  for (let row = 0; row < found.length; row++) found[row] = left[row] - (right ? right[row] : 0) + 0;
  return found;
}
