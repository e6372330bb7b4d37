/**
 * A partition's design matrix X, as the products that a loss needs: X b, X' r, and each row's squared
 * length. Features that share codes share one table, so a row costs one look-up for each source
 * column, however many terms come from it.
 */
import type { Codes } from "../../columns/column.ts";
import type { Features } from "../../examples/examples.ts";
import { Block } from "../../kernels/block.ts";
import type { Address, Workspace } from "../../kernels/workspace.ts";
import { BlendBlock } from "./blend-block.ts";
import type { Coordinates } from "./scaling.ts";
import { SparseDesign, sparseBlends } from "./sparse-design.ts";
import { FIRST_NUMERIC, INTERCEPT, termsOfLevels } from "./terms.ts";

/** A coded feature. `cell` is where its codes' table starts, in doubles from the start of a plane. */
interface CodedNumeric {
  term: number;
  values: Float64Array;
  cell: number;
}
interface CodedLevels {
  terms: Int32Array;
  cell: number;
}

/**
 * Tables lie in planes of one shape: a plane of parts and a plane of sums for each margin, then one of
 * squared lengths.
 */
export class Design {
  readonly block: Block;
  readonly levels: CodedLevels[];
  readonly sparse?: SparseDesign;
  readonly blends?: BlendBlock;
  readonly #numeric: CodedNumeric[] = [];
  /** The terms that have a value for each row of the block. */
  readonly #dense: { term: number; values: Address; centre: number }[];
  readonly #codings: number;
  readonly #planes: Address;
  /** Doubles in a plane. */
  readonly #planeSize: number;
  /** For each margin, the sums that have no table: the intercept's, then the dense terms'. */
  readonly #plainSums: Float64Array;

