/**
 * L-BFGS, and with an L1 term its orthant-wise form OWL-QN (Andrew and Gao, 2007): for problems too wide for
 * a Hessian.
 */
import { History, inverseForm } from "./history.ts";
import {
  dot,
  type Evaluation,
  isNegligible,
  l1Norm,
  type Problem,
  type Solution,
  type SolverOptions,
  SUFFICIENT_FALL,
  steepestSlope,
} from "./problem.ts";

const MAX_BACKTRACKS = 30;
const EASED_SLOPE = 0.9;
/** One small fall may be a poor direction. This many in a row, taken together, mean the optimum. */
const FALLS_TO_JUDGE = 5;

export interface Curvatures {
  /** A guess at the Hessian's diagonal, up to a factor. */
  readonly typical: Float64Array;
  /** A diagonal that the Hessian exceeds, if one is known. Slopes then bound the distance to the optimum. */
  readonly least?: Float64Array;
}

interface Position extends Evaluation {
  point: Float64Array;
  /** With the L1 term. */
  objective: number;
}

export async function solveByQuasiNewton(
  problem: Problem,
  { typical, least }: Curvatures,
  options: SolverOptions,
): Promise<Solution> {
  const [{ l1 }, { tol, floor }] = [problem, options];
  const isLasso = l1.some((weight) => weight > 0);
  const history = new History(typical);
  let here = await positionAt(problem, problem.start);
  const objectives = [here.objective];
  let converged = false;

  while (!converged) {
    const slopes = isLasso ? steepestSlope(here.point, here.gradient, l1) : here.gradient;
    // This bounds all that is left to gain, so it needs less room for doubt than one fall does.
    converged = least !== undefined && isNegligible(inverseForm(slopes, least) / 2, here.objective, 10 * tol, floor);
    if (converged || objectives.length > options.maxIter) break;
    const direction = history.descentDirection(slopes, isLasso ? heldAtZero(here.point, slopes, l1) : []);
    const next = await backtrack(problem, here, slopes, direction, floor);
    if (!next) {
      // If even the steepest direction gains nothing that a double can show, this is the optimum.
      converged = history.isEmpty;
      history.clear();
      continue;
    }
    history.add(here, next);
    here = next;
    options.onIteration(objectives.push(here.objective) - 1, here.objective);
    const before = objectives.at(-1 - FALLS_TO_JUDGE);
    converged = before !== undefined && isNegligible(before - here.objective, here.objective, tol, floor);
  }
  return { point: here.point, objective: here.objective, iterations: objectives.length - 1, converged };
}

async function positionAt(problem: Problem, point: Float64Array): Promise<Position> {
  const evaluation = await problem.evaluate(point);
  return { ...evaluation, point, objective: evaluation.value + l1Norm(point, problem.l1) };
}

function heldAtZero(point: Float64Array, slopes: Float64Array, l1: Float64Array): number[] {
  const held: number[] = [];
  for (let i = 0; i < point.length; i++) if (l1[i] > 0 && point[i] === 0 && slopes[i] === 0) held.push(i);
  return held;
}

async function backtrack(
  problem: Problem,
  here: Position,
  slopes: Float64Array,
  direction: Float64Array,
  floor: number | undefined,
): Promise<Position | undefined> {
  for (let tries = 0, length = 1; tries < MAX_BACKTRACKS; tries++, length /= 2) {
    const { point, slope } = stepFrom(here.point, slopes, direction, length, problem.l1);
    if (slope > 0) continue;
    if (isNegligible(-slope, here.objective, 0, floor)) break;
    const there = await positionAt(problem, point);
    if (there.objective - here.objective > SUFFICIENT_FALL * slope || Number.isNaN(there.objective)) continue;
    return tries === 0 && problem.isNonConvex ? lengthen(problem, here, there, direction) : there;
  }
  return undefined;
}

/** Doubles a step until the slope along it has eased (Wolfe's condition). Only such a step teaches any curvature. */
async function lengthen(problem: Problem, here: Position, first: Position, direction: Float64Array): Promise<Position> {
  const eased = EASED_SLOPE * dot(here.gradient, direction);
  let best = first;
  for (let length = 2; length < 2 ** MAX_BACKTRACKS && dot(best.gradient, direction) < eased; length *= 2) {
    const there = await positionAt(
      problem,
      here.point.map((value, i) => value + length * direction[i]),
    );
    if (!(there.objective < best.objective)) break;
    best = there;
  }
  return best;
}

/** A penalised variable may reach zero but not cross it, and leaves zero only downhill. */
function stepFrom(
  from: Float64Array,
  slopes: Float64Array,
  direction: Float64Array,
  length: number,
  l1: Float64Array,
): { point: Float64Array; slope: number } {
  const point = new Float64Array(from.length);
  let slope = 0;
  for (let i = 0; i < from.length; i++) {
    const value = from[i] + length * direction[i];
    point[i] = l1[i] > 0 && value * Math.sign(from[i] || -slopes[i]) <= 0 ? 0 : value;
    slope += slopes[i] * (point[i] - from[i]);
  }
  return { point, slope };
}
