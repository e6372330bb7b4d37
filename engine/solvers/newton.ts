/** Proximal Newton with backtracking: a handful of passes, for problems whose Hessian fits in memory. */
import { Cholesky } from "./cholesky.ts";
import { lassoStep } from "./lasso-step.ts";
import {
  type CurvedEvaluation,
  type CurvedProblem,
  dot,
  isNegligible,
  l1Norm,
  type Solution,
  type SolverOptions,
  SUFFICIENT_FALL,
  steepestSlope,
} from "./problem.ts";

export interface NewtonSolution extends Solution {
  /** Variables that are combinations of earlier ones, and stayed where they started. */
  dependent: number[];
  /** Variables that were still on their way to infinity when the objective stopped falling. */
  diverging: number[];
}

/** The change of margin over which a logistic loss is still roughly quadratic. */
const TRUSTED_MARGIN = 4;
const SHORT_MARGIN = 0.5;
const MAX_BACKTRACKS = 30;
/** A larger slope along a direction with no curvature shows that the Hessian's sample missed some rows that matter. */
const UNEXPLAINED_SLOPE = 1e-9;

/** How much care a step takes. */
interface Effort {
  /** Of the step's own lasso problem. */
  readonly stepPrecision: number;
  /** What `tol` is multiplied by. */
  readonly slack: number;
  /** Whether the last step, which gains next to nothing, gets a pass to check it. */
  readonly checksLastStep: boolean;
  /** Whether a Hessian serves a second step, and then for as long as falls shrink tenfold. */
  readonly keepsHessians: boolean;
  /** Slow progress is blamed on the Hessian's age for this many steps, and only then on its sample. */
  readonly stepsBeforeDoubt: number;
}

const FULL: Effort = { stepPrecision: 1e-8, slack: 1, checksLastStep: true, keepsHessians: false, stepsBeforeDoubt: 0 };

/** For a trial on so many rows that Hessians are estimates. Its score moves by about 1e-5. */
const ROUGH: Effort = {
  stepPrecision: 1e-3,
  slack: 500,
  checksLastStep: false,
  keepsHessians: true,
  stepsBeforeDoubt: 6,
};

interface Position extends CurvedEvaluation {
  point: Float64Array;
  /** With the L1 term. */
  objective: number;
}

export async function solveByNewton(problem: CurvedProblem, options: SolverOptions): Promise<NewtonSolution> {
  const { l1, reach, start } = problem;
  const cholesky = new Cholesky();
  const isLasso = l1.some((weight) => weight > 0);
  let here = await positionAt(problem, start);
  let dependent: number[] = [];
  while (!isLasso) {
    dependent = cholesky.factor(here.hessian, [...start.keys()]);
    if (explainsSlope(here, dependent, cholesky) || !problem.sharpen()) break;
    here = await positionAt(problem, start);
  }
  const movable = [...start.keys()].filter((i) => !dependent.includes(i));
  // What each variable did to a margin, in the last step and in the one before.
  let [moves, lastMoves]: Float64Array[] = [new Float64Array(start.length), new Float64Array(start.length)];
  let [iterations, converged, lastFall, isFresh] = [0, false, Infinity, false];
  const effortNow = (): Effort => (options.isTrial && problem.isEstimated() ? ROUGH : FULL);
  let doubtFrom = effortNow().stepsBeforeDoubt;

  while (iterations < options.maxIter && !converged) {
    const { point, gradient, hessian, objective } = here;
    const effort = effortNow();
    restrain(hessian, point, steepestSlope(point, gradient, l1), reach);
    if (!isLasso) cholesky.factorAll(hessian, movable);
    const target = isLasso
      ? lassoStep(here, problem, cholesky, effort.stepPrecision)
      : cholesky.solve(gradient).map((uphill, i) => point[i] - uphill);
    const fall =
      dot(
        gradient,
        point.map((value, i) => value - target[i]),
      ) +
      l1Norm(point, l1) -
      l1Norm(target, l1);
    converged = isNegligible(fall / 2, objective, effort.slack * options.tol, options.floor);
    if (converged && !effort.checksLastStep)
      return { point: target, objective, iterations, converged, dependent, diverging: [] };
    // A short step changes the curvature by less than the error in its estimate, so the estimate serves again.
    const isShort =
      problem.isEstimated() &&
      iterations > 0 &&
      fall < lastFall / 30 &&
      target.every((value, i) => Math.abs(value - point[i]) * reach[i] < SHORT_MARGIN);
    const quick =
      converged || isShort || (effort.keepsHessians && (isFresh || fall < lastFall / 10))
        ? await stepWithoutHessian(problem, here, target)
        : undefined;
    const next = quick ?? (converged ? undefined : await backtrack(problem, here, target, fall));
    if (!next) {
      // Rounding hides the fall. If all that was to gain is within `tol`, nothing is amiss.
      converged ||= isNegligible(Math.abs(fall) / 2, objective, 100 * options.tol, options.floor);
      break;
    }

    // An estimated Hessian gains a constant factor a step. A poor factor, this near the optimum, calls for a better
    // one, which the next step fetches, the one after uses, and only the third can judge.
    const isPoor = fall < 1e-5 * objective && fall > lastFall / 10;
    if (isPoor && iterations >= doubtFrom && problem.sharpen()) doubtFrom = iterations + 3;
    isFresh = quick === undefined;
    lastFall = fall;
    [lastMoves, moves] = [moves, next.point.map((value, i) => Math.abs(value - point[i]) * reach[i])];
    here = next;
    options.onIteration(++iterations, here.objective);
  }
  // Near a finite optimum steps shrink fast. Towards an infinite one, each adds about 1 to a margin.
  const isDiverging = (i: number): boolean => Math.min(moves[i], lastMoves[i]) > 0.1 && moves[i] > lastMoves[i] / 2;
  const diverging = converged ? movable.filter(isDiverging) : [];
  return { point: here.point, objective: here.objective, iterations, converged, dependent, diverging };
}

