/** What is found before any tree grows: where each numeric feature may be split, and the scale of a numeric label. */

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
/** Features are sampled a few at a time, so that the driver holds no more than this of a wide table. */
const VALUES_PER_PASS = 1 << 19;
/** Of two weights, that a 32-bit float still holds. */
const WIDEST_RATIO = 1e30;

interface Sampling {
  readonly seed: number;
  readonly share: number;
}

interface RowSummary {
  sparse?: SparseRows;
  sampleWeights: Float64Array | null;
  sampleLabels: Float64Array;
  label: Moments;
  classWeights: number[];
}

const rowSummaryPass = perPartitionPass<ExampleSets, Sampling & { classCount: number }, RowSummary>(
  "trees-summary",
  ({ data }, { classCount, ...sampling }) => {
    const { sparse, weights, targets, classes } = data.splits[TRAIN];
    const sampled = sampleOf(data.splits[TRAIN], sampling);
    return {
      sparse: sparse && selectSparse(sparse, sampled, []),
      sampleLabels: targets ? pickNumbers(targets, sampled) : new Float64Array(0),
      sampleWeights: weights && pickNumbers(weights, sampled),
      label: targets ? momentsOf(targets, weights) : NO_MOMENTS,
      classWeights: [...weightsByCode(classes, classCount, weights)],
    };
  },
);

interface FeatureSample {
  /** If there are at most maxBins, so that no rare one is missed. */
  distinct: number[] | null;
  /** In the sampled rows. */
  values: Float64Array;
}

const featureSamplePass = perPartitionPass<
  ExampleSets,
  Sampling & { maxBins: number; first: number; end: number },
  FeatureSample[]
>("trees-sample", ({ data }, { maxBins, first, end, ...sampling }) => {
  const sampled = sampleOf(data.splits[TRAIN], sampling);
  return data.splits[TRAIN].numeric.slice(first, end).map(({ codes, values }) => ({
    distinct: distinctUpTo(values, maxBins),
    values: pickNumbers(values, codes ? sampled.map((row) => codes[row]) : sampled),
  }));
});

export const summaryPasses = [rowSummaryPass, featureSamplePass];

/** For as long as the examples are. It is asked for again by each pass, and costs a hash of every row. */
const samples = new WeakMap<Examples, Sampling & { rows: Uint32Array }>();

function sampleOf(examples: Examples, { seed, share }: Sampling): Uint32Array {
  const known = samples.get(examples);
  if (known?.seed === seed && known.share === share) return known.rows;
  const bits = bitsAtPlaces(examples.places, bitsFor(seed, "bins"));
  const sampled: number[] = [];
  for (let row = 0; row < bits.length; row++) if (toFraction(bits[row]) < share) sampled.push(row);
  const rows = Uint32Array.from(sampled);
  samples.set(examples, { seed, share, rows });
  return rows;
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
  const size = Math.min(MOST_SAMPLE, Math.max(LEAST_SAMPLE, maxBins * maxBins));
  const sampling = { seed, share: size / data.rows };
  const summaries = resultsOf(
    await cluster.run(rowSummaryPass, data.examples, { ...sampling, classCount: classes.length }),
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
    : [];
  while (thresholds.length < numeric.length) {
    const first = thresholds.length;
    const end = first + Math.ceil(VALUES_PER_PASS / Math.min(size, data.rows));
    const parts = resultsOf(await cluster.run(featureSamplePass, data.examples, { ...sampling, maxBins, first, end }));
    for (const at of parts[0].keys()) {
      thresholds.push(
        thresholdsFrom(
          parts.map((part) => part[at]),
          capped,
          maxBins,
        ),
      );
    }
  }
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

function thresholdsFrom(
  parts: readonly FeatureSample[],
  weights: Float64Array | undefined,
  maxBins: number,
): Float64Array {
  const lists = parts.map(({ distinct }) => distinct);
  const all = lists.includes(null) ? null : distinctUpTo((lists as number[][]).flat(), maxBins);
  if (all) return midpointsOf(Float64Array.from(all).sort());
  return thresholdsOf({ values: concatenateNumbers(parts.map(({ values }) => values)), weights }, maxBins);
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
