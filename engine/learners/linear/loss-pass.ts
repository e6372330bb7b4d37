/** The pass that a fit repeats: the loss, its gradient and on request its Hessian, summed over the training rows. */
import { TRAIN } from "../../columns/frame.ts";
import type { ExampleSets, Examples } from "../../examples/examples.ts";
import { BLOCK_ROWS, borrowWorkspace } from "../../kernels/workspace.ts";
import type { Pass } from "../../passes/contract.ts";
import { addInto, mergePerPartition, type PerPartition } from "../../passes/sums.ts";
import { Design } from "./design.ts";
import { type Loss, LossBlock, type LossSums } from "./family.ts";
import { HessianAccumulator, type Sampling, triangleSize } from "./hessian.ts";
import type { Coordinates } from "./scaling.ts";

export interface LossRequest {
  readonly loss: Loss;
  readonly coordinates: Coordinates;
  /** For each margin in turn, each term's coefficient on (x - centre). */
  readonly coefficients: Float64Array;
  /** Absent where no Hessian is wanted. */
  readonly sampling?: Sampling;
  /**
   * A grid for the total weight, times the root mean square of the residuals if that may exceed 1. By Cauchy and
   * Schwarz that bounds every entry of the gradient, as a scaled term's mean square is 1.
   */
  readonly shift: number;
  /** A grid for the total weight, which likewise bounds the Hessian. By default `shift`. */
  readonly hessianShift?: number;
}

export interface LossSum {
  partitions: PerPartition<LossSums & { mass: number }>;
  /** In the order of `coefficients`. */
  gradient: Float64Array;
  /** A packed triangle of terms for each pair of margins k >= l, or nothing. */
  hessian: Float64Array;
}

export const lossPass: Pass<ExampleSets, LossRequest, LossSum> = {
  name: "linear-loss",
  async run(partitions, request) {
    const { coefficients, coordinates, sampling } = request;
    const { count } = coordinates.terms;
    const sum: LossSum = {
      partitions: [],
      gradient: new Float64Array(coefficients.length),
      hessian: new Float64Array(sampling ? triangleSize(coefficients.length / count) * triangleSize(count) : 0),
    };
    for await (const { data, index } of partitions) addPartition(sum, data.splits[TRAIN], index, request);
    return sum;
  },
  merge: (left, right) => ({
    partitions: mergePerPartition(left.partitions, right.partitions),
    gradient: addInto(left.gradient, right.gradient),
    hessian: addInto(left.hessian, right.hessian),
  }),
};

function addPartition(sum: LossSum, examples: Examples, index: number, request: LossRequest): void {
  if (examples.rows === 0) return;
  const { loss, coordinates, coefficients, sampling, shift, hessianShift = shift } = request;
  const marginCount = coefficients.length / coordinates.terms.count;
  const workspace = borrowWorkspace();
  const design = new Design(workspace, examples, coordinates, coefficients);
  const block = new LossBlock(workspace, examples, loss, marginCount);
  const { margins, residuals, curvatures, weights } = block;
  const hessian =
    sampling && new HessianAccumulator(workspace, design, examples, coordinates, marginCount, sampling, index);

  for (let first = 0; first < examples.rows; first += design.block.capacity) {
    const rows = Math.min(design.block.capacity, examples.rows - first);
    design.load(first, rows);
    for (let k = 0; k < marginCount; k++) design.computeMargins(k, margins + 8 * BLOCK_ROWS * k, rows);
    block.addOffsets(first, rows);
    block.evaluate(first, rows);
    for (let k = 0; k < marginCount; k++) design.accumulate(k, residuals + 8 * BLOCK_ROWS * k, rows);
    hessian?.addBlock(first, rows, { probabilities: margins, weights, curvatures });
  }
  design.addGradient(sum.gradient, shift);
  hessian?.addTo(sum.hessian, hessianShift);
  sum.partitions.push({ index, result: { ...block.sums, mass: hessian?.mass ?? 0 } });
}
