/** From the rows' margins to their loss, and to the gradients that the next trees are grown on. */
import type { Examples } from "../../examples/examples.ts";
import { type Address, BLOCK_ROWS, type Workspace } from "../../kernels/workspace.ts";
import { type Loss, LossBlock } from "../linear/family.ts";
import type { Losses } from "./losses.ts";
import type { Quantization } from "./quantization.ts";
import { type Block, MOST_ROWS } from "./rows.ts";

export interface Graded {
  readonly examples: Examples;
  readonly base: Address;
  readonly blocks: readonly Block[];
}

/** @param quantization Absent where only the loss is wanted. */
export function findGradients(
  workspace: Workspace,
  rows: Graded,
  loss: Loss,
  quantization: Quantization | undefined,
): Omit<Losses, "weight"> {
  const noise = workspace.allocate(16);
  const isPlain = loss.kind === "logistic" && rows.blocks[0].margins.length === 1 && !rows.examples.weights;
  const found =
    quantization && isPlain
      ? ofTwoClasses(workspace, rows, quantization, noise)
      : ofAnyLoss(workspace, rows, loss, quantization, noise);
  const [squares, curvature] = workspace.doubles(noise, 2);
  return { loss: found.loss, largest: found.largest, squares, curvature };
}

type Found = Pick<Losses, "loss" | "largest">;

function ofTwoClasses(
  workspace: Workspace,
  { examples, base, blocks }: Graded,
  { slopeScale, curvatureScale }: Quantization,
  noise: Address,
): Found {
  const classes = workspace.reserve(MOST_ROWS);
  let loss = 0;
  for (const { first, rows, margins } of blocks) {
    workspace.write(examples.classes.subarray(first, first + rows), classes);
    const [gradients, values] = [base + margins[0].gradients, base + margins[0].values];
    loss += workspace.kernels.binomialGradients(gradients, noise, values, classes, slopeScale, curvatureScale, rows);
  }
  return { loss, largest: 0 };
}

function ofAnyLoss(
  workspace: Workspace,
  { examples, base, blocks }: Graded,
  loss: Loss,
  quantization: Quantization | undefined,
  noise: Address,
): Found {
  const classes = blocks[0].margins.length;
  const some = new LossBlock(workspace, examples, loss, classes);
  const { kernels, u8 } = workspace;
  for (const block of blocks) {
    for (let done = 0; done < block.rows; done += BLOCK_ROWS) {
      const [count, at] = [Math.min(BLOCK_ROWS, block.rows - done), base + 8 * done];
      for (const [k, { values }] of block.margins.entries()) {
        u8.copyWithin(some.margins + 8 * BLOCK_ROWS * k, at + values, at + values + 8 * count);
      }
      some.evaluate(block.first + done, count);
      if (!quantization) continue;
      const { slopeScale, curvatureScale, limit, unitWeight } = quantization;
      for (const [k, { gradients }] of block.margins.entries()) {
        if (classes > 1) {
          // As in Friedman's multiclass boosting, a class's own curvature is raised by K / (K - 1).
          workspace.doubles(some.curvatures, count).fill(some.weights ? 0 : classes / (classes - 1));
          if (some.weights) kernels.addScaled(some.curvatures, some.weights, 0, classes / (classes - 1), count);
          kernels.scaleBySpread(some.curvatures, some.margins + 8 * BLOCK_ROWS * k, count);
        }
        const vectors = [some.residuals + 8 * BLOCK_ROWS * k, some.curvatures, some.weights] as const;
        kernels.packGradients(at + gradients, noise, ...vectors, slopeScale, curvatureScale, limit, unitWeight, count);
      }
    }
  }
  return some.sums;
}
