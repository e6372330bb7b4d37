import { type Address, Workspace } from "../kernels/workspace.ts";
import type { Mixing } from "./mixing.ts";

/**
 * A variable is a combination of earlier ones if they explain all but this share of it, which is near
 * rounding error.
 */
const DEPENDENT = 1e-10;

/**
 * What is left of a variable has the rounding of every part of its combination, about this share of each. So where the
 * parts are large and cancel, more than DEPENDENT may be left by rounding alone, though never as much as DISTINCT.
 */
const ROUNDING_OF_PARTS = 1e-13;
const DISTINCT = 1e-5;

/** Shares by which to raise the diagonal, in the order tried. */
const RIDGES = [1e-14, 1e-11, 1e-8, 1e-4];

/** Factors part of a positive semi-definite matrix, leaving out dependent variables as R's `glm` does. */
export class Cholesky {
  readonly #workspace = new Workspace();
  #factor: Address = 0;
  /** Room for four vectors. */
  #vector: Address = 0;
  #size = 0;
  #variables: readonly number[] = [];

  /**
   * @param matrix Square, row by row.
   * @param variables The rows and columns to use.
   * @param leastShare What the earlier variables must leave of one, for it to be kept.
   * @returns The variables that were left out.
   */
  factor(matrix: Float64Array, variables: readonly number[], leastShare = DEPENDENT): number[] {
    const dependent = new Set(this.#tryFactor(matrix, variables, 0, leastShare));
    const size = this.#size;
    for (const variable of variables) {
      const pivot = this.pivotOf(variable);
      if (pivot === 0 || pivot * pivot > DISTINCT * matrix[variable * (size + 1)]) continue;
      const parts = this.combinationFor(matrix, variable);
      const squares = parts.reduce((sum, part, i) => sum + part * part * matrix[i * (size + 1)], 0);
      if (pivot * pivot > ROUNDING_OF_PARTS * squares) continue;
      this.leaveOut(variable);
      dependent.add(variable);
    }
    return variables.filter((variable) => dependent.has(variable));
  }

  /** Keeps every variable that has any curvature, by raising the diagonal as little as rounding allows. */
  factorAll(matrix: Float64Array, variables: readonly number[]): void {
    const curved = variables.filter((i) => matrix[i * (Math.sqrt(matrix.length) + 1)] > 0);
    for (const ridge of RIDGES) if (this.#tryFactor(matrix, curved, ridge, ridge / 4).length === 0) return;
  }

  /**
   * As `factorAll`, for the plain variables of a matrix that is of mixed ones. A factor's condition is only the root of
   * its matrix's, so the factor can be turned to the plain variables where the matrix could not.
   */
  factorAllMixed(matrix: Float64Array, variables: readonly number[], { blends }: Mixing): void {
    const blended = new Set(blends.map(({ index }) => index));
    const needed = new Set([...variables, ...blends.flatMap(({ sources }) => sources)]);
    this.factorAll(matrix, [...[...needed].filter((i) => !blended.has(i)), ...blended]);
    for (const { index, sources, shares } of blends) {
      const [line, own] = [this.#lineOf(index), sources.length - 1];
      for (let at = 0; at < own && line.length > 0; at++) {
        for (const [j, entry] of this.#lineOf(sources[at]).entries()) line[j] -= shares[at] * entry;
      }
      for (let j = 0; j < line.length; j++) line[j] /= shares[own];
    }
    const wanted = new Set(variables);
    for (const variable of this.#variables.toReversed()) if (!wanted.has(variable)) this.leaveOut(variable);
  }

  /** The root of what the earlier variables leave of one's diagonal entry, or 0 if it is left out. */
  pivotOf(variable: number): number {
    return this.#lineOf(variable).at(-1) ?? 0;
  }

  /** Empty for a variable that was not factored. */
  #lineOf(variable: number): Float64Array {
    const i = this.#variables.indexOf(variable);
    return this.#workspace.doubles(this.#factor + 4 * i * (i + 1), i + 1);
  }

  #tryFactor(matrix: Float64Array, variables: readonly number[], ridge: number, tolerance: number): number[] {
    const count = variables.length;
    this.#size = Math.sqrt(matrix.length);
    this.#variables = variables;
    this.#factor = this.#workspace.reset().allocate(4 * count * (count + 1));
    this.#vector = this.#workspace.allocate(4 * 8 * count);
    const packed = this.#workspace.doubles(this.#factor, (count * (count + 1)) / 2);
    for (let i = 0, at = 0; i < count; i++) {
      const line = variables[i] * this.#size;
      for (let j = 0; j <= i; j++) packed[at++] = matrix[line + variables[j]];
      packed[at - 1] *= 1 + ridge;
    }
    this.#workspace.kernels.cholesky(this.#factor, count, tolerance);
    return variables.filter((_, i) => packed[(i * (i + 3)) / 2] === 0);
  }

  /** Takes one variable out of the factor, at the cost of a solve rather than of factoring again. */
  leaveOut(variable: number): void {
    const variables = this.#variables;
    this.#workspace.kernels.leaveOut(this.#factor, variables.length, variables.indexOf(variable), this.#vector);
  }

  /** x with `matrix` x = b on the factored variables, and zero on all others. */
  solve(b: Float64Array): Float64Array {
    return this.#solveFirst(b, this.#variables.length);
  }

  /** The combination of earlier variables that comes nearest to this one. */
  combinationFor(matrix: Float64Array, variable: number): Float64Array {
    return this.#solveFirst(matrix.subarray(variable * this.#size), this.#variables.indexOf(variable));
  }

  #solveFirst(b: Float64Array, count: number): Float64Array {
    const vector = this.#load(b, 0);
    vector.fill(0, count);
    this.#workspace.kernels.solveLower(this.#factor, this.#vector, count);
    this.#workspace.kernels.solveUpper(this.#factor, this.#vector, count);
    const x = new Float64Array(this.#size);
    for (const [i, variable] of this.#variables.entries()) x[variable] = vector[i];
    return x;
  }

  /** b' `matrix`^-1 b, for each of `count` vectors b. */
  inverseForms(count: number, vectorAt: (index: number) => Float64Array): number[] {
    const { kernels } = this.#workspace;
    const size = this.#variables.length;
    const forms: number[] = [];
    while (forms.length < count) {
      const four = [0, 1, 2, 3].map((slot) => this.#load(vectorAt(Math.min(count - 1, forms.length + slot)), slot));
      const first = Math.min(
        ...four.map((vector) =>
          Math.max(
            0,
            vector.findIndex((value) => value !== 0),
          ),
        ),
      );
      const [a, b, c, d] = four.map(({ byteOffset }) => byteOffset);
      kernels.solveLowerFour(this.#factor, a, b, c, d, first, size);
      forms.push(...[a, b, c, d].map((vector) => kernels.dot(vector, vector, 0, size)));
    }
    return forms.slice(0, count);
  }

  #load(b: Float64Array, slot: number): Float64Array {
    const size = this.#variables.length;
    const vector = this.#workspace.doubles(this.#vector + 8 * size * slot, size);
    for (let i = 0; i < size; i++) vector[i] = b[this.#variables[i]];
    return vector;
  }
}
