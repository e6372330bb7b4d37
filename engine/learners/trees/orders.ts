/** Which of the splits that have been found are made. */
import { mix } from "../../random.ts";
import { type GrowingTree, isLeftChild, ROOT } from "./growing-tree.ts";
import type { Split } from "./splitter.ts";

/** Returns whether either child is to be searched. Those of the last split never are. */
export type MakeSplit = (tree: GrowingTree, node: number, split: Split, isLast?: boolean) => boolean;

export interface Order {
  /** What a node's draw of features depends on. */
  keyOf(tree: GrowingTree, node: number): number;
  /** With a node's best split. */
  offer(tree: GrowingTree, node: number, split: Split): void;
  /** Once none of a tree's nodes waits. The tree is done if this leaves none to be searched. */
  choose(tree: GrowingTree, make: MakeSplit): void;
}

/** All of them, so nodes are numbered breadth first. */
export function byLevel(): Order {
  const offered: [node: number, split: Split][] = [];
  return {
    keyOf: (_, node) => node,
    offer: (_, node, split) => void offered.push([node, split]),
    choose(tree, make) {
      for (const [node, split] of offered.splice(0)) make(tree, node, split);
    },
  };
}

interface Offer {
  readonly node: number;
  readonly split: Split;
  readonly worth: number;
}

/**
 * The very tree that comes of splitting the best leaf each time, but in about as many passes as it has levels. It plays that
 * out on the splits that are known, and makes all that are taken, so that their children are searched together. Those that
 * better ones then push out are pruned. When all that are taken have been made, nothing unknown could have come before them.
 */
export class BestFirst implements Order {
  readonly #offers = new Map<GrowingTree, Map<number, Offer>>();

  /**
   * @param likelyWorth A guess at the least worth in the finished tree. Splits of less wait for as long as there are much
   * better ones, as counting their children would most likely be wasted. It changes no tree.
   */
  constructor(
    private readonly maxLeaves: number,
    private readonly likelyWorth: (tree: GrowingTree) => number,
  ) {}

  /** Its path, as its number depends on splits that may be pruned. */
  keyOf(tree: GrowingTree, node: number): number {
    return node === ROOT ? 0 : mix(this.keyOf(tree, tree.parents[node]) + (isLeftChild(node) ? 1 : 0x9e3779b9)) >>> 0;
  }

  offer(tree: GrowingTree, node: number, split: Split): void {
    const worth = split.gain * tree.weightOf(node);
    this.#offers.set(tree, (this.#offers.get(tree) ?? new Map()).set(node, { node, split, worth }));
  }

  choose(tree: GrowingTree, make: MakeSplit): void {
    const taken = this.#play(tree);
    const last = taken[this.maxLeaves - 2];
    for (let unmade = taken; ; ) {
      unmade = unmade.filter(({ node }) => !tree.tests[node]);
      if (unmade.length === 0) break;
      const best = unmade.reduce((most, { worth }) => Math.max(most, worth), 0);
      const likely = unmade.filter(({ worth }) => worth >= Math.min(this.likelyWorth(tree), best / 2));
      if (likely.filter((offer) => make(tree, offer.node, offer.split, offer === last)).length > 0) return;
    }
    const kept = new Set(taken.map(({ node }) => node));
    for (const node of tree.nodes) if (!kept.has(node)) tree.prune(node);
  }

  /** Of equal worths, the leaf that was made first wins. */
  #play(tree: GrowingTree): Offer[] {
    const [taken, rising]: Offer[][] = [[], []];
    const addLeaf = (node: number): void => {
      const offer = this.#offers.get(tree)?.get(node);
      if (offer) rising.splice(rising.findLastIndex(({ worth }) => worth < offer.worth) + 1, 0, offer);
    };
    addLeaf(ROOT);
    while (taken.length + 1 < this.maxLeaves && rising.length > 0) {
      const best = rising.pop() as Offer;
      taken.push(best);
      if (tree.tests[best.node]) for (const side of [0, 1]) addLeaf(tree.lefts[best.node] + side);
    }
    return taken;
  }
}
