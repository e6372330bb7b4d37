/** Wald inference for an unpenalised fit of one margin. Weights count as repeats of their rows, as in Spark's GLM. */
import { normalTail } from "../../kernels/math.ts";
import { Cholesky } from "../../solvers/cholesky.ts";
import { Mixing } from "../../solvers/mixing.ts";
import { dot } from "../../solvers/problem.ts";
import type { Objective } from "./objective.ts";
import { INTERCEPT } from "./terms.ts";

export interface Inference {
  /** By term, on the features' own scale. A term that the data does not determine has none. */
  readonly errors: Map<number, number>;
  /** Those terms, but for the ones that the solver left at 0. */
  readonly undetermined: number[];
  /** How many of the variables are independent. */
  readonly rank: number;
  /** What one more Newton step would take off the objective. */
  readonly gap: number;
}

/** A smaller part in a collinear set is rounding. */
const LEAST_PART = 1e-6;

export async function infer(
  objective: Objective,
  point: Float64Array,
  dependent: readonly number[],
): Promise<Inference> {
  const { variables, scaling } = objective;
  const { centres, factors, weight, blends } = scaling;
  const [cholesky, mixing] = [new Cholesky(), new Mixing(blends)];
  const { gradient, hessian } = await objective.evaluateExactly(point);
  const estimated = [...variables.keys()].filter((i) => !dependent.includes(i));
  const singular = cholesky.factor(hessian, estimated);
  // A solver that left none of a collinear set at 0 has shared their effect out among them in no particular way.
  const parts = singular.map((i) => cholesky.combinationFor(hessian, i));
  const known = estimated.filter((i) => !singular.includes(i) && parts.every((part) => Math.abs(part[i]) < LEAST_PART));
  const forms = cholesky.inverseForms(known.length, (at) => {
    const { term } = variables[known[at]];
    // The coefficient as a combination of the terms' own. The intercept takes back what centring moved into it.
    const plain = factors.map((factor, other) => (term === INTERCEPT ? -centres[other] * factor : 0));
    plain[term] = factors[term];
    const mixed = mixing.mixedSlopes(plain);
    return Float64Array.from(variables, (other) => mixed[other.term]);
  });
  return {
    errors: new Map(known.map((i, at) => [variables[i].term, Math.sqrt(forms[at] / weight)])),
    undetermined: estimated.filter((i) => !known.includes(i)).map((i) => variables[i].term),
    rank: estimated.length - singular.length,
    gap: dot(gradient, cholesky.solve(gradient)) / 2,
  };
}

/** P(|Z| > |z|) for a standard normal Z. */
export function twoSidedPValue(z: number): number {
  return 2 * normalTail(Math.abs(z));
}
