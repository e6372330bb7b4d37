/** Where a numeric feature may be split, from a sample of its values. */
import { sortedNumbers } from "../../columns/sort.ts";
import type { SparseRows } from "../../columns/sparse.ts";
import { total } from "../../passes/sums.ts";
import { binOf } from "./bins.ts";

export interface Sample {
  readonly values: Float64Array;
  /** Absent where each weighs 1. */
  readonly weights?: Float64Array;
}

/**
 * For each feature, the values that the rows have, and zero with the weight of all the others.
 * @param rowWeights Of the rows of all the parts in turn.
 */
export function sparseSamples(parts: readonly SparseRows[], features: number, rowWeights?: Float64Array): Sample[] {
  const [sizes, filled] = [new Uint32Array(features), new Uint32Array(features)];
  for (const part of parts) for (const feature of part.features) sizes[feature]++;
  const rows = total(parts.map(({ starts }) => starts.length - 1));
  const samples = Array.from(sizes, (size) => {
    const length = Math.min(rows, size + 1);
    return { values: new Float64Array(length), weights: new Float64Array(length) };
  });
  let first = 0;
  for (const { starts, features: own, values } of parts) {
    for (let row = 0; row + 1 < starts.length; row++) {
      for (let at = starts[row]; at < starts[row + 1]; at++) {
        samples[own[at]].values[filled[own[at]]] = values[at];
        samples[own[at]].weights[filled[own[at]]++] = rowWeights?.[first + row] ?? 1;
      }
    }
    first += starts.length - 1;
  }
  const whole = rowWeights ? total(rowWeights) : rows;
  for (const [feature, { weights }] of samples.entries()) {
    if (sizes[feature] < rows) weights[sizes[feature]] = whole - total(weights);
  }
  return samples;
}

/** The distinct values but null, in rising order, and the weight of each. */
function tally(sample: Sample): Required<Sample> {
  const [values, weights] = [sortedNumbers(sample.values), new Float64Array(sample.values.length)];
  let size = 0;
  for (let at = 0; at < values.length; at++) {
    if (size === 0 || values[at] !== values[size - 1]) values[size++] = values[at];
    if (!sample.weights) weights[size - 1]++;
  }
  const distinct = values.subarray(0, size);
  for (const [at, weight] of sample.weights?.entries() ?? []) {
    if (!Number.isNaN(sample.values[at])) weights[binOf(distinct, sample.values[at])] += weight;
  }
  return { values: distinct, weights: weights.subarray(0, size) };
}

/**
 * Bins of near-equal weight. Each aims at an equal share of what is left, so one heavy value, such as
 * zero, takes one bin and leaves the others to the rest.
 */
export function thresholdsOf(sample: Sample, maxBins: number): Float64Array {
  const { values, weights } = tally(sample);
  const thresholds: number[] = [];
  let left = 0;
  let inBin = 0;
  for (let i = 0; i < weights.length; i++) left += weights[i];
  for (let i = 0; i < values.length - 1 && thresholds.length < maxBins - 1; i++) {
    inBin += weights[i];
    const binsLeft = maxBins - thresholds.length;
    const isFull = inBin + weights[i + 1] / 2 >= left / binsLeft;
    if (!isFull && values.length - i > binsLeft) continue;
    thresholds.push(between(values[i], values[i + 1]));
    left -= inBin;
    inBin = 0;
  }
  return Float64Array.from(thresholds);
}

/** A bin for each of some rising values. */
export function midpointsOf(values: Float64Array): Float64Array {
  return values.subarray(1).map((value, i) => between(values[i], value));
}

/** The midpoint, unless the two are such near neighbours that it would round up to the higher. */
function between(low: number, high: number): number {
  const middle = low / 2 + high / 2;
  return middle >= low && middle < high ? middle : low;
}
