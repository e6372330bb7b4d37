/**
 * Each row's margins and gradients, kept by the workers. Every round of trees is one more stage of the lineage, so a
 * lost partition is rebuilt by adding them again.
 */
import { SPLITS, TRAIN } from "../../columns/frame.ts";
import type { ExampleSets, Examples } from "../../examples/examples.ts";
import { bitsAtPlaces } from "../../examples/places.ts";
import type { Address, Workspace } from "../../kernels/workspace.ts";
import type { PartitionContext, Stage } from "../../passes/contract.ts";
import { moveIn, visit } from "../../passes/resident.ts";
import { total } from "../../passes/sums.ts";
import { bitsFor, mix, toFraction } from "../../random.ts";
import type { Loss } from "../linear/family.ts";
import type { Binning } from "../trees/bins.ts";
import { relativeTo } from "../trees/feature-summary.ts";
import type { Program } from "../trees/program.ts";
import { Descent } from "./descent.ts";
import { findGradients } from "./gradients.ts";
import { layoutOf } from "./layout.ts";
import type { Losses } from "./losses.ts";
import { constantLoss } from "./objective.ts";
import type { Quantization } from "./quantization.ts";
import { type Block, type BoostedRows, boostedRows } from "./rows.ts";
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
  /** For the gradients that follow, if any do. */
  readonly quantization?: Quantization;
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
          workspace.kernels.bringIntoCache(base + own.values, 8 * block.rows);
          workspace.kernels.addLeaves(base + own.values, base + own.list, values);
          if (block.sampled === block.rows) continue;
          descent.runOthers(base, block);
          workspace.kernels.addLeaves(base + own.values, base + own.list, values);
        }
      }
      const quantization = split === splits[TRAIN] ? round.quantization : undefined;
      const found = findGradients(workspace, { examples: split.examples, base, blocks }, start.loss, quantization);
      split.losses = { ...found, loss: found.loss + split.constant, weight: split.losses.weight };
      const isSampled = quantization && start.sampling.subsamplingRate < 1;
      listRows(workspace, base, blocks, isSampled ? sampleOf(split.examples, start, round) : undefined);
    });
  }
  if (round.quantization) return boosted;
  // After the last round only the losses are read, and scoring can use the room.
  const emptied = ({ image }: BoostedRows): BoostedRows => ({
    image: { home: `${image.home}/ended`, name: image.name, bytes: new Uint8Array(0) },
    blocks: [],
  });
  return { start, splits: splits.map((split) => ({ ...split, rows: emptied(split.rows) })) };
}

/** Whether a round has a row. */
function sampleOf({ places }: Examples, { sampling }: Start, { iteration }: Round): (row: number) => boolean {
  const [keys, roundKey] = [bitsAtPlaces(places, bitsFor(sampling.seed, "bags")), mix(iteration + 1)];
  return (row) => toFraction(mix(keys[row] + roundKey)) < sampling.subsamplingRate;
}

/** Takes them back to the root. */
function listRows(
  { kernels, u8 }: Workspace,
  base: Address,
  blocks: readonly Block[],
  has?: (row: number) => boolean,
): void {
  for (const block of blocks) {
    const list = new Uint16Array(u8.buffer, base + block.margins[0].list, block.rows);
    if (has) block.sampled = listSampledFirst(list, block.first, has);
    else kernels.listAll(list.byteOffset, block.rows);
    for (const own of block.margins) {
      if (own !== block.margins[0]) u8.copyWithin(base + own.list, list.byteOffset, list.byteOffset + list.byteLength);
      own.known = 1;
    }
  }
}

function listSampledFirst(list: Uint16Array, first: number, has: (row: number) => boolean): number {
  let [front, back] = [0, list.length - 1];
  for (let row = 0; row < list.length; row++) {
    const isIn = Number(has(first + row));
    list[front] = list[back] = row;
    front += isIn;
    back += isIn - 1;
  }
  return front;
}
