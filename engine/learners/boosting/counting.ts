/** Counts some blocks into the histograms of some nodes of one tree. */
import type { Address, Workspace } from "../../kernels/workspace.ts";
import { ROOT } from "../trees/growing-tree.ts";
import type { Program } from "../trees/program.ts";
import { Descent } from "./descent.ts";
import { CELL_BYTES, LANE_WORDS, type Layout, layoutOf } from "./layout.ts";
import { type Block, MOST_ROWS } from "./rows.ts";
import type { Start } from "./stages.ts";

/** A word's cells come into cache once for each run of blocks, whose rows should repay that. A short run stays in cache. */
const ROWS_PER_CELL = 4;
const MOST_LISTED = 1 << 18;
/** With fewer of a block's rows than one in so many, most of its lines of cache are not wanted. */
const SPARSEST_LIST = 8;
/** Fewer rows would not repay emptying the tally. */
const LEAST_TALLIED = 256;

export interface Counted {
  readonly margin: number;
  readonly program: Program;
  /** Some of its leaves. */
  readonly nodes: Int32Array;
}

export interface Placed {
  readonly base: Address;
  readonly block: Block;
}

/** A block, and where each node's rows start among those that have been listed, and then where they end. */
interface Listed extends Placed {
  readonly edges: Int32Array;
}

/** Returns where the cells are, of each node in turn. */
export function countNodes(workspace: Workspace, blocks: readonly Placed[], counted: Counted, start: Start): Address {
  const counting = new Counting(workspace, counted, layoutOf(start), Number(start.hasWeights));
  for (const placed of blocks) counting.add(placed);
  counting.countRun();
  return counting.cells;
}

class Counting {
  readonly cells: Address;
  readonly #descent: Descent;
  readonly #enough: number;
  readonly #at: Record<"wanted" | "edges" | "lanes" | "list" | "words" | "amounts", Address>;
  #run: Listed[] = [];
  #rows = 0;

  constructor(
    private readonly workspace: Workspace,
    private readonly counted: Counted,
    private readonly layout: Layout,
    private readonly areShifted: number,
  ) {
    const { program, margin, nodes } = counted;
    this.cells = workspace.allocate(CELL_BYTES * layout.cells * nodes.length);
    this.#descent = new Descent(workspace, program, margin, layout);
    const words = "words" in layout ? layout.words : 1;
    this.#enough = Math.min(MOST_LISTED, Math.ceil((ROWS_PER_CELL * nodes.length * layout.cells) / words));
    const forRows = (bytes: number): Address => workspace.reserve(bytes * (this.#enough + MOST_ROWS));
    this.#at = {
      wanted: workspace.copy(nodes),
      edges: workspace.reserve(4 * (nodes.length + 1)),
      lanes: "lanes" in layout ? workspace.copy(layout.lanes) : 0,
      list: forRows(2),
      words: forRows(8),
      amounts: forRows(16),
    };
  }

  add({ base, block }: Placed): void {
    const [{ kernels, i32 }, { margin, nodes }, at] = [this.workspace, this.counted, this.#at];
    const own = block.margins[margin];
    this.#descent.run(base, block);
    i32[at.edges / 4] = this.#rows;
    kernels.listNodes(at.list, at.edges, base + own.list, at.wanted, nodes.length);
    const listed = { base, block, edges: i32.slice(at.edges / 4, at.edges / 4 + nodes.length + 1) };
    if ("words" in this.layout) {
      this.#pickWord(listed, 0);
      const [first, count] = this.#prepare(listed, base + own.gradients);
      kernels.pickAmounts(at.amounts + 16 * first, base + own.gradients, this.areShifted, at.list + 2 * first, count);
    }
    this.#run.push(listed);
    this.#rows = listed.edges[nodes.length];
    if (this.#rows >= this.#enough) this.countRun();
  }

  countRun(): void {
    const { layout, counted } = this;
    for (let word = 0; word < ("words" in layout ? layout.words : 1); word++) {
      // The first was picked while the descent had it in cache.
      if (word > 0) for (const listed of this.#run) this.#pickWord(listed, word);
      for (let node = 0; node < counted.nodes.length; node++) {
        if ("words" in layout) this.#countWord(word, node, layout.lanes[LANE_WORDS * word]);
        else for (const listed of this.#run) this.#countSparse(listed, node);
      }
    }
    [this.#run, this.#rows] = [[], 0];
  }

  /** Such a list has all the rows, in order. */
  #isWhole({ sampled, rows }: Block): boolean {
    return this.counted.nodes[0] === ROOT && sampled === rows;
  }

  #pickWord(listed: Listed, word: number): void {
    if (this.#isWhole(listed.block)) return;
    const [first, count] = this.#prepare(listed, wordOf(listed, word));
    this.workspace.kernels.pickRows(this.#at.words + 8 * first, wordOf(listed, word), this.#at.list + 2 * first, count);
  }

  /** For picking from a u64 for each row. */
  #prepare({ block, edges }: Listed, values: Address): [first: number, count: number] {
    const count = edges[edges.length - 1] - edges[0];
    if (edges.length > 2 && SPARSEST_LIST * count > block.rows)
      this.workspace.kernels.bringIntoCache(values, 8 * block.rows);
    return [edges[0], count];
  }

  #cellsOf(node: number): Address {
    return this.cells + CELL_BYTES * this.layout.cells * node;
  }

  #countWord(word: number, node: number, width: number): void {
    const { kernels } = this.workspace;
    const lanes = this.#at.lanes + 4 * LANE_WORDS * word;
    let rows = 0;
    for (const { edges } of this.#run) rows += edges[node + 1] - edges[node];
    const isTallied = width === 1 && rows >= LEAST_TALLIED;
    for (const listed of this.#run) {
      const first = listed.edges[node];
      const count = listed.edges[node + 1] - first;
      if (count === 0) continue;
      const words = this.#isWhole(listed.block) ? wordOf(listed, word) : this.#at.words + 8 * first;
      if (isTallied) kernels.tallyWord(lanes, words, this.#at.amounts + 16 * first, count);
      else kernels.countWord(lanes, this.#cellsOf(node), words, this.#at.amounts + 16 * first, count);
    }
    if (isTallied) kernels.emptyTally(lanes, this.#cellsOf(node));
  }

  #countSparse({ base, block, edges }: Listed, node: number): void {
    const [whole, gradients] = [this.layout.cells - 1, base + block.margins[this.counted.margin].gradients];
    const [list, count] = [this.#at.list + 2 * edges[node], edges[node + 1] - edges[node]];
    this.workspace.kernels.countSparse(whole, this.#cellsOf(node), base + block.bins, gradients, list, count);
  }
}

function wordOf({ base, block }: Placed, word: number): Address {
  return base + block.bins + 8 * block.rows * word;
}
