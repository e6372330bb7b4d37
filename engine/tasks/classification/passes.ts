/** The workers' side of evaluating a classifier. Weights are rounded to a grid, so that no sum of them depends on partitioning. */

import { type Moments, momentsOf } from "../../columns/moments.ts";
import { countsBelow } from "../../columns/search.ts";
import { concatenateNumbers, indicesOf, pickNumbers } from "../../columns/select.ts";
import { sortedNumbers } from "../../columns/sort.ts";
import type { ExampleSets, Examples } from "../../examples/examples.ts";
import { predictorOf } from "../../learners/compiled.ts";
import type { Pass } from "../../passes/contract.ts";
import { addInto, mergePerPartition, type PerPartition } from "../../passes/sums.ts";
import { momentsOfWeights } from "../intervals.ts";
import type { Scoring } from "../task.ts";
import { classifyWith } from "./predictions.ts";
import { type Bins, ExactBins, emptyBins, withoutEmpty } from "./ranking.ts";
import type { ClassScores } from "./scores.ts";

/** Spark's floor on a probability in the log loss. */
export const LEAST_PROBABILITY = 1e-15;
/** Of a partition, enough to show how the loss varies. */
const SOME_ROWS = 5000;

function scoreRows(sets: ExampleSets, scoring: Scoring): Examples & ClassScores {
  const { split, shift } = scoring;
  const examples = sets.splits[split];
  const weights = examples.weights?.map((weight) => weight + shift - shift) ?? null;
  return { ...examples, weights, ...classifyWith(scoring, examples) };
}

export interface Tabulation {
  /** Weights by true class, then by predicted class. */
  confusion: Float64Array;
  /** The sum of the log loss, its moments in some rows, and those of the weights. */
  losses: PerPartition<{ sum: number; some: Moments; weights: Moments }>;
  /** With two classes and no `firstBins`, one bin for each distinct rank. */
  distinct: Bins;
  /** With two classes and `firstBins`, a first histogram of ranks. */
  histogram: Bins;
}

/** Equal bins over the ranks that most rows have, and then ever wider ones. Each step keeps the ranks' order as it rounds. */
function firstBinsOf(ranks: Float64Array, range: readonly [number, number], count: number): Int32Array {
  const tail = count / 8;
  const low = range[0];
  const high = range[1];
  const half = (high - low) / 2;
  const scale = (count - 2 * tail) / (high - low);
  const bins = new Int32Array(ranks.length);
  for (let row = 0; row < ranks.length; row++) {
    const rank = ranks[row];
    if (rank < low) bins[row] = (tail - 1) * (half / (half + (low - rank)));
    else if (rank < high) bins[row] = tail + (((rank - low) * scale) | 0);
    else bins[row] = count - 1 - (((tail - 1) * (half / (half + (rank - high)))) | 0);
  }
  return bins;
}

export const tabulatePass: Pass<ExampleSets, Scoring & { firstBins: number }, Tabulation> = {
  name: "tabulate-scores",
  async run(partitions, scoring) {
    const confusion = new Float64Array(scoring.schema.label.classes.length ** 2);
    const losses: Tabulation["losses"] = [];
    const histogram = emptyBins(scoring.firstBins);
    const { rankRange } = predictorOf(scoring.learner, "classification");
    const kept: Ranked[] = [];
    for await (const { data, index } of partitions) {
      const scored = scoreRows(data, scoring);
      const { ranks, classes, weights } = scored;
      addToConfusion(confusion, scored);
      losses.push({
        index,
        result: { sum: logLossOf(scored), some: someLogLosses(scored), weights: momentsOfWeights(scored) },
      });
      if (ranks && scoring.firstBins === 0) kept.push({ ranks, classes, weights });
      else if (ranks)
        addToBins(histogram, { ranks, classes, weights }, firstBinsOf(ranks, rankRange, scoring.firstBins));
    }
    return { confusion, losses, distinct: exactBins(kept), histogram };
  },
  merge: (left, right) => ({
    confusion: addInto(left.confusion, right.confusion),
    losses: mergePerPartition(left.losses, right.losses),
    distinct: interleave(left.distinct, right.distinct),
    histogram: overlay(left.histogram, right.histogram),
  }),
};

function addToConfusion(
  confusion: Float64Array,
  { classes, weights, probabilities, predictions }: Examples & ClassScores,
): void {
  for (let row = 0; row < classes.length; row++) {
    confusion[classes[row] * probabilities.length + predictions[row]] += weights ? weights[row] : 1;
  }
}

