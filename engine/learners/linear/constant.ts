/** The best model of no features: one margin for all rows, beside their offsets. */
import { TRAIN } from "../../columns/frame.ts";
import { type Moments, mergeMoments, momentsOf, NO_MOMENTS } from "../../columns/moments.ts";
import { KeelfitError, quote } from "../../errors.ts";
import type { ExampleSets } from "../../examples/examples.ts";
import { log } from "../../kernels/math.ts";
import { BLOCK_ROWS, borrowWorkspace } from "../../kernels/workspace.ts";
import type { Cluster } from "../../passes/contract.ts";
import { perPartitionPass, resultsOf } from "../../passes/sums.ts";
import type { TrainingSet } from "../trainer.ts";
import { addSums, type Loss, LossBlock, type LossSums } from "./family.ts";

const MOST_STEPS = 100;
const LONGEST_STEP = 4;
/** Newton's next step would be about its square. */
const LAST_STEP = 1e-7;

type Sums = LossSums & { slope: number; curvature: number };

export interface Constant extends Sums {
  readonly margin: number;
}

const constantPass = perPartitionPass<ExampleSets, { loss: Loss; margin: number }, Sums>(
  "constant-loss",
  ({ data }, { loss, margin }) => {
    const [examples, workspace] = [data.splits[TRAIN], borrowWorkspace()];
    const block = new LossBlock(workspace, examples, loss, 1);
    const sums = { slope: 0, curvature: 0 };
    for (let first = 0; first < examples.rows; first += BLOCK_ROWS) {
      const rows = Math.min(BLOCK_ROWS, examples.rows - first);
      workspace.doubles(block.margins, rows).fill(margin);
      block.addOffsets(first, rows);
      block.evaluate(first, rows);
      sums.slope += workspace.kernels.sumOf(block.residuals, rows);
      sums.curvature += workspace.kernels.sumOf(block.curvatures, rows);
    }
    return { ...block.sums, ...sums };
  },
);

const offsetsPass = perPartitionPass<ExampleSets, null, Moments>("offset-moments", ({ data }) => {
  const { offsets, weights } = data.splits[TRAIN];
  return offsets ? momentsOf(offsets, weights) : NO_MOMENTS;
});

export const constantPasses = [constantPass, offsetsPass];

export async function constantAt(cluster: Cluster, data: TrainingSet, loss: Loss, margin: number): Promise<Constant> {
  const sums = resultsOf(await cluster.run(constantPass, data.examples, { loss, margin })).reduce(addSums);
  return { ...sums, margin };
}

/** @param plain About the best margin if there were no offsets. The loss must be smooth. */
export async function bestConstant(cluster: Cluster, data: TrainingSet, loss: Loss, plain: number): Promise<Constant> {
  const { offset } = data.schema.features;
  const moments =
    offset === undefined
      ? NO_MOMENTS
      : resultsOf(await cluster.run(offsetsPass, data.examples, null)).reduce(mergeMoments);
  const scale = loss.kind === "deviance" ? loss.offsetScale : 1;
  const isLogarithmic = loss.kind !== "deviance" || typeof loss.link === "string" || loss.link === 0;
  if (isLogarithmic && moments.max - moments.min > 100) {
    const problem = `The offset ${quote(offset ?? "")} runs from ${moments.min} to ${moments.max}, and is added to a logarithm`;
    throw new KeelfitError("data", `${problem}. For an exposure, derive its logarithm with ln, and give that.`);
  }
  let here = await constantAt(cluster, data, loss, plain - scale * moments.mean);
  // For counts, the curvature is the sum of the means, and the slope that less the labels'. So one step makes them equal.
  const isOfCounts = loss.kind === "deviance" && loss.variance === 1 && loss.link === 0;
  for (let steps = 0, length = 1; steps < MOST_STEPS; steps++) {
    const newton = -here.slope / here.curvature;
    const whole = isOfCounts && newton > -1 ? log(1 + newton) : newton;
    const step = length * Math.max(-LONGEST_STEP, Math.min(LONGEST_STEP, whole));
    if (!(Math.abs(step) > LAST_STEP)) break;
    const there = await constantAt(cluster, data, loss, here.margin + step);
    // Until the slope changes sign the loss has fallen, even where rounding hides that.
    const isBetter = there.loss < here.loss || there.slope * here.slope > 0;
    [here, length] = isBetter ? [there, 1] : [here, length / 4];
  }
  return here;
}
