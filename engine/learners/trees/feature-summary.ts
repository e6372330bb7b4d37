/** The one pass before any tree grows: where each numeric feature may be split, and the scale of a numeric label. */

import { weightsByCode } from "../../columns/counts.ts";
import { TRAIN } from "../../columns/frame.ts";
import { type Moments, mergeMoments, momentsOf, NO_MOMENTS } from "../../columns/moments.ts";
import { concatenateNumbers, pickNumbers } from "../../columns/select.ts";
import { type SparseRows, selectSparse } from "../../columns/sparse.ts";
import type { ExampleSets, Examples } from "../../examples/examples.ts";
import { bitsAtPlaces } from "../../examples/places.ts";
import type { Cluster } from "../../passes/contract.ts";
import { perPartitionPass, resultsOf, total } from "../../passes/sums.ts";
import { bitsFor, toFraction } from "../../random.ts";
import type { TrainingSet } from "../trainer.ts";
import { type Binning, binningOf } from "./bins.ts";
import type { TreeParameters } from "./schema.ts";
import { midpointsOf, sparseSamples, thresholdsOf } from "./thresholds.ts";

/** Spark's sample has 10,000 rows, or maxBins squared. */
const LEAST_SAMPLE = 20_000;
const MOST_SAMPLE = 200_000;
/** Of two weights, that a 32-bit float still holds. */
const WIDEST_RATIO = 1e30;

interface FeatureSummary {
  /** For each numeric feature, its distinct values if there are at most maxBins, so that no rare one is missed. */
  distinct: (number[] | null)[];
  /** For each numeric feature, its values in the sampled rows. */
  samples: Float64Array[];
  /** In place of those two. */
  sparse?: SparseRows;
  sampleWeights: Float64Array | null;
  sampleLabels: Float64Array;
  label: Moments;
  classWeights: number[];
}

export const featureSummaryPass = perPartitionPass<
  ExampleSets,
  { maxBins: number; seed: number; share: number; classCount: number },
  FeatureSummary
>("trees-summary", ({ data }, { maxBins, seed, share, classCount }) => {
  const { rows, numeric, sparse, weights, targets, classes } = data.splits[TRAIN];
  const sampled = sampleOf(data.splits[TRAIN], seed, share);
  return {
    distinct: numeric.map(({ values }) => distinctUpTo(values, maxBins)),
    samples: numeric.map(({ codes, values }) =>
      pickNumbers(values, codes ? sampled.map((row) => codes[row]) : sampled),
    ),
    sparse: sparse && selectSparse(sparse, sampled, []),
    sampleLabels: targets ? pickNumbers(targets, sampled) : new Float64Array(0),
    sampleWeights: weights && pickNumbers(weights, sampled),
    label: targets ? momentsOf(targets, weights ?? new Float64Array(rows).fill(1)) : NO_MOMENTS,
    classWeights: [...weightsByCode(classes, classCount, weights)],
  };
});

function sampleOf({ places }: Examples, seed: number, share: number): Uint32Array {
  const bits = bitsAtPlaces(places, bitsFor(seed, "bins"));
  const rows: number[] = [];
  for (let row = 0; row < bits.length; row++) if (toFraction(bits[row]) < share) rows.push(row);
  return Uint32Array.from(rows);
}

function distinctUpTo(values: Iterable<number>, limit: number): number[] | null {
  const distinct = new Set<number>();
  for (const value of values) if (!Number.isNaN(value) && distinct.add(value).size > limit) return null;
  return [...distinct];
}

export interface Summary {
  readonly binning: Binning;
  readonly label: Moments;
  /** In regression, with weights relative to the median. */
  readonly labelSample: { values: Float64Array; weights: Float64Array };
  readonly classWeights: number[];
  readonly totalWeight: number;
  /** Of the sampled rows that have any. */
  readonly medianWeight: number;
}

export async function summarizeFeatures(
  cluster: Cluster,
  data: TrainingSet,
  { maxBins, seed }: Pick<TreeParameters, "maxBins" | "seed">,
): Promise<Summary> {
  const { classes } = data.schema.label;
  const share = Math.min(MOST_SAMPLE, Math.max(LEAST_SAMPLE, maxBins * maxBins)) / data.rows;
  const summaries = resultsOf(
    await cluster.run(featureSummaryPass, data.examples, { maxBins, seed, share, classCount: classes.length }),
  );
  const sampled = concatenateNumbers(summaries.flatMap(({ sampleWeights }) => sampleWeights ?? []));
  const rising = sampled.filter((weight) => weight > 0).sort();
  const medianWeight = Math.max(rising[rising.length >> 1] ?? data.largestWeight, data.largestWeight / WIDEST_RATIO);
  const mostWeight = binWeight(relativeTo(medianWeight, rising), maxBins);
  const weights = data.schema.weight === null ? null : relativeTo(medianWeight, sampled);
  const capped = weights?.map((weight) => Math.min(weight, mostWeight));
  const { numeric } = data.schema.features;
  const sparse = summaries.flatMap((summary) => summary.sparse ?? []);
  const thresholds = data.isSparse
    ? sparseSamples(sparse, numeric.length, capped).map((sample) => thresholdsOf(sample, maxBins))
    : numeric.map((_, feature) => {
        const parts = summaries.map(({ distinct }) => distinct[feature]);
        const all = parts.includes(null) ? null : distinctUpTo((parts as number[][]).flat(), maxBins);
        if (all) return midpointsOf(Float64Array.from(all).sort());
        const values = concatenateNumbers(summaries.map(({ samples }) => samples[feature]));
        return thresholdsOf({ values, weights: capped }, maxBins);
      });
  const labels = concatenateNumbers(summaries.map(({ sampleLabels }) => sampleLabels));
  const labelSample = { values: labels, weights: weights ?? labels.map(() => 1) };
  const label = summaries.map(({ label }) => label).reduce(mergeMoments);
  const classWeights = classes.map((_, k) => total(summaries.map(({ classWeights }) => classWeights[k])));
  return {
    ...{ binning: binningOf(thresholds, data.schema.features), label, labelSample, classWeights },
    totalWeight: label.weight + total(classWeights),
    medianWeight,
  };
}

/** Rounded to 24 bits, so that nothing shows of a constant that all the weights were multiplied by. */
export function relativeTo(medianWeight: number, weights: Float64Array): Float64Array {
  return weights.map((weight) => Math.fround(weight / medianWeight));
}

/** What a bin weighs once each row that is heavier has one to itself. Such a row counts for no more. */
function binWeight(rising: Float64Array, maxBins: number): number {
  let sum = 0;
  const sums = rising.map((weight) => (sum += weight));
  for (let last = rising.length - 1, bins = maxBins; last >= 0; last--, bins--) {
    if (rising[last] <= sums[last] / bins) return sums[last] / bins;
  }
  return Infinity;
}
