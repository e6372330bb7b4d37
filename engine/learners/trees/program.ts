/** Trees, or the parts of them that a pass needs, in the form that the kernels walk. assembly/walk.ts describes it. */
import type { Binning } from "./bins.ts";

export const AT_MOST = 0;
const IN_SET = 1;
const COUNT = 2;
export const LEAF = 3;
export const NODE_WORDS = 5;
const NO_NODE = -1;

/** Which rows go left. */
export type Test = { readonly feature: number } & (
  | { readonly lastBin: number; readonly nullsLeft?: boolean }
  | { readonly levels: readonly number[] }
);

/** The bins that go left, or if they are all those up to one, that one. Nulls are in a feature's last bin. */
function leftBinsOf(test: Test, binCount: number): number | readonly number[] {
  if ("levels" in test) return test.levels;
  return test.nullsLeft ? [...Array(test.lastBin + 1).keys(), binCount - 1] : test.lastBin;
}

export interface Program {
  readonly nodes: Int32Array;
  readonly words: Int32Array;
  readonly leaves: Float64Array;
  /** The trees that take part, each with its first node. */
  readonly roots: readonly { tree: number; node: number }[];
  /** The feature in each column that nodes read. */
  readonly features: readonly number[];
}

export class ProgramBuilder {
  readonly #nodes: number[] = [];
  readonly #words: number[] = [];
  readonly #roots: { tree: number; node: number }[] = [];
  /** Each feature that is read, with the column of the block that will hold it. */
  readonly #columns = new Map<number, number>();

  constructor(private readonly binning: Pick<Binning, "binCounts">) {}

  /** Its rows go nowhere until it has children. */
  split(test: Test): number {
    const column = this.#columnOf(test.feature);
    const left = leftBinsOf(test, this.binning.binCounts[test.feature]);
    if (typeof left === "number") return this.#node(AT_MOST, column, left);
    const first = this.#words.length;
    for (let bin = 0; bin < this.binning.binCounts[test.feature]; bin += 32) this.#words.push(0);
    for (const bin of left) this.#words[first + (bin >> 5)] |= 1 << (bin & 31);
    return this.#node(IN_SET, column, first);
  }

  /** @param firstCells Where each feature's histogram starts. */
  count(features: readonly number[], firstCells: readonly number[]): number {
    const request = this.#words.push(features.length) - 1;
    for (const [i, feature] of features.entries()) this.#words.push(this.#columnOf(feature), firstCells[i]);
    return this.#node(COUNT, 0, request);
  }

  leaf(firstValue: number): number {
    return this.#node(LEAF, 0, firstValue);
  }

  attach(parent: number, isLeft: boolean, child: number): void {
    this.#nodes[NODE_WORDS * parent + (isLeft ? 3 : 4)] = child;
  }

  root(tree: number, node: number): void {
    this.#roots.push({ tree, node });
  }

  build(leaves: Float64Array = new Float64Array(0)): Program {
    const [nodes, words] = [Int32Array.from(this.#nodes), Int32Array.from(this.#words)];
    return { nodes, words, leaves, roots: this.#roots, features: [...this.#columns.keys()] };
  }

  #columnOf(feature: number): number {
    if (!this.#columns.has(feature)) this.#columns.set(feature, this.#columns.size);
    return this.#columns.get(feature) as number;
  }

  #node(kind: number, column: number, test: number): number {
    return this.#nodes.push(kind, column, test, NO_NODE, NO_NODE) / NODE_WORDS - 1;
  }
}
