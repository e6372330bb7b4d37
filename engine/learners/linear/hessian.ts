/**
 * One partition's part of the Hessian, from all its rows or from an importance sample of them.
 *
 * A row is taken with a chance in proportion to its squared length in scaled coordinates, a cheap
 * stand-in for its leverage, and is weighted by 1 / chance. So every row of a rare level is taken,
 * where a uniform sample would miss the level and send Newton's step to infinity. The estimate is
 * itself a weighted X'DX, so it is positive semi-definite and keeps any exact collinearity.
 */
import type { Examples } from "../../examples/examples.ts";
import { type Address, BLOCK_ROWS, type Workspace } from "../../kernels/workspace.ts";
import type { Design } from "./design.ts";
import type { Coordinates } from "./scaling.ts";
import { FIRST_NUMERIC, INTERCEPT } from "./terms.ts";

/** chance = squared length * (base * weight + slope * curvature). */
export interface Sampling {
  readonly base: number;
  readonly slope: number;
}

/** Finite, so that a row of weight zero has chance zero. */
export const EVERY_ROW: Sampling = { base: Number.MAX_VALUE, slope: 0 };

/** Rows in a Hessian's sample. Each Newton step then cuts the gap to the optimum about a hundredfold. */
export function sampleSizeFor(variables: number): number {
  return Math.max(1 << 16, 256 * variables);
}

/** Vectors of the current block, as the loss kernel left them. */
export interface BlockState {
  readonly probabilities: Address;
  readonly weights: Address;
  readonly curvatures: Address;
}

export function triangleSize(size: number): number {
  return (size * (size + 1)) / 2;
}

export class HessianAccumulator {
  /** The sum of squared length * curvature over all rows, from which the driver sets the next `slope`. */
  mass = 0;
  readonly #matrices: Address;
  readonly #lengths: Address;
  readonly #taken: Address;
  readonly #boosts: Address;
  readonly #rowWeights: Address;
  readonly #dense: Address;
  readonly #levels: Address;

  constructor(
    private readonly workspace: Workspace,
    private readonly design: Design,
    private readonly examples: Examples,
    private readonly coordinates: Coordinates,
    private readonly marginCount: number,
    private readonly sampling: Sampling,
    private readonly partition: number,
  ) {
    const { capacity } = design.block;
    this.#matrices = workspace.allocate(8 * triangleSize(marginCount) * triangleSize(coordinates.terms.count));
    this.#lengths = workspace.allocate(8 * capacity);
    this.#taken = workspace.allocate(4 * capacity);
    this.#boosts = workspace.allocate(8 * capacity);
    this.#rowWeights = workspace.allocate(8 * capacity);
    this.#dense = workspace.allocate(8 * capacity * coordinates.terms.plainCount);
    this.#levels = workspace.allocate(4 * capacity * examples.categorical.length);
    design.tabulateSquares();
  }

  addBlock(first: number, rows: number, { probabilities, weights, curvatures }: BlockState): void {
    const { kernels, f64, i32 } = this.workspace;
    const { base, slope } = this.sampling;
    this.design.computeSquaredLengths(this.#lengths, rows);
    this.mass += kernels.dot(this.#lengths, curvatures, 0, rows);
    const key = (Math.imul(this.partition, 0x2545f491) + first) | 0;
    const count = kernels.sampleRows(
      this.#lengths,
      weights,
      curvatures,
      base,
      slope,
      key,
      this.#taken,
      this.#boosts,
      rows,
    );
    const taken = i32.subarray(this.#taken / 4, this.#taken / 4 + count);
    this.#copyRows(first, taken);

    const denseCount = this.coordinates.terms.plainCount;
    const matrixBytes = 8 * triangleSize(this.coordinates.terms.count);
    const boosts = this.#boosts >>> 3;
    const rowWeights = this.#rowWeights >>> 3;
    for (let k = 0, matrix = this.#matrices; k < this.marginCount; k++) {
      for (let l = 0; l <= k; l++, matrix += matrixBytes) {
        // The block for classes k and l weighs a row by w * p_k * ([k = l] - p_l).
        for (let i = 0; i < count; i++) {
          const row = taken[i];
          const at = (probabilities >>> 3) + row;
          const curvature =
            this.marginCount === 1
              ? f64[(curvatures >>> 3) + row]
              : (weights ? f64[weights / 8 + row] : 1) *
                f64[at + BLOCK_ROWS * k] *
                (Number(k === l) - f64[at + BLOCK_ROWS * l]);
          f64[rowWeights + i] = curvature * f64[boosts + i];
        }
        kernels.addOuterProducts(
          matrix,
          this.#dense,
          denseCount,
          this.#levels,
          this.design.levels.length,
          this.#rowWeights,
          count,
        );
      }
    }
  }

  /** Lays the taken rows out one after another, as the kernel wants them. */
  #copyRows(first: number, taken: Int32Array): void {
    const { f64, i32 } = this.workspace;
    const { numeric, categorical } = this.examples;
    // Shifted, and not divided, so that V8 knows them for integers.
    const dense = this.#dense >>> 3;
    const levels = this.#levels >>> 2;
    const stride = this.coordinates.terms.plainCount;
    for (let i = 0, at = dense; i < taken.length; i++, at += stride) {
      f64[at + INTERCEPT] = 1;
      this.design.sparse?.expandRow(f64.subarray(at + FIRST_NUMERIC, at + stride), first + taken[i]);
    }
    for (let feature = 0; feature < numeric.length; feature++) {
      const term = FIRST_NUMERIC + feature;
      copyCentred(f64, dense + term, stride, numeric[feature], first, taken, this.coordinates.centres[term]);
    }
    for (const { term, values } of this.design.blends?.columns ?? []) {
      for (let i = 0; i < taken.length; i++) f64[dense + i * stride + term] = f64[values / 8 + taken[i]];
    }
    for (let column = 0; column < categorical.length; column++) {
      const { codes } = categorical[column];
      const { terms } = this.design.levels[column];
      for (let i = 0; i < taken.length; i++) {
        i32[levels + i * categorical.length + column] = terms[codes[first + taken[i]]];
      }
    }
  }

  /** Adds the sums to `hessian`, in scaled coordinates and rounded to the grid of `shift`. */
  addTo(hessian: Float64Array, shift: number): void {
    const { factors } = this.coordinates;
    const sums = this.workspace.doubles(this.#matrices, hessian.length);
    for (let at = 0, i = 0; at < hessian.length; at += i + 1, i = (i + 1) % factors.length) {
      addLine(hessian, sums, at, factors, i, shift);
    }
  }
}

function copyCentred(
  to: Float64Array,
  start: number,
  stride: number,
  { codes, values }: Examples["numeric"][number],
  first: number,
  taken: Int32Array,
  centre: number,
): void {
  if (codes) for (let i = 0; i < taken.length; i++) to[start + i * stride] = values[codes[first + taken[i]]] - centre;
  else for (let i = 0; i < taken.length; i++) to[start + i * stride] = values[first + taken[i]] - centre;
}

function addLine(
  hessian: Float64Array,
  sums: Float64Array,
  at: number,
  factors: Float64Array,
  i: number,
  shift: number,
): void {
  const factor = factors[i];
  for (let j = 0; j <= i; j++) hessian[at + j] += sums[at + j] * factor * factors[j] + shift - shift;
}
