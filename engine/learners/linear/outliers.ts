/**
 * A value such as 999999999 among ordinary ones sets its feature's scale. If its row agrees with the feature's trend, a
 * classifier soon has that row right, and the slope from all the others is then too slight to see: the solver stops on a
 * plateau, far above the optimum. So a fit that may have such a feature is tried with its coefficient much larger.
 */
import { l1Norm, type Solution } from "../../solvers/problem.ts";
import type { Objective } from "./objective.ts";
import { FIRST_NUMERIC, INTERCEPT } from "./terms.ts";

/** Each costs a pass, and some more if the objective does not rise. */
const MOST_SUSPECTS = 8;
/** A ridge above this curves the plateau enough to show the slope. */
const SLIGHT_RIDGE = 1e-6;
const MOST_STRETCH = 1e16;

/** The numeric terms along which the objective is well below that of the solution. */
export async function swampedTerms(objective: Objective, solution: Solution, tol: number): Promise<number[]> {
  const swamped: number[] = [];
  for (const term of suspectsIn(objective)) {
    let least = solution.objective;
    for (let stretch = 10; stretch <= MOST_STRETCH; stretch *= 10) {
      const point = stretched(objective, solution.point, term, stretch);
      const value = (await objective.evaluate(point)).value + l1Norm(point, objective.l1);
      if (!(value <= least * (1 + 1e-9))) break;
      least = Math.min(least, value);
    }
    if (solution.objective - least > Math.max(100 * tol * solution.objective, 1e-4)) swamped.push(term);
  }
  return swamped;
}

/** Those whose variance is in a few rows, or whose values lie all but wholly at their two ends, the widest first. */
function suspectsIn({ variables, scaling, l1, l2 }: Objective): number[] {
  const { unscaled, reach, factors, centres, observations, terms } = scaling;
  const rangeOf = (term: number): number => unscaled.highs[term] - unscaled.lows[term];
  const isSuspect = (term: number): boolean => {
    const mean = unscaled.means[term];
    const variance = 1 / factors[term] ** 2 - (mean - centres[term]) ** 2;
    const room = 1 - variance / ((unscaled.highs[term] - mean) * (mean - unscaled.lows[term]));
    const isIndicator = unscaled.lows[term] === 0 && unscaled.highs[term] === 1;
    return !isIndicator && (reach[term] ** 2 > observations / 4 || (room < 1e-3 && rangeOf(term) > 1000));
  };
  const end = terms.levelRuns[0]?.first ?? terms.count;
  const free = variables.filter(
    ({ term }, i) => term >= FIRST_NUMERIC && term < end && l1[i] === 0 && l2[i] < SLIGHT_RIDGE,
  );
  const suspects = [...new Set(free.map(({ term }) => term))].filter(isSuspect);
  return suspects.sort((a, b) => rangeOf(b) - rangeOf(a)).slice(0, MOST_SUSPECTS);
}

/** With the term's coefficients multiplied, and the margins kept as they are where the ordinary values lie. */
function stretched(
  { variables, scaling }: Objective,
  point: Float64Array,
  term: number,
  stretch: number,
): Float64Array {
  const ends = [scaling.unscaled.lows[term], scaling.unscaled.highs[term]];
  const [near, far] = ends.sort((a, b) => Math.abs(a) - Math.abs(b));
  const ordinary = near * far < 0 && Math.abs(near) > Math.abs(far) / 100 ? 0 : near;
  const scaled = (ordinary - scaling.centres[term]) * scaling.factors[term];
  const moved = point.slice();
  for (const [i, variable] of variables.entries()) {
    if (variable.term !== term) continue;
    const intercept = variables.findIndex((other) => other.term === INTERCEPT && other.margin === variable.margin);
    moved[i] *= stretch;
    if (intercept >= 0) moved[intercept] -= (moved[i] - point[i]) * scaled;
  }
  return moved;
}
