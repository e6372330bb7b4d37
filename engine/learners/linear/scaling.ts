/**
 * The coordinates that solvers work in. A term's value there is (x - centre) / scale, with a mean
 * square of 1, and its variable is scale * coefficient. The data itself is never rewritten.
 *
 * Only numeric features are centred, and only where an intercept can absorb the shift. Levels and sparse features
 * keep their zeros.
 */

import type { Codes } from "../../columns/column.ts";
import { weightsByCode } from "../../columns/counts.ts";
import { TRAIN } from "../../columns/frame.ts";
import { isConstant, type Moments, mergeMoments, momentsOf, NO_MOMENTS } from "../../columns/moments.ts";
import { KeelfitError, quote } from "../../errors.ts";
import type { ExampleSets } from "../../examples/examples.ts";
import type { Cluster } from "../../passes/contract.ts";
import { constant } from "../../passes/parameters.ts";
import {
  addInto,
  gridShift,
  mergePerPartition,
  mergingPass,
  type PerPartition,
  resultsOf,
  total,
} from "../../passes/sums.ts";
import type { Blend } from "../../solvers/mixing.ts";
import type { TrainingSet } from "../trainer.ts";
import { sparseMoments } from "./sparse-moments.ts";
import { FIRST_NUMERIC, INTERCEPT, type Terms, termsOf } from "./terms.ts";

/** Every array has one value for each term. */
export interface Scaling {
  readonly terms: Terms;
  readonly weight: number;
  /** Rows that weigh anything. */
  readonly observations: number;
  /** What an unbiased variance divides by. */
  readonly freedom: number;
  /** In regression, the one weight of all the rows. */
  readonly classWeights: Float64Array;
  /** In regression. */
  readonly label: Moments;
  readonly centres: Float64Array;
  /** 1 / scale, or 0 for a constant feature, which takes no part in the fit. */
  readonly factors: Float64Array;
  /** The sample standard deviation, as Spark's penalty uses it. */
  readonly deviations: Float64Array;
  /** The mean, and the largest size, of the term's scaled value. */
  readonly means: Float64Array;
  readonly reach: Float64Array;
  /** The mean, least and greatest of the term itself. */
  readonly unscaled: Record<"means" | "lows" | "highs", Float64Array>;
  /** For each categorical column, what `factors` would hold for its reference level. */
  readonly referenceFactors: Float64Array;
  /** In rising order, the numeric terms whose scaled value is replaced by a blend of several. See blend-search.ts. */
  readonly blends: readonly Blend[];
}

/** What workers need of a scaling. */
export type Coordinates = Pick<Scaling, "terms" | "centres" | "factors" | "referenceFactors" | "blends">;

export function coordinatesOf({ terms, centres, factors, referenceFactors, blends }: Scaling): Coordinates {
  return { terms, centres: constant(centres), factors: constant(factors), referenceFactors, blends };
}

/** About the root mean square of the term itself. */
export function magnitudeOf({ unscaled, deviations }: Scaling, term: number): number {
  return Math.sqrt(unscaled.means[term] * unscaled.means[term] + deviations[term] * deviations[term]);
}

interface Shape {
  levelCounts: number[];
  classCount: number;
  shift: number;
}

interface Summary {
  partitions: PerPartition<{ numeric: Moments[]; label: Moments; squaredWeight: number; observations: number }>;
  /** On a grid: the weight of each class, then of each level of each column. */
  weights: Float64Array;
}

export const summaryPass = mergingPass<ExampleSets, Shape, Summary>(
  "linear-summary",
  ({ data, index }, { levelCounts, classCount, shift }) => {
    const { rows, numeric, categorical, classes, targets, weights } = data.splits[TRAIN];
    const tallies = new Map<Codes, Float64Array>();
    const sizes = (codes: Codes, entries: number): Float64Array => {
      const sums = tallies.get(codes) ?? weightsByCode(codes, entries, weights);
      tallies.set(codes, sums);
      return sums;
    };
    const sums = new Float64Array(classCount + total(levelCounts));
    sums.set(sizes(targets ? new Uint8Array(rows) : classes, classCount).map((weight) => weight + shift - shift));
    let first = classCount;
    for (const [column, { codes, levels }] of categorical.entries()) {
      for (const [entry, weight] of sizes(codes, levels.length).entries()) {
        sums[first + levels[entry]] += weight + shift - shift;
      }
      first += levelCounts[column];
    }
    const result = {
      numeric: numeric.map(({ codes, values }) => momentsOf(values, codes ? sizes(codes, values.length) : weights)),
      label: targets ? momentsOf(targets, weights) : NO_MOMENTS,
      squaredWeight: weights ? weights.reduce((sum, weight) => sum + weight * weight, 0) : rows,
      observations: weights ? weights.reduce((count, weight) => count + Number(weight > 0), 0) : rows,
    };
    return { partitions: [{ index, result }], weights: sums };
  },
  (left, right) => ({
    partitions: mergePerPartition(left.partitions, right.partitions),
    weights: addInto(left.weights, right.weights),
  }),
);

