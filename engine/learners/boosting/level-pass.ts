/** The pass that grows a round of trees: for some nodes, the gradients in each bin of each feature. */
import { TRAIN } from "../../columns/frame.ts";
import type { Address, Workspace } from "../../kernels/workspace.ts";
import type { Pass } from "../../passes/contract.ts";
import { moveIn, visit } from "../../passes/resident.ts";
import { mergePerPartition, type PerPartition } from "../../passes/sums.ts";
import type { Program } from "../trees/program.ts";
import { Descent } from "./descent.ts";
import { addPacked, type Packed, packedBy } from "./histograms.ts";
import { CELL_BYTES, LANE_WORDS, layoutOf } from "./layout.ts";
import type { Losses } from "./losses.ts";
import { CELL_ROWS } from "./quantization.ts";
import { type Block, type BoostedRows, MOST_ROWS } from "./rows.ts";
import type { Boosted, Start } from "./stages.ts";

const ROWS_PER_CELL = 16;
const MOST_LISTED = 1 << 18;

export interface Level {
  /** Each counts the leaves that its program numbers. */
  readonly trees: readonly { margin: number; program: Program; nodes: number }[];
  /** In a node's histograms. */
  readonly cells: number;
  readonly wantsLosses: boolean;
}

interface Placed {
  readonly base: Address;
  readonly block: Block;
}

export interface LevelSum {
  /** Of each of those leaves in turn. */
  readonly histograms: readonly Packed[];
  readonly losses: PerPartition<Losses[]>;
}

export const levelPass: Pass<Boosted, Level, LevelSum> = {
  name: "boosting-level",
  async run(partitions, level) {
    let histograms: readonly Packed[] = [];
    const add = (some: readonly BoostedRows[], start: Start): void => {
      const images = some.map(({ image }) => image);
      visit(images, (workspace, bases) => {
        const placed = some.flatMap(({ blocks }, at) => blocks.map((block) => ({ base: bases[at], block })));
        for (const span of spansOf(placed)) {
          const part = level.trees.flatMap((tree) => countTree(workspace, span, tree, start));
          histograms = histograms.length > 0 ? added(histograms, part, level) : part;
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
    return { histograms, losses };
  },
  merge: (left, right, level) => ({
    histograms: added(left.histograms, right.histograms, level),
    losses: mergePerPartition(left.losses, right.losses),
  }),
};

function added(left: readonly Packed[], right: readonly Packed[], { cells }: Level): Packed[] {
  return left.map((packed, at) => addPacked(packed, right[at], cells));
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

/** Some of a block's rows, and where `listCounted` put them. */
interface Listed extends Placed {
  readonly at: number;
  readonly count: number;
}

function countTree(
  workspace: Workspace,
  blocks: readonly Placed[],
  { margin, program, nodes }: Level["trees"][number],
  start: Start,
): Packed[] {
  const [{ kernels }, layout, mark] = [workspace, layoutOf(start), workspace.mark()];
  const cells = Array.from({ length: nodes }, () => workspace.allocate(CELL_BYTES * layout.cells));
  const descent = new Descent(workspace, program, margin, layout, cells);
  const described = "lanes" in layout ? workspace.copy(layout.lanes) : 0;
  // A word's cells come into cache once for each run of blocks, whose rows should repay that. A short run stays in cache.
  const words = "lanes" in layout ? layout.words : 1;
  const enough = words === 1 ? 0 : Math.min(MOST_LISTED, (ROWS_PER_CELL * nodes * layout.cells) / words);
  const [listed, firsts] = [0, 1].map(() => workspace.reserve(4 * (enough + MOST_ROWS)));

  const countWord = (word: number, { base, block, at, count }: Listed): void => {
    kernels.setCounted(
      base + block.margins[margin].gradients,
      Number(start.hasWeights),
      listed + 4 * at,
      firsts + 4 * at,
    );
    if (!("lanes" in layout)) kernels.countSparse(layout.cells - 1, base + block.bins, count);
    else
      kernels.countWord(described + 4 * LANE_WORDS * word, base + block.bins + layout.wordAt(word, block.rows), count);
  };
  let [run, at]: [Listed[], number] = [[], 0];
  for (const [index, { base, block }] of blocks.entries()) {
    descent.run(base, block);
    const own = block.margins[margin];
    const sample = start.sampling.subsamplingRate < 1 ? base + own.gradients : 0;
    const count = kernels.listCounted(
      listed + 4 * at,
      firsts + 4 * at,
      base + own.nodes,
      descent.routes,
      sample,
      block.rows,
    );
    run.push({ base, block, at, count });
    at += count;
    if (at < enough && index + 1 < blocks.length) continue;
    for (let word = 0; word < words; word++) for (const some of run) countWord(word, some);
    [run, at] = [[], 0];
  }
  const packed = cells.map((own) =>
    packedBy(workspace, layout.cells, (to) => kernels.packCells(to, own, layout.cells)),
  );
  workspace.release(mark);
  return packed;
}
