import { TRAIN } from "../../columns/frame.ts";
import type { ExampleSets, Examples } from "../../examples/examples.ts";
import { Workspace } from "../../kernels/workspace.ts";
import type { Partition, Pass, Stage } from "../../passes/contract.ts";
import { addInto } from "../../passes/sums.ts";
import type { Bagging } from "./bagging.ts";
import { type Binned, type Binning, binFeatures } from "./bins.ts";
import { MOST_BLOCK_ROWS } from "./blocks.ts";
import type { Program } from "./program.ts";
import { Walker } from "./walker.ts";

export interface BinnedSets extends ExampleSets {
  /** The training rows' features. */
  readonly binned: Binned;
}

export const binStage: Stage<ExampleSets, Binning, BinnedSets> = {
  name: "trees-bin",
  keepsInput: true,
  apply: (sets, binning) => ({ ...sets, binned: binFeatures(sets.splits[TRAIN], binning) }),
};

/**
 * What a bin holds. In classification, the weight of each class. In regression, the weight, then the
 * weighted sum of (label - centre). With row weights, the number of rows comes last.
 */
export interface Statistics {
  /** 0 in regression. */
  readonly classCount: number;
  readonly weighted: boolean;
  /** Values in a bin. */
  readonly size: number;
  readonly centre: number;
  /** The grids for weights, and for weighted labels. */
  readonly weightShift: number;
  readonly labelShift: number;
}

export interface HistogramRequest {
  readonly program: Program;
  readonly bagging: Bagging | undefined;
  readonly statistics: Statistics;
  readonly cells: number;
  /** If the rows are sparse, the number of bins in all the features, and otherwise 0. */
  readonly sparseBins: number;
}

const OWN_CLASS = -1;
/** A row is in a bag at most eight times, so no 32-bit count of this many overflows. */
const MOST_COUNTED_ROWS = 2 ** 28;

/** Not the thread's shared workspace: the histograms outlast the loading of a partition, which uses that. */
let workspace: Workspace | undefined;

export const histogramPass: Pass<BinnedSets, HistogramRequest, Float64Array> = {
  name: "trees-histograms",
  run: (partitions, request) =>
    request.statistics.classCount > 0 && !request.statistics.weighted
      ? countRows(partitions, request)
      : sumRows(partitions, request),
  merge: addInto,
};

type Partitions = AsyncIterable<Partition<BinnedSets>>;

function walkerFor({ program, bagging }: HistogramRequest): { space: Workspace; walker: Walker } {
  workspace = (workspace ?? new Workspace()).reset();
  return { space: workspace, walker: new Walker(workspace, program, bagging && { bagging, outside: false }) };
}

async function countRows(partitions: Partitions, request: HistogramRequest): Promise<Float64Array> {
  const { space, walker } = walkerFor(request);
  const address = space.allocate(4 * request.cells);
  space.kernels.setHistograms(address, request.statistics.size, 0, 0, space.allocate(4 * request.sparseBins));
  const histograms = new Float64Array(request.cells);
  let uncollected = 0;
  const collect = (): void => {
    const counts = new Uint32Array(space.u8.buffer, address, request.cells);
    addInto(histograms, counts);
    counts.fill(0);
    uncollected = 0;
  };
  for await (const { data } of partitions) {
    walker.run({ ...data.splits[TRAIN], binned: data.binned }, (_, count, walk) => {
      if (uncollected + count > MOST_COUNTED_ROWS) collect();
      uncollected += count;
      walk();
    });
  }
  collect();
  return histograms;
}

async function sumRows(partitions: Partitions, request: HistogramRequest): Promise<Float64Array> {
  const { statistics, cells } = request;
  const { classCount, weighted, size } = statistics;
  const { space, walker } = walkerFor(request);
  const sums = space.allocate(8 * cells);
  const weights = weighted ? space.reserve(8 * MOST_BLOCK_ROWS) : 0;
  const labels = classCount === 0 ? space.reserve(8 * MOST_BLOCK_ROWS) : 0;
  const amounts = [
    ...(classCount > 0 ? [weights, OWN_CLASS] : [weights, 0, labels, 1]),
    ...(weighted ? [0, size - 1] : []),
  ];
  const wanted = space.allocate(4 * request.sparseBins);
  space.kernels.setHistograms(sums, size, space.copy(Int32Array.from(amounts)), amounts.length / 2, wanted);

  for await (const { data } of partitions) {
    const examples = data.splits[TRAIN];
    walker.run({ ...examples, binned: data.binned }, (first, count, walk) => {
      if (weights) roundWeights(space.doubles(weights, count), examples, first, statistics);
      if (labels) roundLabels(space.doubles(labels, count), examples, first, statistics);
      walk();
    });
  }
  return space.doubles(sums, cells).slice();
}

function roundWeights(block: Float64Array, { weights }: Examples, first: number, { weightShift }: Statistics): void {
  for (let row = 0; row < block.length; row++) {
    block[row] = (weights as Float64Array)[first + row] + weightShift - weightShift;
  }
}

function roundLabels(block: Float64Array, { weights, targets }: Examples, first: number, statistics: Statistics): void {
  const { centre, weightShift, labelShift } = statistics;
  for (let row = 0; row < block.length; row++) {
    const weight = weights ? weights[first + row] + weightShift - weightShift : 1;
    block[row] = weight * ((targets as Float64Array)[first + row] - centre) + labelShift - labelShift;
  }
}