function logLossOf({ classes, weights, probabilities }: Examples & ClassScores): number {
  let loss = 0;
  // Unweighted rows share one logarithm, for as long as their product is safe from underflow.
  let product = 1;
  for (let row = 0; row < classes.length; row++) {
    product *= Math.max(probabilities[classes[row]][row], LEAST_PROBABILITY);
    if (!weights && product > 1e-280) continue;
    loss -= (weights ? weights[row] : 1) * Math.log(product);
    product = 1;
  }
  return loss - Math.log(product);
}

function someLogLosses({ rows, classes, weights, probabilities }: Examples & ClassScores): Moments {
  const spacing = Math.ceil(rows / SOME_ROWS);
  const some = new Float64Array(Math.min(rows, Math.ceil(rows / spacing)) || 0).map((_, at) => at * spacing);
  return momentsOf(
    some.map((row) => -Math.log(Math.max(probabilities[classes[row]][row], LEAST_PROBABILITY))),
    some.map((row) => spacing * (weights ? weights[row] : 1)),
  );
}

interface Ranked {
  ranks: Float64Array;
  classes: Uint8Array;
  weights: Float64Array | null;
}

/** @param bins Each row's, or -1 to leave it out. */
function addToBins(
  { low, high, positive, negative }: Bins,
  { ranks, classes, weights }: Ranked,
  bins: Int32Array,
): void {
  for (let row = 0; row < ranks.length; row++) {
    const rank = ranks[row];
    const bin = bins[row];
    const weight = weights ? weights[row] : 1;
    if (bin < 0 || weight === 0) continue;
    positive[bin] += weight * classes[row];
    negative[bin] += weight * (1 - classes[row]);
    if (rank < low[bin]) low[bin] = rank;
    if (rank > high[bin]) high[bin] = rank;
  }
}

function exactBins(parts: readonly Ranked[]): Bins {
  const [negatives, positives] = [0, 1].map((label) =>
    sortedNumbers(concatenateNumbers(parts.map(({ ranks, classes }) => pickNumbers(ranks, indicesOf(classes, label))))),
  );
  const counted = countRanks(negatives, positives);
  if (!parts[0]?.weights) return counted;
  const weighed = emptyBins(counted.low.length);
  for (const part of parts)
    addToBins(weighed, part, countsBelow(counted.low, part.ranks, new Int32Array(part.ranks.length)));
  // A rank that only rows of weight zero have is no point of a curve.
  return withoutEmpty(weighed);
}

/** Of two rising lists. */
function countRanks(negatives: Float64Array, positives: Float64Array): Bins {
  const bins = new ExactBins(negatives.length + positives.length);
  for (let i = 0, j = 0; i < negatives.length || j < positives.length; ) {
    if (j === positives.length || (i < negatives.length && negatives[i] <= positives[j]))
      bins.add(negatives[i++], 0, 1);
    else bins.add(positives[j++], 1, 0);
  }
  return bins.finish();
}

function interleave(left: Bins, right: Bins): Bins {
  const bins = new ExactBins(left.low.length + right.low.length);
  for (let i = 0, j = 0; i < left.low.length || j < right.low.length; ) {
    const isLeft = j === right.low.length || (i < left.low.length && left.low[i] <= right.low[j]);
    if (isLeft) bins.add(left.low[i], left.positive[i], left.negative[i++]);
    else bins.add(right.low[j], right.positive[j], right.negative[j++]);
  }
  return bins.finish();
}

function overlay(left: Bins, right: Bins): Bins {
  for (let bin = 0; bin < left.low.length; bin++) {
    left.low[bin] = Math.min(left.low[bin], right.low[bin]);
    left.high[bin] = Math.max(left.high[bin], right.high[bin]);
    left.positive[bin] += right.positive[bin];
    left.negative[bin] += right.negative[bin];
  }
  return left;
}

/** Rising, disjoint ranges of ranks, each to be cut into `parts` equal bins. */
export interface Refinement {
  readonly low: Float64Array;
  readonly high: Float64Array;
  readonly parts: number;
}

function finerBinsOf(ranks: Float64Array, { low, high, parts }: Refinement): Int32Array {
  const bins = countsBelow(high, ranks, new Int32Array(ranks.length));
  for (let row = 0; row < ranks.length; row++) {
    const range = bins[row];
    bins[row] = -1;
    if (range === low.length || ranks[row] < low[range]) continue;
    const share = (ranks[row] - low[range]) / (high[range] - low[range]);
    bins[row] = range * parts + Math.min(parts - 1, (share * parts) | 0);
  }
  return bins;
}

export const refinePass: Pass<ExampleSets, Scoring & Refinement, Bins> = {
  name: "refine-ranks",
  async run(partitions, request) {
    const bins = emptyBins(request.low.length * request.parts);
    for await (const { data } of partitions) {
      const ranked = scoreRows(data, request) as Ranked;
      addToBins(bins, ranked, finerBinsOf(ranked.ranks, request));
    }
    return bins;
  },
  merge: overlay,
};