export async function measureScaling(cluster: Cluster, data: TrainingSet, fitIntercept: boolean): Promise<Scaling> {
  const { features, label } = data.schema;
  const levelCounts = features.categorical.map(({ levels }) => levels.length);
  const classCount = Math.max(1, label.classes.length);
  const shift = gridShift(data.rows * data.largestWeight);
  const summary = await cluster.run(summaryPass, data.examples, { levelCounts, classCount, shift });
  const partitions = resultsOf(summary.partitions);
  const classWeights = summary.weights.slice(0, classCount);
  const weight = total(classWeights);
  // Spark's unbiased variance under weights divides by this, which is n - 1 when all are 1.
  const freedom = weight - total(partitions.map(({ squaredWeight }) => squaredWeight)) / weight;
  if (!(freedom > 0 && freedom < Infinity)) {
    throw new KeelfitError(
      "data",
      "The weights are too large, too small or too unequal to add up. Bring them nearer to 1.",
    );
  }

  if (classWeights.includes(0)) {
    const problem = `Training rows of the label ${quote(label.classes[classWeights.indexOf(0)].spelling)} weigh next to nothing, or a fold leaves none`;
    throw new KeelfitError("data", `${problem}. Bring the weights nearer to 1, or filter out so rare a label.`);
  }

  const terms = termsOf(features);
  const [centres, factors, deviations, means, reach] = Array.from({ length: 5 }, () => new Float64Array(terms.count));
  const unscaled = { means: means.slice(), lows: means.slice(), highs: means.slice() };
  const describe = (term: number, { mean, squares, min, max }: Omit<Moments, "weight">, centre: number): void => {
    unscaled.means[term] = mean;
    unscaled.lows[term] = min;
    unscaled.highs[term] = max;
    if (!(squares > 0) || isConstant({ min, max })) return;
    centres[term] = centre;
    factors[term] = 1 / Math.sqrt(squares / weight + (mean - centre) * (mean - centre));
    deviations[term] = Math.sqrt(squares / freedom);
    means[term] = (mean - centre) * factors[term];
    reach[term] = Math.max(max - centre, centre - min) * factors[term];
  };
  factors[INTERCEPT] = means[INTERCEPT] = reach[INTERCEPT] = 1;
  const sparse = data.isSparse ? await sparseMoments(cluster, data, weight) : undefined;
  for (const [feature, name] of features.numeric.entries()) {
    const ofSparse = sparse?.(feature);
    const moments = ofSparse ?? partitions.map(({ numeric }) => numeric[feature]).reduce(mergeMoments);
    if (!Number.isFinite(moments.squares + moments.mean * moments.mean)) {
      throw new KeelfitError(
        "data",
        `Feature ${quote(name)} has values too large to square. Derive a smaller one, such as its logarithm.`,
      );
    }
    describe(FIRST_NUMERIC + feature, moments, fitIntercept && !ofSparse?.hasZeros ? moments.mean : 0);
  }
  let next = classCount;
  const referenceFactors = Float64Array.from(terms.levelRuns, ({ first, count }) => {
    const levelWeights = summary.weights.subarray(next, next + count + 1);
    next += count + 1;
    const whole = total(levelWeights);
    for (let level = 0; level < count; level++) {
      const share = levelWeights[level] / whole;
      describe(first + level, { mean: share, squares: weight * share * (1 - share), min: 0, max: 1 }, 0);
    }
    return levelWeights[count] > 0 ? Math.sqrt(whole / levelWeights[count]) : 0;
  });
  const ofLabel = partitions.map((part) => part.label).reduce(mergeMoments);
  return {
    terms,
    weight,
    observations: total(partitions.map(({ observations }) => observations)),
    freedom,
    classWeights,
    label: ofLabel,
    centres,
    factors,
    deviations,
    means,
    reach,
    unscaled,
    referenceFactors,
    blends: [],
  };
}
