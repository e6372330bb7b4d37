/** A forest's histograms. Siblings draw different features, so each node is counted, and only in those that it drew. */
import type { Dataset, DriverContext } from "../../passes/contract.ts";
import type { Bagging } from "./bagging.ts";
import { type Binning, cellsOf } from "./bins.ts";
import type { Counter, Outcome, Search, Waiting } from "./grow.ts";
import { isLeftChild, ROOT } from "./growing-tree.ts";
import { type BinnedSets, histogramPass, type Statistics } from "./histogram-pass.ts";
import { type Program, ProgramBuilder, type Test } from "./program.ts";
import type { ForestParameters } from "./schema.ts";

/** 32 MB of histograms for each thread, however deep the trees. */
const CELLS_PER_PASS = 1 << 22;

export interface Counted {
  readonly examples: Dataset<BinnedSets>;
  readonly binning: Binning;
  readonly bagging: Bagging | undefined;
  readonly statistics: Statistics;
  readonly parameters: ForestParameters;
}

interface Requested extends Waiting {
  readonly features: readonly number[];
  /** Where the histogram of each of them starts. */
  readonly firsts: readonly number[];
}

export class ForestCounter implements Counter {
  constructor(
    private readonly context: Pick<DriverContext, "remember">,
    private readonly counted: Counted,
    private readonly isSparse = false,
    private readonly cellsPerPass = CELLS_PER_PASS,
  ) {}

  search({ waiting, featuresOf, judge }: Search, first: number): Promise<Outcome[]> {
    const { examples, binning, bagging, statistics, parameters } = this.counted;
    const requested: Requested[] = [];
    let cells = 0;
    for (let at = first; at < waiting.length; at++) {
      const features = featuresOf(waiting[at]);
      const needed = features.reduce((bins, feature) => bins + binning.binCounts[feature], 0) * statistics.size;
      if (cells > 0 && cells + needed > this.cellsPerPass) break;
      const firsts = features.map((feature) => {
        const start = cells;
        cells += binning.binCounts[feature] * statistics.size;
        return start;
      });
      requested.push({ ...waiting[at], features, firsts });
    }
    const sparseBins = this.isSparse ? cellsOf(binning).firstCells[binning.binCounts.length] : 0;
    const request = { program: programFor(requested, binning), bagging, statistics, cells, sparseBins };
    // A checkpoint keeps the splits, which are far smaller than the histograms.
    return this.context.remember(["splits", examples, request, parameters], async (cluster) => {
      const sums = await cluster.run(histogramPass, examples, request);
      return requested.map((node) => judge(node, { features: node.features, firsts: node.firsts, cells: sums }));
    });
  }
}

/**
 * The requested nodes and the paths down to them, and nothing else: other rows leave at the first split that
 * they can.
 */
function programFor(requested: readonly Requested[], binning: Binning): Program {
  const builder = new ProgramBuilder(binning);
  const built = new Map<number, number>();
  for (const [i, { tree, node, features, firsts }] of requested.entries()) {
    if (tree !== requested[i - 1]?.tree) built.clear();
    let [child, childAt, isNew] = [node, builder.count(features, firsts), true];
    while (isNew && child !== ROOT) {
      const parent = tree.parents[child];
      isNew = !built.has(parent);
      const parentAt = built.get(parent) ?? builder.split(tree.tests[parent] as Test);
      built.set(parent, parentAt);
      builder.attach(parentAt, isLeftChild(child), childAt);
      [child, childAt] = [parent, parentAt];
    }
    if (isNew) builder.root(tree.index, childAt);
  }
  return builder.build();
}
