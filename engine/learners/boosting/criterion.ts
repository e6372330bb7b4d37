/**
 * Second-order boosting. A step s changes the loss of a set of rows, with slope G and curvature H, by about
 * G s + (H + regLambda) s^2 / 2 + regAlpha |s|. A leaf takes the step within its bounds that lowers that most.
 */
import type { Kernels } from "../../kernels/workspace.ts";
import type { BinList } from "../trees/bin-lists.ts";
import type { Binning } from "../trees/bins.ts";
import { type Bounds, type Criterion, type Direction, isAllowed, type Searched } from "../trees/criterion.ts";
import type { Quantization } from "./quantization.ts";
import type { BoostingParameters } from "./schema.ts";

/** Its statistics are curvature, slope and rows, and a set's weight is its curvature. */
export class GradientCriterion implements Criterion {
  readonly size = 3;
  readonly classCount = 0;
  readonly #ridge: number;
  readonly #lasso: number;
  readonly #stepSize: number;
  /** What turns a ratio of whole numbers into a change of margin. */
  readonly #unit: number;

  constructor({ slopeScale, curvatureScale }: Quantization, parameters: BoostingParameters) {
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

  isPure(): boolean {
    return false;
  }

  /** That keep a step within so much of a margin. */
  boundsFor(longestStep: number): Bounds {
    return [-longestStep / this.#unit, longestStep / this.#unit];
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
    const lower: Bounds = [bounds[0], middle];
    const upper: Bounds = [middle, bounds[1]];
    return direction > 0 ? [lower, upper] : [upper, lower];
  }

  /** Twice the fall in the loss. Under squared loss and no ridge, the fall in variance. */
  findGains(
    gains: Float64Array,
    searched: Searched,
    first: number,
    { bins, start, end }: BinList,
    direction: Direction,
  ): void {
    const { node, cells, bounds } = searched;
    const weight = node[0];
    const slope = node[1];
    const rows = node[2];
    const ridge = this.#ridge;
    const before = this.#worth(slope, weight, this.#step(slope, weight, bounds));
    const scale = (this.#unit * this.#unit) / weight;
    // Less is rounding.
    const least = 1e-12 * Math.abs(before);
    const isFree = direction === 0 && this.#lasso === 0 && bounds[0] === -Infinity && bounds[1] === Infinity;
    for (let at = 0, leftWeight = 0, left = 0, leftRows = 0; at < end - start; at++) {
      const cell = first + 3 * bins[start + at];
      leftWeight += cells[cell];
      left += cells[cell + 1];
      leftRows += cells[cell + 2];
      const right = slope - left;
      const rightWeight = weight - leftWeight;
      let after = before;
      if (isFree) {
        after = (left * left) / (leftWeight + ridge) + (right * right) / (rightWeight + ridge);
      } else {
        const leftStep = this.#step(left, leftWeight, bounds);
        const rightStep = this.#step(right, rightWeight, bounds);
        if (direction * (rightStep - leftStep) >= 0) {
          after = this.#worth(left, leftWeight, leftStep) + this.#worth(right, rightWeight, rightStep);
        }
      }
      gains[at] =
        after - before > least && isAllowed(leftRows, rows, leftWeight, weight, searched)
          ? scale * (after - before)
          : 0;
    }
  }

  /** A split gains the most with no bound, direction or lasso. The cells must be in the kernels' memory. */
  screenFor(
    { node, cells, bounds }: Searched,
    kernels: Kernels,
    binning: Binning,
  ): (feature: number, first: number) => number {
    const weight = node[0];
    const slope = node[1];
    const before = this.#worth(slope, weight, this.#step(slope, weight, bounds));
    const { byteOffset } = cells;
    const { binCounts } = binning;
    const hasNulls = Number(binning.keepsNulls);
    return (feature, first) => {
      const after =
        feature < binning.thresholds.length
          ? kernels.mostWorth(byteOffset + 8 * first, binCounts[feature], weight, slope, this.#ridge, hasNulls)
          : kernels.levelsWorth(byteOffset + 8 * first, binCounts[feature]);
      return ((this.#unit * this.#unit) / weight) * (after - before);
    };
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
