/** What solvers minimise: a smooth function plus a weighted L1 norm. They never see the data. */
import type { Mixing } from "./mixing.ts";

export interface Evaluation {
  value: number;
  gradient: Float64Array;
}

export interface CurvedEvaluation extends Evaluation {
  /** Square and symmetric, row by row. It may be an estimate. */
  hessian: Float64Array;
}

export interface Problem {
  readonly start: Float64Array;
  /** The weight of each variable's absolute value. */
  readonly l1: Float64Array;
  /** Only L-BFGS takes such a problem, and only with no L1 term. */
  readonly isNonConvex?: boolean;
  /** The smooth part. */
  evaluate(point: Float64Array): Promise<Evaluation>;
}

export interface CurvedProblem extends Problem {
  /** The most that a unit of each variable changes a row's margin. */
  readonly reach: Float64Array;
  /** With an L1 term only: Hessians are then of its mixed variables, and all else is of the plain ones. */
  readonly hessianMixing?: Mixing;
  evaluateCurved(point: Float64Array): Promise<CurvedEvaluation>;
  /** Whether Hessians come from a sample. */
  isEstimated(): boolean;
  /** Makes later Hessians more exact. False if they already are exact. */
  sharpen(): boolean;
}

export interface SolverOptions {
  maxIter: number;
  tol: number;
  /** For a model that is only to be scored, which Newton may then solve roughly. */
  isTrial?: boolean;
  /** For `isNegligible`. */
  floor?: number;
  onIteration(iteration: number, objective: number): void;
}

export interface Solution {
  point: Float64Array;
  /** With the L1 term. */
  objective: number;
  iterations: number;
  converged: boolean;
}

/**
 * Whether a fall in the objective is small enough to stop at. Spark stops at a relative fall of `tol`,
 * which leaves several times that still to gain; a hundredth of it keeps us at or below Spark. The
 * floor ends the descent on separable data, whose objective falls towards 0 for ever.
 */
export function isNegligible(fall: number, objective: number, tol: number, floor = 0.01): boolean {
  return fall <= Math.max(0.01 * tol, 1e-15) * Math.max(objective, floor);
}

/** The share of the predicted fall that a step must achieve (Armijo's condition). */
export const SUFFICIENT_FALL = 1e-4;

export function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

export function l1Norm(point: Float64Array, l1: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < point.length; i++) sum += l1[i] * Math.abs(point[i]);
  return sum;
}

export function shrink(value: number, by: number): number {
  return value > by ? value - by : value < -by ? value + by : 0;
}

/** The subgradient of least norm, which is zero exactly at the optimum. */
export function steepestSlope(point: Float64Array, gradient: Float64Array, l1: Float64Array): Float64Array {
  return gradient.map((slope, i) => (point[i] === 0 ? shrink(slope, l1[i]) : slope + Math.sign(point[i]) * l1[i]));
}
