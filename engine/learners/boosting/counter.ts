/** A round's histograms. Of two siblings only the smaller is counted, and the other's are their parent's less that one's. */
import type { Address } from "../../kernels/workspace.ts";
import type { RunPass } from "../../passes/contract.ts";
import { resultsOf } from "../../passes/sums.ts";
import { type Binning, cellsOf } from "../trees/bins.ts";
import type { Counter, Outcome, Search, Waiting } from "../trees/grow.ts";
import { type GrowingTree, isLeftChild, siblingOf } from "../trees/growing-tree.ts";
import type { Histograms } from "../trees/splitter.ts";
import type { GradientCriterion } from "./criterion.ts";
import { programOf } from "./descent.ts";
import type { Shelf } from "./histograms.ts";
import { levelPass } from "./level-pass.ts";
import { type Means, meansOf } from "./losses.ts";
import type { Boosted } from "./stages.ts";

/** 32 MB of histograms for each thread, however deep the trees. */
const CELLS_PER_PASS = 1 << 21;
/** Beyond it a node's histograms are not kept, and both its children are counted. */
const MOST_KEPT_BYTES = 256 << 20;

export interface Counting {
  readonly binning: Binning;
  readonly criterion: GradientCriterion;
  readonly shelf: Shelf;
  readonly parameters: { readonly maxDepth: number };
}

/** A node to count, with those that wait on it, and their parent's histograms if those were kept. */
interface Request {
  readonly counted: Waiting;
  readonly wanted: Waiting[];
  readonly parent?: Address;
}

export class GradientCounter implements Counter {
  /** Before this round. They come with its first pass, which saves them a round trip. */
  means: Means | undefined;
  /** For each tree, the histograms of nodes whose children may yet be searched. */
  readonly #kept: Map<GrowingTree, Map<number, Address>>;
  /** The last node's, which are every node's unless they draw their features. */
  #drawn: Pick<Histograms, "features" | "firsts"> | undefined;

  constructor(
    private readonly runPass: RunPass<Boosted>,
    private readonly trees: readonly GrowingTree[],
    private readonly counting: Counting,
  ) {
    this.#kept = new Map(trees.map((tree) => [tree, new Map()]));
    counting.shelf.freeAll();
  }

  async search(search: Search, first: number): Promise<Outcome[]> {
    const { binning, shelf } = this.counting;
    const requests = this.#requestsFrom(search.waiting, first);
    const trees = this.trees.flatMap((tree, margin) => {
      const nodes = requests.flatMap(({ counted }) => (counted.tree === tree ? counted.node : []));
      return nodes.length > 0 ? { margin, program: programOf(tree, binning), nodes: Int32Array.from(nodes) } : [];
    });
    const sum = await this.runPass(levelPass, { trees, cells: shelf.cells, wantsLosses: !this.means });
    this.means ??= meansOf(resultsOf(sum.losses));

    return requests.flatMap(({ counted, wanted, parent }, at) => {
      const own = shelf.unpack(sum.parts.map((part) => part[at]));
      if (parent !== undefined) shelf.subtract(parent, own);
      const unused = new Set(parent === undefined ? [own] : [own, parent]);
      const outcomes = wanted.map((one) => {
        const slot = one.node === counted.node ? own : (parent as Address);
        const outcome = this.#judge(search, one, slot);
        if (outcome.split && this.#keep(one, slot)) unused.delete(slot);
        return outcome;
      });
      for (const slot of unused) shelf.free(slot);
      return outcomes;
    });
  }

  #requestsFrom(waiting: readonly Waiting[], first: number): Request[] {
    const requests: Request[] = [];
    for (let at = first; at < waiting.length; ) {
      if (requests.length > 0 && this.counting.shelf.cells * (requests.length + 1) > CELLS_PER_PASS) break;
      const { tree, node } = waiting[at];
      const parent = this.#kept.get(tree)?.get(tree.parents[node]);
      const isPair = parent !== undefined && waiting[at + 1]?.tree === tree && waiting[at + 1].node === siblingOf(node);
      const wanted = waiting.slice(at, at + (isPair ? 2 : 1));
      requests.push({ counted: { tree, node: parent === undefined ? node : smallerOf(tree, node) }, wanted, parent });
      at += wanted.length;
    }
    return requests;
  }

  #judge({ featuresOf, judge }: Search, wanted: Waiting, slot: Address): Outcome {
    const { binning, criterion, shelf } = this.counting;
    const [features, { firstCells }] = [featuresOf(wanted), cellsOf(binning)];
    if (features !== this.#drawn?.features) {
      this.#drawn = { features, firsts: features.map((feature) => criterion.size * firstCells[feature]) };
    }
    return judge(wanted, {
      features,
      firsts: this.#drawn.firsts,
      cells: shelf.workspace.doubles(slot, criterion.size * shelf.cells),
      screenFor: (searched) => criterion.screenFor(searched, shelf.workspace.kernels, binning),
    });
  }

  #keep({ tree, node }: Waiting, slot: Address): boolean {
    const { parameters, shelf } = this.counting;
    if (tree.depthOf(node) + 1 >= parameters.maxDepth || shelf.bytesInUse > MOST_KEPT_BYTES) return false;
    this.#kept.get(tree)?.set(node, slot);
    return true;
  }
}

/** Of a node and its sibling. */
function smallerOf(tree: GrowingTree, node: number): number {
  const left = isLeftChild(node) ? node : siblingOf(node);
  return left + Number(tree.rowsOf(left + 1) < tree.rowsOf(left));
}
