/** Takes blocks down a growing tree, from wherever their rows got to. assembly/descent.ts describes lists and spans. */
import type { Address, Workspace } from "../../kernels/workspace.ts";
import type { Binning } from "../trees/bins.ts";
import type { GrowingTree } from "../trees/growing-tree.ts";
import { LEAF, NODE_WORDS, type Program, ProgramBuilder } from "../trees/program.ts";
import type { Layout } from "./layout.ts";
import { type Block, MOST_ROWS } from "./rows.ts";

/**
 * Its nodes have the tree's numbers, which the memos go by. So it keeps the splits that were pruned, and all the leaves below
 * one have that one's number.
 * @param numbered Some of the tree's leaves, which are numbered in this order. Any other is -1.
 */
export function programOf(tree: GrowingTree, binning: Binning, numbered: readonly number[] = []): Program {
  const [builder, numbers] = [new ProgramBuilder(binning), Array<number>(tree.tests.length).fill(-1)];
  for (const [number, node] of numbered.entries()) numbers[node] = number;
  for (const [node, test] of tree.tests.entries()) {
    if (!test) {
      builder.leaf(numbers[node]);
      continue;
    }
    builder.split(test);
    for (const child of [tree.lefts[node], tree.lefts[node] + 1]) {
      builder.attach(node, child === tree.lefts[node], child);
      numbers[child] = Math.max(numbers[child], numbers[node]);
    }
  }
  return builder.build();
}

/** For each node, its number if it is a leaf that has one, and otherwise -1. */
export function numbersIn({ nodes }: Program): Int32Array {
  return new Int32Array(nodes.length / NODE_WORDS).map((_, node) =>
    nodes[NODE_WORDS * node] === LEAF ? nodes[NODE_WORDS * node + 2] : -1,
  );
}

/** The kernels know of one at a time: the last that was made. */
export class Descent {
  /** Those of the block that was last run. */
  readonly spans: Address;
  readonly #nodes: number;

  constructor(
    private readonly workspace: Workspace,
    { nodes, words, features }: Program,
    private readonly margin: number,
    private readonly layout: Layout,
  ) {
    this.#nodes = nodes.length / NODE_WORDS;
    this.spans = workspace.reserve(8 * this.#nodes);
    const [nodesAt, sets, columns] = [nodes, words, layout.columnsOf(features)].map((part) => workspace.copy(part));
    workspace.kernels.setTree(nodesAt, this.#nodes, sets, columns, this.spans, workspace.reserve(2 * MOST_ROWS));
  }

  /** Of the rows that are in the sample. If that is all of them, the root has them in order. */
  run(base: Address, block: Block): void {
    const [{ i32 }, own, nodes, first] = [this.workspace, block.margins[this.margin], this.#nodes, this.spans / 4];
    // A driver that resumes a round is behind the memo.
    if (own.known > nodes) {
      own.known = 1;
      if (block.sampled === block.rows) this.workspace.kernels.listAll(base + own.list, block.rows);
    }
    if (own.spans.length < 2 * nodes) own.spans = longer(own.spans, 4 * nodes);
    i32.set(own.spans.subarray(0, 2 * own.known), first);
    this.#descend(base, block, 0, block.sampled, own.known);
    own.spans.set(i32.subarray(first + 2 * own.known, first + 2 * nodes), 2 * own.known);
    own.known = nodes;
  }

  /** Of those that are not, which go down only a finished tree. */
  runOthers(base: Address, block: Block): void {
    this.#descend(base, block, block.sampled, block.rows, 1);
  }

  #descend(base: Address, { bins, rows, margins }: Block, start: number, end: number, known: number): void {
    const { i32, kernels } = this.workspace;
    i32[this.spans / 4] = 2 * start;
    i32[this.spans / 4 + 1] = 2 * end;
    const readsOneWord = "words" in this.layout && this.layout.words === 1;
    if (readsOneWord && this.#nodes > 3) kernels.bringIntoCache(base + bins, 8 * rows);
    kernels.descend(base + margins[this.margin].list, known, base + bins, rows);
  }
}

function longer(spans: Int32Array, length: number): Int32Array {
  const made = new Int32Array(length);
  made.set(spans);
  return made;
}
