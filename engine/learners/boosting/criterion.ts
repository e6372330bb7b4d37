/**
 * Second-order boosting. A step s changes the loss of a set of rows, with slope G and curvature H, by about
 * G s + (H + regLambda) s^2 / 2 + regAlpha |s|. A leaf takes the step within its bounds that lowers that most.
 */
import type { Bounds, Criterion, Direction } from "../trees/criterion.ts";
import type { Start } from "./stages.ts";

/** Its statistics are those of `levelPass`, and a set's weight is its curvature. */
export class GradientCriterion implements Criterion {
  readonly size = 3;
  readonly classCount = 0;
  readonly #ridge: number;
  readonly #lasso: number;
  readonly #stepSize: number;
  /** What turns a ratio of whole numbers into a change of margin. */
  readonly #unit: number;

  constructor({ quantization: { slopeScale, curvatureScale }, parameters }: Start) {
    this.#ridge = parameters.regLambda * curvatureScale;
    this.#lasso = parameters.regAlpha * slopeScale;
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

  leafValues([curvature, slope]: Float64Array, bounds: Bounds): number[] {
    return [this.#stepSize * this.#unit * this.#step(slope, curvature, bounds) + 0];
  }

  /** The two sides meet midway between their steps, so no later split can cross them. */
  boundsBelow(bounds: Bounds, left: Float64Array, right: Float64Array, direction: Direction): [Bounds, Bounds] {
    if (direction === 0) return [bounds, bounds];
    const middle = (this.#step(left[1], left[0], bounds) + this.#step(right[1], right[0], bounds)) / 2;
    const [lower, upper]: Bounds[] = [
      [bounds[0], middle],
      [middle, bounds[1]],
    ];
    return direction > 0 ? [lower, upper] : [upper, lower];
  }

  /** Twice the fall in the loss, for each unit of weight. Under squared loss and no ridge, the fall in variance. */
  gain(
    node: Float64Array,
    weight: number,
    left: Float64Array,
    leftWeight: number,
    bounds: Bounds,
    direction: Direction,
  ): number {
    const [right, rightWeight] = [node[1] - left[1], weight - leftWeight];
    const leftStep = this.#step(left[1], leftWeight, bounds);
    const rightStep = this.#step(right, rightWeight, bounds);
    if (direction * (rightStep - leftStep) < 0) return 0;
    const before = this.#worth(node[1], weight, this.#step(node[1], weight, bounds));
    const fall = this.#worth(left[1], leftWeight, leftStep) + this.#worth(right, rightWeight, rightStep) - before;
    // Less is rounding.
    return fall > 1e-12 * Math.abs(before) ? (this.#unit * this.#unit * fall) / weight : 0;
  }

  #step(slope: number, curvature: number, bounds: Bounds): number {
    const shrunk = Math.max(slope - this.#lasso, 0) + Math.min(slope + this.#lasso, 0);
    const free = curvature + this.#ridge > 0 ? -shrunk / (curvature + this.#ridge) : 0;
    return Math.min(bounds[1], Math.max(bounds[0], free));
  }

  /** Twice what a step takes off the loss. */
  #worth(slope: number, curvature: number, step: number): number {
    return -step * (2 * slope + (curvature + this.#ridge) * step) - 2 * this.#lasso * Math.abs(step);
  }
}
