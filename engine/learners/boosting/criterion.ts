/** Second-order boosting: a set of rows with slope G and curvature H is best moved by -G / (H + regLambda). */
import type { Criterion } from "../trees/criterion.ts";
import type { Start } from "./stages.ts";

/** Its statistics are those of `levelPass`, and a set's weight is its curvature. */
export class GradientCriterion implements Criterion {
  readonly size = 3;
  readonly classCount = 0;
  readonly #ridge: number;
  readonly #stepSize: number;
  /** What turns a ratio of whole numbers into a change of margin. */
  readonly #unit: number;

  constructor({ quantization: { slopeScale, curvatureScale }, parameters }: Start) {
    this.#ridge = parameters.regLambda * curvatureScale;
    this.#unit = curvatureScale / slopeScale;
    this.#stepSize = parameters.stepSize;
  }

  weight(cells: Float64Array, at = 0): number {
    return cells[at];
  }

  rows(cells: Float64Array, at = 0): number {
    return cells[at + 2];
  }

  storedWeight(node: Float64Array): number {
    return this.rows(node);
  }

  leafValues([curvature, slope]: Float64Array): number[] {
    const step = curvature + this.#ridge > 0 ? -slope / (curvature + this.#ridge) : 0;
    return [this.#stepSize * this.#unit * step + 0];
  }

  /**
   * What a set of rows that is like any other adds to a split's gain times its node's weight, on average.
   * @param noise The variance of a sum of slopes, over its curvature.
   */
  chanceGain(noise: number): number {
    return this.#unit * this.#unit * noise;
  }

  /** Twice the fall in the loss, for each unit of weight. Under squared loss and no ridge, the fall in variance. */
  gain(node: Float64Array, weight: number, left: Float64Array, leftWeight: number): number {
    const [ridge, right] = [this.#ridge, node[1] - left[1]];
    const before = (node[1] * node[1]) / (weight + ridge);
    const fall = (left[1] * left[1]) / (leftWeight + ridge) + (right * right) / (weight - leftWeight + ridge) - before;
    // Less is rounding.
    return fall > 1e-12 * before ? (this.#unit * this.#unit * fall) / weight : 0;
  }
}
