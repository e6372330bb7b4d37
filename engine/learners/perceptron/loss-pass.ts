/** The pass that a perceptron's fit repeats: its log loss and gradient, summed over the training rows. */
import { TRAIN } from "../../columns/frame.ts";
import type { ExampleSets, Examples } from "../../examples/examples.ts";
import { borrowWorkspace } from "../../kernels/workspace.ts";
import type { Pass } from "../../passes/contract.ts";
import { addInto, mergePerPartition, type PerPartition, total } from "../../passes/sums.ts";
import { Design } from "../linear/design.ts";
import { LossBlock } from "../linear/family.ts";
import type { CompiledMargin } from "../linear/margins.ts";
import type { Coordinates } from "../linear/scaling.ts";
import { Network, UNIT_BYTES } from "./network.ts";

export interface NetworkRequest {
  readonly coordinates: Coordinates;
  /** For each unit of the first layer in turn, each term's coefficient on (x - centre). */
  readonly first: Float64Array;
  readonly later: readonly (readonly CompiledMargin[])[];
  /** A grid that holds every entry of the gradient. */
  readonly shift: number;
}

interface NetworkSum {
  losses: PerPartition<number>;
  /** The first layer's, in scaled coordinates, and then as `Network.backward` gives it. */
  gradient: Float64Array;
}

export const networkLossPass: Pass<ExampleSets, NetworkRequest, NetworkSum> = {
  name: "perceptron-loss",
  async run(partitions, request) {
    const size = request.first.length + total(request.later.flat().map(({ coefficients }) => 1 + coefficients.length));
    const sum: NetworkSum = { losses: [], gradient: new Float64Array(size) };
    for await (const { data, index } of partitions) {
      if (data.splits[TRAIN].rows > 0) {
        sum.losses.push({ index, result: addPartition(sum.gradient, data.splits[TRAIN], request) });
      }
    }
    return sum;
  },
  merge: (left, right) => ({
    losses: mergePerPartition(left.losses, right.losses),
    gradient: addInto(left.gradient, right.gradient),
  }),
};

/** Returns its loss. */
function addPartition(
  gradient: Float64Array,
  examples: Examples,
  { coordinates, first, later, shift }: NetworkRequest,
): number {
  const workspace = borrowWorkspace();
  const units = first.length / coordinates.terms.count;
  const design = new Design(workspace, examples, coordinates, first);
  const output = new LossBlock(workspace, examples, { kind: "logistic" }, later.at(-1)?.length ?? units);
  const network = new Network(workspace, later, output.margins);
  const slopes = [
    ...later.map(([unit]) => workspace.allocate(UNIT_BYTES * unit.coefficients.length)),
    output.residuals,
  ];
  const ofLater = new Float64Array(gradient.length - first.length);
  for (let start = 0; start < examples.rows; start += design.block.capacity) {
    const rows = Math.min(design.block.capacity, examples.rows - start);
    design.load(start, rows);
    for (let unit = 0; unit < units; unit++) design.computeMargins(unit, network.values[0] + UNIT_BYTES * unit, rows);
    network.forward(rows);
    output.evaluate(start, rows);
    network.backward(slopes, ofLater, rows);
    for (let unit = 0; unit < units; unit++) design.accumulate(unit, slopes[0] + UNIT_BYTES * unit, rows);
  }
  design.addGradient(gradient, shift);
  for (let at = 0; at < ofLater.length; at++) gradient[first.length + at] += ofLater[at] + shift - shift;
  return output.sums.loss;
}
