/** The pass that grows a round of trees: for some nodes, the gradients in each bin of each feature. */
import { TRAIN } from "../../columns/frame.ts";
import type { Workspace } from "../../kernels/workspace.ts";
import type { Pass } from "../../passes/contract.ts";
import { moveIn, visit } from "../../passes/resident.ts";
import { mergePerPartition, type PerPartition } from "../../passes/sums.ts";
import { type Counted, countNodes, type Placed } from "./counting.ts";
import { addPacked, type Packed, packedBy } from "./histograms.ts";
import { CELL_BYTES } from "./layout.ts";
import type { Losses } from "./losses.ts";
import { CELL_ROWS } from "./quantization.ts";
import type { BoostedRows } from "./rows.ts";
import type { Boosted, Start } from "./stages.ts";

export interface Level {
  readonly trees: readonly Counted[];
  /** In a node's histograms. */
  readonly cells: number;
  readonly wantsLosses: boolean;
}

export interface LevelSum {
  /** Parts that are yet to be added up, each with the histograms of those nodes in turn. */
  readonly parts: readonly (readonly Packed[])[];
  readonly losses: PerPartition<Losses[]>;
}

export const levelPass: Pass<Boosted, Level, LevelSum> = {
  name: "boosting-level",
  async run(partitions, level) {
    let parts: LevelSum["parts"] = [];
    const add = (some: readonly BoostedRows[], start: Start): void => {
      const images = some.map(({ image }) => image);
      visit(images, (workspace, bases) => {
        const placed = some.flatMap(({ blocks }, at) => blocks.map((block) => ({ base: bases[at], block })));
        for (const span of spansOf(placed)) {
          const part = level.trees.flatMap((tree) => countTree(workspace, span, tree, start, level.cells));
          parts = joined(parts, [part], level);
        }
      });
    };
    // A node's rows in one partition may be too few to repay bringing its cells into cache.
    const [together, losses]: [BoostedRows[], LevelSum["losses"]] = [[], []];
    let start: Start | undefined;
    for await (const { data, index, resources } of partitions) {
      const { rows } = data.splits[TRAIN];
      start = data.start;
      if (level.wantsLosses) losses.push({ index, result: data.splits.map((split) => split.losses) });
      if (moveIn(rows.image, resources.memory)) together.push(rows);
      else add([rows], start);
    }
    if (start && together.length > 0) add(together, start);
    return { parts, losses };
  },
  merge: (left, right, level) => ({
    parts: joined(left.parts, right.parts, level),
    losses: mergePerPartition(left.losses, right.losses),
  }),
  compact: ({ parts, losses }, level) => ({ parts: asOne(parts, level), losses }),
};

/** Whoever searches a few parts adds them as it unpacks them, which costs a third as much as adding them packed. */
const MOST_PARTS = 3;

type Parts = LevelSum["parts"];

function joined(left: Parts, right: Parts, level: Level): Parts {
  return [...(left.length + right.length > MOST_PARTS ? asOne(left, level) : left), ...right];
}

function asOne(parts: Parts, { cells }: Level): Parts {
  return [parts.reduce((left, right) => left.map((packed, at) => addPacked(packed, right[at], cells)))];
}

/** At least one, and none with more rows than a cell can count. */
function spansOf(blocks: readonly Placed[]): Placed[][] {
  const spans: Placed[][] = [[]];
  let rows = 0;
  for (const placed of blocks) {
    rows += placed.block.rows;
    if (rows > CELL_ROWS) {
      spans.push([]);
      rows = placed.block.rows;
    }
    spans[spans.length - 1].push(placed);
  }
  return spans;
}

function countTree(
  workspace: Workspace,
  blocks: readonly Placed[],
  tree: Counted,
  start: Start,
  cells: number,
): Packed[] {
  const mark = workspace.mark();
  const first = countNodes(workspace, blocks, tree, start);
  const packed = Array.from(tree.nodes, (_, at) =>
    packedBy(workspace, cells, (to) => workspace.kernels.packCells(to, first + CELL_BYTES * cells * at, cells)),
  );
  workspace.release(mark);
  return packed;
}
