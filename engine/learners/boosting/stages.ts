/**
 * Each row's margins and gradients, kept by the workers. Every round of trees is one more stage of the lineage, so a
 * lost partition is rebuilt by adding them again.
 */
import { SPLITS, TRAIN } from "../../columns/frame.ts";
import type { ExampleSets, Examples } from "../../examples/examples.ts";
import { bitsAtPlaces } from "../../examples/places.ts";
import { type Address, BLOCK_ROWS, type Workspace } from "../../kernels/workspace.ts";
import type { PartitionContext, Stage } from "../../passes/contract.ts";
import { moveIn, visit } from "../../passes/resident.ts";
import { total } from "../../passes/sums.ts";
import { bitsFor, mix, toFraction } from "../../random.ts";
import { type Loss, LossBlock } from "../linear/family.ts";
import type { Binning } from "../trees/bins.ts";
import { relativeTo } from "../trees/feature-summary.ts";
import type { Program } from "../trees/program.ts";
import { Descent } from "./descent.ts";
import { layoutOf } from "./layout.ts";
import type { Losses } from "./losses.ts";
import { constantLoss } from "./objective.ts";
import type { Quantization } from "./quantization.ts";
import { type BoostedRows, boostedRows } from "./rows.ts";
import type { BoostingParameters } from "./schema.ts";

const VALIDATION = SPLITS.indexOf("validation");

export interface Start {
  /** A digest of the data and all the parameters, so that two fits share no lineage, memo or memory. */
  readonly fit: string;
  readonly binning: Binning;
  readonly isSparse: boolean;
  readonly hasWeights: boolean;
  readonly intercepts: readonly number[];
  readonly loss: Loss;
  /** Boosting sees each weight as a multiple of this. */
  readonly medianWeight: number;
  readonly sampling: Pick<BoostingParameters, "seed" | "subsamplingRate">;
}

interface Split {
  readonly examples: Examples;
  readonly rows: BoostedRows;
  /** The part of the loss that no margin changes. */
  readonly constant: number;
  losses: Losses;
}

export interface Boosted {
  readonly start: Start;
  /** The training rows, then the validation rows. */
  readonly splits: readonly Split[];
}

export interface Round {
  readonly iteration: number;
  /** For each margin, a tree, and what each of its nodes adds to the rows that end there. */
  readonly trees: readonly { program: Program; values: Float64Array }[];
  /** For the gradients that follow. */
  readonly quantization: Quantization;
}

export const startStage: Stage<ExampleSets, { start: Start; quantization: Quantization }, Boosted> = {
  name: "boosting-start",
  keepsInput: true,
  apply(sets, { start, quantization }, context) {
    const splits = [TRAIN, VALIDATION].map((role): Split => {
      const given = sets.splits[role];
      const examples = { ...given, weights: given.weights && relativeTo(start.medianWeight, given.weights) };
      const names = { home: start.fit, name: `${context.index}/${role}` };
      const weight = examples.weights ? total(examples.weights) : examples.rows;
      return {
        examples,
        rows: boostedRows(examples, start, names, context.resources.memory),
        constant: constantLoss(start.loss, examples),
        losses: { loss: 0, weight, squares: 0, curvature: 0, largest: 0 },
      };
    });
    return addRound({ start, splits }, { iteration: 0, trees: [], quantization }, context);
  },
};

export const roundStage: Stage<Boosted, Round, Boosted> = { name: "boosting-round", apply: addRound };

function addRound(boosted: Boosted, round: Round, { resources }: PartitionContext): Boosted {
  const { start, splits } = boosted;
  for (const split of splits.filter(({ examples }) => examples.rows > 0)) {
    const { image, blocks } = split.rows;
    moveIn(image, resources.memory);
    visit([image], (workspace, [base]) => {
      for (const [margin, tree] of round.trees.entries()) {
        const descent = new Descent(workspace, tree.program, margin, layoutOf(start));
        const values = workspace.copy(tree.values);
        for (const block of blocks) {
          const own = block.margins[margin];
          descent.run(base, block);
          workspace.kernels.addLeaves(base + own.values, base + own.nodes, values, block.rows);
          block.splits[margin] = 0;
        }
      }
      split.losses = findGradients(workspace, base, split, start, round.quantization);
      if (split === splits[TRAIN] && start.sampling.subsamplingRate < 1)
        leaveOutRows(workspace, base, split, start, round);
    });
  }
  return boosted;
}

function findGradients(
  workspace: Workspace,
  base: Address,
  { examples, rows, constant, losses }: Split,
  { loss, intercepts: { length: classes } }: Start,
  { slopeScale, curvatureScale, limit, unitWeight }: Quantization,
): Losses {
  const [some, noise] = [new LossBlock(workspace, examples, loss, classes), workspace.allocate(16)];
  const { kernels, u8 } = workspace;
  for (const block of rows.blocks) {
    for (let done = 0; done < block.rows; done += BLOCK_ROWS) {
      const [count, at] = [Math.min(BLOCK_ROWS, block.rows - done), base + 8 * done];
      for (const [k, { values }] of block.margins.entries()) {
        u8.copyWithin(some.margins + 8 * BLOCK_ROWS * k, at + values, at + values + 8 * count);
      }
      some.evaluate(block.first + done, count);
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
  const [squares, curvature] = workspace.doubles(noise, 2);
  return { loss: some.sums.loss + constant, weight: losses.weight, squares, curvature, largest: some.sums.largest };
}

function leaveOutRows({ i32 }: Workspace, base: Address, { examples, rows }: Split, start: Start, round: Round): void {
  const { seed, subsamplingRate } = start.sampling;
  const [keys, roundKey] = [bitsAtPlaces(examples.places, bitsFor(seed, "bags")), mix(round.iteration + 1)];
  for (const { first, rows: count, margins } of rows.blocks) {
    for (const { gradients } of margins) {
      for (let row = 0, word = (base + gradients) / 4; row < count; row++, word += 2) {
        const kept = -Number(toFraction(mix(keys[first + row] + roundKey)) < subsamplingRate);
        i32[word] &= kept;
        i32[word + 1] &= kept;
      }
    }
  }
}
