/** Chooses a solver for the objective, and runs it. */

import { KeelfitError, withCommas } from "../../errors.ts";
import { solveByNewton } from "../../solvers/newton.ts";
import {
  type CurvedProblem,
  type Evaluation,
  isNegligible,
  type Problem,
  type Solution,
  type SolverOptions,
} from "../../solvers/problem.ts";
import { solveByQuasiNewton } from "../../solvers/quasi-newton.ts";
import type { TrainingSet } from "../trainer.ts";
import { sampleSizeFor } from "./hessian.ts";
import type { Objective } from "./objective.ts";
import { swampedTerms } from "./outliers.ts";
import type { LinearParameters } from "./schema.ts";
import { INTERCEPT } from "./terms.ts";

/** The most coefficients with a Hessian: 72 MB, and about a second to factor. */
export const MAX_HESSIAN_SIZE = 3000;

/**
 * Multiplications that a Newton step may always cost, a few seconds of one core, and gradient passes that it
 * may cost beyond that.
 */
const AFFORDABLE_WORK = 2e10;
const AFFORDABLE_PASSES = 20;
/**
 * What a lasso step costs, in factorisations. With several margins it must also settle the shift that they
 * all share.
 */
const LASSO_FACTORINGS = { binomial: 8, multinomial: 40 };

export type SolverName = "newton" | "l-bfgs" | "owl-qn";

export interface Outcome extends Solution {
  /** Positions among the objective's variables. */
  dependent: number[];
  diverging: number[];
  /** The terms whose outliers kept the solver from the optimum. */
  swamped?: number[];
  /** Where the point is of mixed variables and there is an L1 term, the plain ones, whose zeros are exact. */
  plain?: Float64Array;
}

/** The choice rests on the data's shape alone, so that it is the same on any cluster. */
export function chooseSolver(
  data: TrainingSet,
  marginCount: number,
  termCount: number,
  parameters: LinearParameters,
): SolverName {
  const size = marginCount * termCount;
  const { numeric, categorical } = data.schema.features;
  const width = marginCount * (1 + numeric.length + categorical.length);
  const isLasso = parameters.regParam * parameters.elasticNetParam > 0;
  const factorings = isLasso ? LASSO_FACTORINGS[marginCount > 1 ? "multinomial" : "binomial"] : 1;
  const work =
    (Math.min(data.rows, 2 * sampleSizeFor(size)) * width * width) / 2 + (factorings * size * size * size) / 6;
  const isAffordable = work <= Math.max(AFFORDABLE_WORK, AFFORDABLE_PASSES * data.rows * width);
  if (parameters.solver === "newton" && size > MAX_HESSIAN_SIZE) {
    const limit = `solver: newton takes at most ${withCommas(MAX_HESSIAN_SIZE)} coefficients`;
    throw new KeelfitError("manifest", `${limit}, and this model has ${withCommas(size)}. Set solver to auto.`);
  }
  if (parameters.solver === "newton" || (parameters.solver === "auto" && size <= MAX_HESSIAN_SIZE && isAffordable)) {
    return "newton";
  }
  return isLasso ? "owl-qn" : "l-bfgs";
}

/** A margin this large is odds of 160,000 to 1. */
const EXTREME_MARGIN = 12;

/** Least squares cannot be separable, and its errors may be tiny beside the label. They count until they near rounding. */
const SQUARED_FLOOR = 1e-12;

