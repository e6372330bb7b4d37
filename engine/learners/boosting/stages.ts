/**
 * Each row's margins and gradients, kept by the workers. Every round of trees is one more stage of the lineage, so a
 * lost partition is rebuilt by adding them again.
 */
import { SPLITS, TRAIN } from "../../columns/frame.ts";
import type { ExampleSets, Examples } from "../../examples/examples.ts";
import { bitsAtPlaces } from "../../examples/places.ts";
import { BLOCK_ROWS, borrowWorkspace } from "../../kernels/workspace.ts";
import type { Stage } from "../../passes/contract.ts";
import { perPartitionPass, total } from "../../passes/sums.ts";
import { bitsFor, mix, toFraction } from "../../random.ts";
import { type Loss, LossBlock } from "../linear/family.ts";
import type { Binning } from "../trees/bins.ts";
import { relativeTo } from "../trees/feature-summary.ts";
import type { Quantization } from "./quantization.ts";
import type { Routes } from "./routes.ts";
import { type BoostedRows, boostedRows, Descent } from "./rows.ts";
import type { BoostingParameters } from "./schema.ts";

const VALIDATION = SPLITS.indexOf("validation");

export interface Start {
  readonly binning: Binning;
  readonly firstBins: readonly number[];
  readonly intercepts: readonly number[];
  readonly loss: Loss;
  readonly quantization: Quantization;
  /** Boosting sees each weight as a multiple of this. */
  readonly medianWeight: number;
  /** All of them, so that two fits never share a lineage, nor the memos in its partitions. */
  readonly parameters: BoostingParameters;
}

export interface Boosted {
  readonly start: Pick<Start, "loss" | "quantization" | "parameters">;
  /** The training rows, then the validation rows, each with the sum of its loss and of its weight. */
  readonly splits: { examples: Examples; rows: BoostedRows; loss: number; weight: number }[];
  /** For each margin, two words for each training row. */
  readonly gradients: Int32Array[];
  /** Over the training rows' gradients, the sums of the slopes' squares and of the curvatures. */
  noise: readonly number[];
}

export interface Round {
  readonly iteration: number;
  /** For each margin, a tree and the value of each of its nodes. */
  readonly trees: readonly (Routes & { values: Float64Array })[];
}

export const startStage: Stage<ExampleSets, Start, Boosted> = {
  name: "boosting-start",
  keepsInput: true,
  apply({ splits }, { binning, firstBins, intercepts, medianWeight, ...start }) {
    const boosted = {
      start,
      splits: [splits[TRAIN], splits[VALIDATION]].map((given) => {
        const examples = { ...given, weights: given.weights && relativeTo(medianWeight, given.weights) };
        const weight = examples.weights ? total(examples.weights) : examples.rows;
        return { examples, rows: boostedRows(examples, binning, firstBins, intercepts), loss: 0, weight };
      }),
      gradients: intercepts.map(() => new Int32Array(2 * splits[TRAIN].rows)),
      noise: [],
    };
    const leaf = {
      routes: Int32Array.of(0, 0, 0, -1),
      sides: new Uint8Array(0),
      depth: 0,
      values: new Float64Array(1),
    };
    return addRound(boosted, { iteration: 0, trees: intercepts.map(() => leaf) });
  },
};

export const roundStage: Stage<Boosted, Round, Boosted> = { name: "boosting-round", apply: addRound };

/** The numerator and the denominator of the training loss, the validation loss and the noise. */
export const lossesPass = perPartitionPass<Boosted, null, (readonly number[])[]>("boosting-losses", ({ data }) => [
  ...data.splits.map(({ loss, weight }) => [loss, weight]),
  data.noise,
]);

function addRound(boosted: Boosted, { iteration, trees }: Round): Boosted {
  const { loss, quantization, parameters } = boosted.start;
  for (const [at, split] of boosted.splits.entries()) {
    const { examples, rows } = split;
    const workspace = borrowWorkspace();
    const descent = new Descent(workspace, trees, rows.features);
    const block = new LossBlock(workspace, examples, loss, trees.length);
    const values = trees.map((tree) => workspace.copy(tree.values));
    const [cells, packed] = [workspace.allocate(4 * BLOCK_ROWS), workspace.allocate(8 * BLOCK_ROWS)];
    const noise = workspace.copy(new Float64Array(2));
    const { kernels, i32 } = workspace;
    const addLeaves = (k: number, first: number, count: number): void => {
      const [kept, margins] = [rows.margins[k].subarray(first, first + count), block.margins + 8 * BLOCK_ROWS * k];
      workspace.write(kept, margins);
      kernels.addressCells(cells, descent.nodes, 2, values[k], count);
      kernels.gather(margins, cells, 1, 0, count);
      kept.set(workspace.doubles(margins, count));
    };
    const packGradient = (k: number, first: number, count: number): void => {
      if (trees.length > 1) {
        // As in Friedman's multiclass boosting, a class's own curvature is raised by K / (K - 1).
        const curvatures = workspace.doubles(block.curvatures, count).fill(0);
        if (block.weights)
          kernels.addScaled(block.curvatures, block.weights, 0, trees.length / (trees.length - 1), count);
        else curvatures.fill(trees.length / (trees.length - 1));
        kernels.scaleBySpread(block.curvatures, block.margins + 8 * BLOCK_ROWS * k, count);
      }
      const { slopeScale, curvatureScale, limit, unitWeight } = quantization;
      kernels.packGradients(
        packed,
        noise,
        block.residuals + 8 * BLOCK_ROWS * k,
        block.curvatures,
        block.weights,
        slopeScale,
        curvatureScale,
        limit,
        unitWeight,
        count,
      );
      boosted.gradients[k].set(i32.subarray(packed / 4, packed / 4 + 2 * count), 2 * first);
    };
    descent.run(rows, addLeaves, (first, count) => {
      block.evaluate(first, count);
      if (at === TRAIN) for (const k of trees.keys()) packGradient(k, first, count);
    });
    for (const path of rows.paths) Object.assign(path, { nodes: path.nodes.fill(0), depth: 0 });
    split.loss = block.sums.loss;
    if (at === TRAIN) boosted.noise = [...workspace.doubles(noise, 2)];
  }
  if (parameters.subsamplingRate < 1) leaveOutRows(boosted, iteration);
  return boosted;
}

function leaveOutRows({ splits, gradients, start }: Boosted, iteration: number): void {
  const { seed, subsamplingRate } = start.parameters;
  const [keys, roundKey] = [bitsAtPlaces(splits[TRAIN].examples.places, bitsFor(seed, "bags")), mix(iteration + 1)];
  for (const words of gradients) {
    for (let row = 0; row < keys.length; row++) {
      const kept = -Number(toFraction(mix(keys[row] + roundKey)) < subsamplingRate);
      words[2 * row] &= kept;
      words[2 * row + 1] &= kept;
    }
  }
}
