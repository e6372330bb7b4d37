/** The part of a design matrix that is sparse rows. Centres are taken off each sum, and so never fill in a zero. */
import type { SparseRows } from "../../columns/sparse.ts";
import { SparseBlock } from "../../kernels/sparse-block.ts";
import type { Address, Workspace } from "../../kernels/workspace.ts";
import type { Blend } from "../../solvers/mixing.ts";
import type { Coordinates } from "./scaling.ts";
import { FIRST_NUMERIC } from "./terms.ts";

/** Taking a centre off a sum loses as many digits as the centre has over the spread. Four can be spared. */
const FARTHEST_CENTRE = 1e4;

/** The coordinates' blends, and for each sparse feature that must be centred row by row, a blend of itself alone. */
export function sparseBlends({ terms, centres, factors, blends }: Coordinates): Blend[] {
  const all = [...blends];
  for (let term = FIRST_NUMERIC; term < terms.plainCount; term++) {
    const isFar = Math.abs(centres[term]) * factors[term] > FARTHEST_CENTRE;
    if (isFar && !blends.some(({ index }) => index === term)) all.push({ index: term, sources: [term], shares: [1] });
  }
  return all;
}

export class SparseDesign {
  readonly #centres: Float64Array;
  readonly #centresAt: Address;
  readonly #factors: Float64Array;
  readonly #block: SparseBlock;
  readonly #margins: { coefficients: Address; offset: number; sums: Address }[] = [];
  #first = 0;

  /**
   * @param coefficients For each margin in turn, each term's coefficient on (x - centre).
   * @param blended Terms that it must leave to another.
   */
  constructor(
    private readonly workspace: Workspace,
    private readonly rows: SparseRows,
    { terms, centres, factors }: Coordinates,
    coefficients: Float64Array,
    blended: ReadonlySet<number>,
  ) {
    this.#centres = centres.subarray(FIRST_NUMERIC, terms.plainCount);
    this.#factors = factors.slice(FIRST_NUMERIC, terms.plainCount);
    for (const term of blended) this.#factors[term - FIRST_NUMERIC] = 0;
    this.#block = new SparseBlock(workspace, rows);
    this.#centresAt = workspace.copy(this.#centres);
    const count = this.#centres.length;
    for (let first = 0; first < coefficients.length; first += terms.count) {
      const own = workspace.copy(coefficients.subarray(first + FIRST_NUMERIC, first + terms.plainCount));
      for (const term of blended) workspace.f64[own / 8 + term - FIRST_NUMERIC] = 0;
      const offset = workspace.kernels.dot(own, this.#centresAt, 0, count);
      this.#margins.push({ coefficients: own, offset, sums: workspace.allocate(8 * count) });
    }
  }

  load(first: number, rows: number): void {
    this.#first = first;
    this.#block.load(first, rows);
  }

  addMargins(margin: number, out: Address, rows: number): void {
    const { coefficients, offset } = this.#margins[margin];
    const margins = this.workspace.doubles(out, rows);
    for (let i = 0; i < rows; i++) margins[i] -= offset;
    this.#block.run(this.workspace.kernels.sparseProducts, out, coefficients);
  }

  accumulate(margin: number, residuals: Address): void {
    this.#block.run(this.workspace.kernels.sparseScatter, this.#margins[margin].sums, residuals);
  }

  /**
   * @param gradient The margin's own.
   * @param residual The sum of all that `accumulate` was given.
   */
  addGradient(margin: number, gradient: Float64Array, residual: number, shift: number): void {
    const { workspace } = this;
    const [own, mark] = [gradient.subarray(FIRST_NUMERIC, FIRST_NUMERIC + this.#factors.length), workspace.mark()];
    const [totals, factors] = [workspace.copy(own), workspace.copy(this.#factors)];
    workspace.kernels.addOnGrid(
      totals,
      this.#margins[margin].sums,
      this.#centresAt,
      factors,
      residual,
      shift,
      own.length,
    );
    own.set(workspace.doubles(totals, own.length));
    workspace.release(mark);
  }

  /** A feature that has zeros is not centred, so they add nothing. */
  addSquaredLengths(out: Float64Array): void {
    const [{ starts, features, values }, first] = [this.rows, this.#first];
    for (let i = 0; i < out.length; i++) {
      for (let at = starts[first + i]; at < starts[first + i + 1]; at++) {
        const scaled = (values[at] - this.#centres[features[at]]) * this.#factors[features[at]];
        out[i] += scaled * scaled;
      }
    }
  }

  /** Sets `out` to each feature's (x - centre). */
  expandRow(out: Float64Array, row: number): void {
    const { starts, features, values } = this.rows;
    for (let feature = 0; feature < out.length; feature++) out[feature] = -this.#centres[feature];
    for (let at = starts[row]; at < starts[row + 1]; at++) out[features[at]] += values[at];
  }
}