  /** @param coefficients For each margin in turn, each term's coefficient on (x - centre). */
  constructor(
    private readonly workspace: Workspace,
    features: Features,
    private readonly coordinates: Coordinates,
    private readonly coefficients: Float64Array,
  ) {
    const cells = new Map<Codes, number>();
    let size = 0;
    const cellOf = (codes: Codes, entries: number): number => {
      if (!cells.has(codes)) {
        cells.set(codes, size);
        size += entries;
      }
      return cells.get(codes) as number;
    };
    const blends = features.sparse ? sparseBlends(coordinates) : coordinates.blends;
    const blended = new Set(blends.map(({ index }) => index));
    const dense = new Map<number, Float64Array>();
    for (const [feature, { codes, values }] of features.numeric.entries()) {
      const term = FIRST_NUMERIC + feature;
      if (blended.has(term)) continue;
      if (codes) this.#numeric.push({ term, values, cell: cellOf(codes, values.length) });
      else dense.set(term, values);
    }
    this.levels = features.categorical.map(({ codes, levels }, column) => ({
      terms: termsOfLevels(levels, coordinates.terms.levelRuns[column]),
      cell: cellOf(codes, levels.length),
    }));
    this.sparse = features.sparse && new SparseDesign(workspace, features.sparse, coordinates, coefficients, blended);
    this.blends = blends.length > 0 ? new BlendBlock(workspace, features, coordinates, blends) : undefined;
    this.#codings = cells.size;
    this.#planeSize = size;
    this.#planes = workspace.allocate(8 * size * (2 * this.#marginCount + 1));
    this.block = new Block(
      workspace,
      [...cells].map(([codes, cell]) => ({ codes, table: this.#planes + 8 * cell })),
      [...dense.values()],
    );
    this.#dense = [
      ...[...dense.keys()].map((term, i) => ({
        term,
        values: this.block.valuesOf(i),
        centre: coordinates.centres[term],
      })),
      ...(this.blends?.columns ?? []).map(({ term, values }) => ({ term, values, centre: 0 })),
    ];
    this.#plainSums = new Float64Array(this.#marginCount * (1 + this.#dense.length));
    for (let margin = 0; margin < this.#marginCount; margin++) this.#tabulateParts(margin);
  }

  get #marginCount(): number {
    return this.coefficients.length / this.coordinates.terms.count;
  }

  #plane(index: number): Float64Array {
    return this.workspace.doubles(this.#planes + 8 * this.#planeSize * index, this.#planeSize);
  }

  #tabulateParts(margin: number): void {
    const { centres, terms } = this.coordinates;
    const coefficients = this.coefficients.subarray(margin * terms.count);
    const plane = this.#plane(margin);
    for (const { term, values, cell } of this.#numeric) {
      for (let entry = 0; entry < values.length; entry++) {
        plane[cell + entry] += coefficients[term] * (values[entry] - centres[term]);
      }
    }
    for (const { terms, cell } of this.levels) {
      for (let entry = 0; entry < terms.length; entry++) {
        if (terms[entry] >= 0) plane[cell + entry] += coefficients[terms[entry]];
      }
    }
  }

  load(first: number, rows: number): void {
    this.block.load(first, rows);
    this.sparse?.load(first, rows);
    this.blends?.load(first, rows);
  }

  /** out = X b, for the rows in the block. */
  computeMargins(margin: number, out: Address, rows: number): void {
    const { kernels, f64 } = this.workspace;
    const first = margin * this.coordinates.terms.count;
    f64.fill(this.coefficients[first + INTERCEPT], out / 8, out / 8 + rows);
    kernels.gather(out, this.block.cells, this.#codings, 8 * this.#planeSize * margin, rows);
    for (const { term, values, centre } of this.#dense) {
      kernels.addScaled(out, values, centre, this.coefficients[first + term], rows);
    }
    this.sparse?.addMargins(margin, out, rows);
  }

  /** Adds the block's part of X' r to the sums that `addGradient` reads. */
  accumulate(margin: number, residuals: Address, rows: number): void {
    const { kernels } = this.workspace;
    const first = (margin * this.#plainSums.length) / this.#marginCount;
    kernels.scatter(
      residuals,
      this.block.cells,
      this.#codings,
      8 * this.#planeSize * (this.#marginCount + margin),
      rows,
    );
    this.sparse?.accumulate(margin, residuals);
    this.#plainSums[first + INTERCEPT] += kernels.sumOf(residuals, rows);
    for (let i = 0; i < this.#dense.length; i++) {
      const { values, centre } = this.#dense[i];
      this.#plainSums[first + 1 + i] += kernels.dot(residuals, values, centre, rows);
    }
  }

  /** Adds the partition's X' r to `gradient`, in scaled coordinates and rounded to the grid of `shift`. */
  addGradient(gradient: Float64Array, shift: number): void {
    const { centres, factors, terms } = this.coordinates;
    const plainCount = this.#plainSums.length / this.#marginCount;
    for (let margin = 0; margin < this.#marginCount; margin++) {
      const add = (term: number, sum: number): void => {
        gradient[margin * terms.count + term] += sum * factors[term] + shift - shift;
      };
      const residual = this.#plainSums[margin * plainCount + INTERCEPT];
      this.sparse?.addGradient(margin, gradient.subarray(margin * terms.count), residual, shift);
      const plane = this.#plane(this.#marginCount + margin);
      add(INTERCEPT, residual);
      for (const [i, { term }] of this.#dense.entries()) add(term, this.#plainSums[margin * plainCount + 1 + i]);
      for (const { term, values, cell } of this.#numeric) {
        let sum = 0;
        for (let entry = 0; entry < values.length; entry++) {
          sum += plane[cell + entry] * (values[entry] - centres[term]);
        }
        add(term, sum);
      }
      for (const { terms, cell } of this.levels) {
        for (let entry = 0; entry < terms.length; entry++) {
          if (terms[entry] >= 0) add(terms[entry], plane[cell + entry]);
        }
      }
    }
  }

  /** Must come before `computeSquaredLengths`. */
  tabulateSquares(): void {
    const { centres, factors, referenceFactors } = this.coordinates;
    const plane = this.#plane(2 * this.#marginCount);
    for (const { term, values, cell } of this.#numeric) {
      for (let entry = 0; entry < values.length; entry++) {
        const scaled = (values[entry] - centres[term]) * factors[term];
        plane[cell + entry] += scaled * scaled;
      }
    }
    for (const [column, { terms, cell }] of this.levels.entries()) {
      for (let entry = 0; entry < terms.length; entry++) {
        const scaled = terms[entry] >= 0 ? factors[terms[entry]] : referenceFactors[column];
        plane[cell + entry] += scaled * scaled;
      }
    }
  }

  /** out = each row's squared length in scaled coordinates, counting reference levels like any other. */
  computeSquaredLengths(out: Address, rows: number): void {
    const { kernels, f64 } = this.workspace;
    const { factors } = this.coordinates;
    f64.fill(1, out / 8, out / 8 + rows);
    kernels.gather(out, this.block.cells, this.#codings, 8 * this.#planeSize * 2 * this.#marginCount, rows);
    for (const { term, values, centre } of this.#dense) kernels.addSquared(out, values, centre, factors[term], rows);
    this.sparse?.addSquaredLengths(this.workspace.doubles(out, rows));
  }
}
