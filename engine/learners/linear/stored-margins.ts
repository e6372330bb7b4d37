/** From the solvers' coordinates to margins as a model stores them, and what rounding takes from them there. */
import { total } from "../../passes/sums.ts";
import { Mixing } from "../../solvers/mixing.ts";
import { isNegligible } from "../../solvers/problem.ts";
import { magnitudeOf, type Scaling } from "./scaling.ts";
import type { Margin } from "./schema.ts";
import { FIRST_NUMERIC, INTERCEPT } from "./terms.ts";

/** The default. A lower `tol` asks more of the solver, but cannot ask more of doubles. */
const LEAST_TOL = 1e-6;

/**
 * On the features' own scale.
 * @param centred For each margin in turn, each term's coefficient on (x - centre), or on its blend.
 * @param isZero Whether the coefficient at a place in `centred` is known to come out as 0, which rounding would miss.
 */
export function uncentredMargins(
  centred: Float64Array,
  { terms, centres, factors, blends }: Scaling,
  isZero?: (place: number) => boolean,
): Margin[] {
  const mixing = new Mixing(
    blends.map(({ index, sources, shares }) => ({
      ...{ index, sources },
      shares: shares.map((share, at) => share * (factors[sources[at]] / factors[index])),
    })),
  );
  return Array.from({ length: centred.length / terms.count }, (_, margin) => {
    const first = margin * terms.count;
    const row = mixing.plainPoint(centred.subarray(first, first + terms.count));
    if (isZero) for (let term = FIRST_NUMERIC; term < terms.count; term++) if (isZero(first + term)) row[term] = 0;
    const intercept = row[INTERCEPT] - total(row.map((coefficient, term) => coefficient * centres[term]));
    return { intercept, coefficients: Array.from(row.subarray(FIRST_NUMERIC)) };
  });
}

/** Whether a model is as good as at the optimum, when it is `gap` above it. */
export function isNearEnough(gap: number, objective: number, tol: number): boolean {
  return isNegligible(gap, objective, 100 * Math.max(tol, LEAST_TOL));
}

/**
 * Scoring adds up coefficient * x. Where large parts cancel, their rounding is noise in the margin, which adds half its
 * variance times the loss's curvature to the objective. Returns the terms to blame, if that is too much.
 */
export function noisyTerms(
  margins: readonly Margin[],
  scaling: Scaling,
  { curvature, objective, tol }: Record<"curvature" | "objective" | "tol", number>,
): number[] {
  const variances = new Float64Array(scaling.terms.count);
  for (const { coefficients } of margins) {
    for (let term = FIRST_NUMERIC; term < variances.length; term++) {
      const error = (Number.EPSILON / 2) * magnitudeOf(scaling, term) * coefficients[term - FIRST_NUMERIC];
      variances[term] += error * error;
    }
  }
  const variance = total(variances);
  if (isNearEnough((curvature * variance) / 2, objective, tol)) return [];
  return [...variances.keys()].filter((term) => variances[term] > variance / (100 * variances.length));
}