export async function solve(objective: Objective, solver: SolverName, options: SolverOptions): Promise<Outcome> {
  const { variables, scaling, reach, loss, mixing, l1 } = objective;
  const isMixedLasso = mixing.blends.length > 0 && l1.some((weight) => weight > 0);
  const method = solver !== "newton" ? solveCentred : isMixedLasso ? solveMixedLasso : solveByNewton;
  const outcome: Outcome = await method(
    objective,
    loss.kind === "squared" ? { ...options, floor: SQUARED_FLOOR } : options,
  );
  if (loss.kind === "squared") {
    // No more can be gained than the whole objective.
    const converged = outcome.converged || isNegligible(outcome.objective, 0, options.tol);
    return { ...outcome, converged, diverging: [] };
  }
  // Newton sees separation in its own steps. Other signs are no loss left at all, or a level whose odds are
  // beyond belief.
  const firstLevel = solver === "newton" ? Infinity : (scaling.terms.levelRuns[0]?.first ?? Infinity);
  const isDiverging = (i: number): boolean =>
    outcome.diverging.includes(i) ||
    (Math.abs(outcome.point[i]) * reach[i] > EXTREME_MARGIN &&
      (variables[i].term >= firstLevel || outcome.objective < 1e-6));
  const isFinal = outcome.converged && !options.isTrial && !outcome.plain;
  const swamped = isFinal ? await swampedTerms(objective, outcome, options.tol) : [];
  return { ...outcome, swamped, diverging: swamped.length > 0 ? [] : [...variables.keys()].filter(isDiverging) };
}

/** An L1 term needs the plain variables, so only the Hessian stays with the mixed ones. */
async function solveMixedLasso(objective: Objective, options: SolverOptions): Promise<Outcome> {
  const { mixing, l1, reach, start } = objective;
  const inPlain = <Found extends Evaluation>(found: Found): Found => ({
    ...found,
    gradient: mixing.plainSlopes(found.gradient),
  });
  for (const { index } of mixing.blends) reach[index] = 0;
  const problem: CurvedProblem = {
    ...{ start: mixing.plainPoint(start), l1, reach, hessianMixing: mixing },
    evaluate: async (point) => inPlain(await objective.evaluate(mixing.mixedPoint(point))),
    evaluateCurved: async (point) => inPlain(await objective.evaluateCurved(mixing.mixedPoint(point))),
    isEstimated: () => objective.isEstimated(),
    sharpen: () => objective.sharpen(),
  };
  const solution = await solveByNewton(problem, options);
  return { ...solution, point: mixing.mixedPoint(solution.point), plain: solution.point };
}

/** Without a Hessian it pays to centre levels too, which is a change of the intercepts alone. */
async function solveCentred(objective: Objective, options: SolverOptions): Promise<Outcome> {
  const { variables, scaling, l1, l2, mixing } = objective;
  const intercepts = new Map<number, number>();
  for (let i = 0; i < variables.length; i++) {
    if (variables[i].term === INTERCEPT) intercepts.set(variables[i].margin, i);
  }
  const interceptOf = variables.map(({ margin }) => intercepts.get(margin) ?? 0);
  const means = variables.map(({ term }) => (term === INTERCEPT || intercepts.size === 0 ? 0 : scaling.means[term]));
  const start = objective.start.slice();
  for (let i = 0; i < start.length; i++) start[interceptOf[i]] += means[i] * start[i];
  const moved = new Float64Array(variables.length);
  const uncentred = (point: Float64Array): Float64Array => {
    moved.set(point);
    for (let i = 0; i < point.length; i++) moved[interceptOf[i]] -= means[i] * point[i];
    return moved;
  };
  const centred: Problem = {
    start,
    l1,
    async evaluate(point) {
      const { value, gradient } = await objective.evaluate(uncentred(point));
      for (let i = 0; i < point.length; i++) gradient[i] -= means[i] * gradient[interceptOf[i]];
      return { value, gradient };
    },
  };
  const typical = mixing
    .ridgeCurvatures(l2)
    .map((ridge, i) => objective.family.starts[variables[i].margin].curvature * (1 - means[i] * means[i]) + ridge);
  // A ridge curves every variable but the intercepts, and the loss hardly ever curves those so little as this.
  const least = l2.map((ridge, i) => (variables[i].term === INTERCEPT ? typical[i] / 1000 : ridge));
  const solution = await solveByQuasiNewton(
    centred,
    { typical, least: least.includes(0) || mixing.blends.length > 0 ? undefined : least },
    options,
  );
  return { ...solution, point: uncentred(solution.point), dependent: [], diverging: [] };
}
