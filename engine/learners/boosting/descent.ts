/** Takes blocks down a growing tree, from wherever their rows got to. assembly/descent.ts describes routes. */
import type { Address, Workspace } from "../../kernels/workspace.ts";
import type { Binning } from "../trees/bins.ts";
import { COLUMN_WORDS, sparseColumns } from "../trees/blocks.ts";
import type { GrowingTree } from "../trees/growing-tree.ts";
import { AT_MOST, LEAF, NODE_WORDS, type Program, ProgramBuilder } from "../trees/program.ts";
import type { Layout } from "./layout.ts";
import type { Block } from "./rows.ts";

export const ROUTE_BYTES = 16;

/**
 * Its nodes have the tree's numbers, which the memos go by. So it keeps the splits that were pruned, and all the leaves below
 * one have that one's number.
 * @param numbered Some of the tree's leaves, which are numbered in this order. Any other is -1.
 */
export function programOf(tree: GrowingTree, binning: Binning, numbered: readonly number[]): Program {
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

export class Descent {
  readonly routes: Address;
  /** By the number of splits that a block knows. */
  readonly #sweeps = new Map<number, number>();
  /** Of the blocks whose columns the routes point to. */
  #rows = 0;

  /** @param cells For each numbered leaf, if they are to be counted. */
  constructor(
    private readonly workspace: Workspace,
    private readonly program: Program,
    private readonly margin: number,
    private readonly layout: Layout,
    cells: readonly Address[] = [],
  ) {
    const { nodes, words, features } = program;
    const { binCounts } = layout.binning;
    // Every leaf and every threshold shares one run of sides that go left and then right. A set has a run of its own.
    const widest = features.reduce((most, feature) => Math.max(most, binCounts[feature]), binCounts[0]);
    const sides = workspace.reserve(2 * widest + 32 * words.length);
    workspace.kernels.spreadBits(sides + 2 * widest, workspace.copy(words), words.length);
    const columns = layout.width === 0 ? workspace.copy(sparseColumns(layout.binning, features)) : 0;
    this.routes = workspace.reserve((ROUTE_BYTES * nodes.length) / NODE_WORDS);
    const { u8, i32 } = workspace;
    u8.fill(0, sides, sides + widest).fill(ROUTE_BYTES, sides + widest, sides + 2 * widest);
    for (let node = 0, to = this.routes / 4; node < nodes.length / NODE_WORDS; node++, to += 4) {
      const isLeaf = nodes[NODE_WORDS * node] === LEAF;
      const column = nodes[NODE_WORDS * node + 1];
      const test = nodes[NODE_WORDS * node + 2];
      i32[to] = isLeaf || !columns ? 0 : columns + 4 * COLUMN_WORDS * column;
      i32[to + 1] =
        sides + (isLeaf ? 0 : nodes[NODE_WORDS * node] === AT_MOST ? widest - 1 - test : 2 * widest + 32 * test);
      i32[to + 2] = ROUTE_BYTES * (isLeaf ? node : nodes[NODE_WORDS * node + 3]);
      i32[to + 3] = isLeaf && test >= 0 && test < cells.length ? cells[test] : 0;
    }
  }

  run(base: Address, block: Block): void {
    const { workspace, margin } = this;
    const [nodes, splits] = [base + block.margins[margin].nodes, (this.program.nodes.length / NODE_WORDS) >> 1];
    // A driver that resumes a round is behind the memo.
    if (block.splits[margin] > splits) {
      workspace.u8.fill(0, nodes, nodes + 4 * block.rows);
      block.splits[margin] = 0;
    }
    if (this.layout.width > 0 && block.rows !== this.#rows) this.#placeColumns(block.rows);
    for (let sweeps = this.#sweepsFrom(block.splits[margin]); sweeps > 0; sweeps--) {
      workspace.kernels.descend(nodes, this.routes, base + block.bins, this.layout.width, block.rows);
    }
    block.splits[margin] = splits;
  }

  #placeColumns(rows: number): void {
    const [{ nodes, features }, { i32 }] = [this.program, this.workspace];
    for (let at = 0, to = this.routes / 4; at < nodes.length; at += NODE_WORDS, to += 4) {
      if (nodes[at] !== LEAF) i32[to] = rows * this.layout.width * features[nodes[at + 1]];
    }
    this.#rows = rows;
  }

  /** The most splits, beyond those that are known, on any one path. */
  #sweepsFrom(known: number): number {
    let most = this.#sweeps.get(known);
    if (most !== undefined) return most;
    const { nodes } = this.program;
    const depths = new Int32Array(nodes.length / NODE_WORDS);
    most = 0;
    for (let node = 0; node < depths.length; node++) {
      const left = nodes[NODE_WORDS * node + 3];
      if (left <= 2 * known) continue;
      depths.fill(depths[node] + 1, left, left + 2);
      most = Math.max(most, depths[left]);
    }
    this.#sweeps.set(known, most);
    return most;
  }
}