async function positionAt(problem: CurvedProblem, point: Float64Array): Promise<Position> {
  const evaluation = await problem.evaluateCurved(point);
  return { ...evaluation, point, objective: evaluation.value + l1Norm(point, problem.l1) };
}

/** The fall of so small a step may be lost in rounding, so it has only to do no harm. */
async function stepWithoutHessian(
  problem: CurvedProblem,
  here: Position,
  point: Float64Array,
): Promise<Position | undefined> {
  const evaluation = await problem.evaluate(point);
  const objective = evaluation.value + l1Norm(point, problem.l1);
  return objective <= here.objective * (1 + 1e-14) ? { ...here, ...evaluation, point, objective } : undefined;
}

/** @param fall What the objective would lose on the whole way to `target`, at its present slope. */
async function backtrack(
  problem: CurvedProblem,
  here: Position,
  target: Float64Array,
  fall: number,
): Promise<Position | undefined> {
  for (let tries = 0, length = 1; tries < MAX_BACKTRACKS; tries++) {
    const point = tries === 0 ? target : here.point.map((value, i) => value + length * (target[i] - value));
    const there = await positionAt(problem, point);
    const rise = there.objective - here.objective;
    if (rise <= -SUFFICIENT_FALL * length * fall) return there;
    if (tries === 0) problem.sharpen();
    // The minimum of the parabola through what is known, within safe bounds.
    length *= Math.min(0.5, Math.max(0.1, (fall * length) / (2 * (rise + fall * length)) || 0));
  }
  return undefined;
}

/** Whether a Newton step on the factored variables also flattens the slope along the `dependent` ones. */
function explainsSlope(
  { gradient, hessian }: CurvedEvaluation,
  dependent: readonly number[],
  cholesky: Cholesky,
): boolean {
  if (dependent.length === 0) return true;
  const step = cholesky.solve(gradient);
  const lineOf = (i: number): Float64Array => hessian.subarray(i * step.length, (i + 1) * step.length);
  return dependent.every((i) => Math.abs(gradient[i] - dot(lineOf(i), step)) <= UNEXPLAINED_SLOPE);
}

/**
 * Raises the curvature of any variable that would, on its own, move a margin too far. A rare level
 * hardly shows in the objective, so backtracking would not stop it from leaping to where its own
 * curvature is zero. The bound grows with the variable, and does not bind near the optimum.
 */
function restrain(hessian: Float64Array, point: Float64Array, slopes: Float64Array, reach: Float64Array): void {
  for (let i = 0; i < point.length; i++) {
    const longest = Math.max(TRUSTED_MARGIN / reach[i], 2 * Math.abs(point[i]));
    const at = i * point.length + i;
    hessian[at] = Math.max(hessian[at], Math.abs(slopes[i]) / longest);
  }
}
