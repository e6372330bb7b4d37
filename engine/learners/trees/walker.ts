/**
 * Runs a program over partitions, whose bins it lays out by column, a block at a time. All its trees take one block before
 * the next, while that block is in cache.
 */
import type { Examples } from "../../examples/examples.ts";
import { bitsAtPlaces } from "../../examples/places.ts";
import type { Address, Workspace } from "../../kernels/workspace.ts";
import { bitsFor, mix } from "../../random.ts";
import type { Bagging } from "./bagging.ts";
import type { Binned, BinnedColumn } from "./bins.ts";
import {
  blockWriter,
  denseColumns,
  MOST_BLOCK_ROWS,
  type Place,
  sparseBytes,
  sparseColumns,
  widthFor,
} from "./blocks.ts";
import { NODE_WORDS, type Program } from "./program.ts";

/** A block's bins fill most of the second-level cache. */
const BLOCK_BYTES = 640 << 10;
/** But each node costs a little however few rows reach it, so large trees get larger blocks. */
const ROWS_PER_NODE = 16;
const LEAST_ROWS = 1 << 10;

export interface Rows extends Partial<Pick<Examples, "classes" | "places">> {
  readonly rows: number;
  readonly binned: Binned;
}

/** Which rows a tree gets: its bag, or all that are not in it. Without this, it gets every row once. */
export interface Selection {
  readonly bagging: Bagging;
  readonly outside: boolean;
}

export class Walker {
  readonly #at: Record<"classes" | "entries" | "keys" | "list" | "spare" | "spread" | "cuts", Address>;

  constructor(
    private readonly workspace: Workspace,
    private readonly program: Program,
    private readonly selection?: Selection,
  ) {
    const forRows = (): Address => workspace.reserve(4 * MOST_BLOCK_ROWS);
    this.#at = {
      ...{
        classes: forRows(),
        entries: forRows(),
        keys: forRows(),
        list: forRows(),
        spare: forRows(),
        spread: forRows(),
      },
      cuts: workspace.copy(selection?.bagging.cuts ?? new Int32Array(0)),
    };
    workspace.kernels.setProgram(
      workspace.copy(program.nodes),
      workspace.copy(program.words),
      workspace.copy(program.leaves),
    );
  }

  /**
   * @param aroundBlock Called for each block with its rows. It must call `walk`, and may set up the kernels'
   * sums before and read them after.
   */
  run(
    { rows, binned, classes, places }: Rows,
    aroundBlock: (first: number, count: number, walk: () => void) => void,
  ): void {
    const { workspace, program, selection } = this;
    const [at, { kernels }] = [this.#at, workspace];
    const outer = workspace.mark();
    const layout = layoutFor(program, binned, rows);
    const write = blockWriter(workspace, binned, program.features);
    const columnsAt = workspace.copy(layout.columns);
    const keys = selection && places && bitsAtPlaces(places, bitsFor(selection.bagging.seed, "bags"));

    for (let first = 0; first < rows; first += layout.capacity) {
      const [count, inner] = [Math.min(layout.capacity, rows - first), workspace.mark()];
      const bins = workspace.reserve(layout.bytesOf(first, count));
      write(bins, first, count, layout.places);
      kernels.setBlock(bins, columnsAt, at.spread);
      if (classes?.length) workspace.write(classes.subarray(first, first + count), at.classes);
      kernels.listRows(at.entries, classes?.length ? at.classes : 0, keys ? 0 : 1, count);
      if (keys) workspace.write(keys.subarray(first, first + count), at.keys);
      aroundBlock(first, count, () => this.#walkTrees(count));
      workspace.release(inner);
    }
    workspace.release(outer);
  }

  #walkTrees(rows: number): void {
    const { kernels, u8 } = this.workspace;
    const { entries, keys, list, spare, cuts } = this.#at;
    for (const { tree, node } of this.program.roots) {
      let count = rows;
      if (this.selection)
        count = kernels.drawBag(list, entries, keys, mix(tree + 1), cuts, Number(this.selection.outside), rows);
      else u8.copyWithin(list, entries, entries + 4 * rows);
      kernels.walk(node, list, spare, count);
    }
  }
}

interface Layout {
  /** The most rows in a block. */
  readonly capacity: number;
  readonly places: readonly Place[];
  readonly columns: Int32Array;
  bytesOf(first: number, count: number): number;
}

function layoutFor({ features, nodes, words, roots }: Program, binned: Binned, rows: number): Layout {
  const capacityFor = (rowBytes: number, least = 0): number => {
    const forCache = BLOCK_BYTES / rowBytes;
    const forNodes = Math.min((ROWS_PER_NODE * nodes.length) / NODE_WORDS / roots.length, 8 * forCache);
    return 64 * Math.ceil(Math.min(rows, MOST_BLOCK_ROWS, Math.max(LEAST_ROWS, least, forCache, forNodes)) / 64);
  };
  if ("sparse" in binned) {
    const bytesOf = (first: number, count: number): number => sparseBytes(binned.sparse, first, count);
    const columns = sparseColumns(binned.binning, features);
    // Each block costs as much for a column that a node wants as for a row.
    return {
      capacity: capacityFor(bytesOf(0, rows) / rows, words.length / roots.length),
      places: [],
      columns,
      bytesOf,
    };
  }
  const width = features.reduce((most, feature) => Math.max(most, widthFor(binned.binning.binCounts[feature])), 1);
  const capacity = capacityFor(width * features.length);
  const places = features.map((feature, at) => ({ feature, offset: width * capacity * at, stride: width, width }));
  const columns = denseColumns(places, (feature) => onlyBinOf(binned.columns[feature]));
  return { capacity, places, columns, bytesOf: () => width * capacity * features.length };
}

function onlyBinOf({ bins }: BinnedColumn): number {
  return bins.every((bin) => bin === bins[0]) ? bins[0] : -1;
}
