/** What the user should know about a finished fit. */
import { counted, listOf } from "../../errors.ts";
import type { FeatureSchema } from "../../examples/examples.ts";
import type { Conditioned } from "./conditioning.ts";
import type { Objective } from "./objective.ts";
import type { LinearParameters } from "./schema.ts";
import type { Outcome } from "./solve.ts";
import { INTERCEPT, termNames, termsOf } from "./terms.ts";

const MOST_NAMES = 8;

const CENTRE_THEM =
  "Standardize a column before taking its powers, and replace a near-copy by its difference from the original";

/** The terms that keep a fit from its optimum, whatever its solver made of it. */
export interface Obstacles {
  /** Doubles have too few digits for them. */
  readonly imprecise: readonly number[];
  /** The solver cannot be trusted with them. */
  readonly unsolved: readonly number[];
  /** Their outliers hide what their other values say. */
  readonly swamped: readonly number[];
}

export function imprecisionWarning(terms: readonly number[], features: FeatureSchema): string {
  const what =
    "These features are so far from zero, or so nearly collinear, that rounding keeps the model from the optimum";
  return `${what}: ${namesOf(terms, features)}. ${CENTRE_THEM}, or raise regParam.`;
}

export function undeterminedWarning(terms: readonly number[], features: FeatureSchema): string {
  const what = "These features are collinear, so their coefficients are not unique and have no standard errors";
  return `${what}: ${namesOf(terms, features)}. Remove some of them, or set regParam.`;
}

function namesOf(terms: Iterable<number>, features: FeatureSchema): string {
  const [names, sorted] = [termNames(features), [...new Set(terms)].sort((a, b) => a - b)];
  return listOf(
    sorted.map((term) => names[term]),
    MOST_NAMES,
  );
}

export function warningsAbout(
  { dependent, diverging, converged, iterations }: Outcome,
  { variables, scaling }: Objective,
  { collinear, imprecise, unsolved, swamped }: Obstacles & Pick<Conditioned, "collinear">,
  features: FeatureSchema,
  { regParam, maxIter }: LinearParameters,
): string[] {
  const names = termNames(features);
  const termsAt = (positions: readonly number[]): Set<number> => new Set(positions.map((i) => variables[i].term));
  const warnings: string[] = [];
  const constant = names.filter((_, term) => scaling.factors[term] === 0);
  if (constant.length > 0) {
    warnings.push(`These features are constant in the training rows, and get 0: ${listOf(constant, MOST_NAMES)}.`);
  }
  if (collinear.length + dependent.length > 0) {
    const which = namesOf([...collinear, ...termsAt(dependent)], features);
    warnings.push(`These features are collinear with earlier ones, and get 0: ${which}. Remove them, or set regParam.`);
  }
  if (diverging.length > 0 && regParam === 0) {
    const which = listOf(separators(termsAt(diverging), features), MOST_NAMES);
    warnings.push(
      `The training rows are perfectly separable, in whole or in part, along ${which}. The model is usable, but some ` +
        "coefficients have no finite optimum and their size means nothing. Set regParam above 0 to settle them.",
    );
  }
  if (imprecise.length > 0) warnings.push(imprecisionWarning(imprecise, features));
  if (unsolved.length > 0) {
    const what =
      "These features are so nearly collinear that a lasso of this many coefficients may stop short of the optimum";
    warnings.push(`${what}: ${namesOf(unsolved, features)}. ${CENTRE_THEM}, or set elasticNetParam to 0.`);
  }
  if (swamped.length > 0) {
    const what = "A few values of these features are so far from the others that the fit stopped short of the optimum";
    const remedy = "List such values under data.nullValues, or bound them in a derive step.";
    warnings.push(`${what}: ${namesOf(swamped, features)}. ${remedy}`);
  }
  if (!converged) {
    const remedy =
      iterations >= maxIter
        ? "Raise maxIter"
        : "Its steps no longer lowered the objective. Rescale extreme features, remove nearly collinear ones";
    warnings.push(
      `The fit stopped after ${counted(iterations, "iteration")} without converging. ${remedy}, or raise regParam.`,
    );
  }
  return warnings;
}

/**
 * When it is a column's reference level that separates, all the others run away from it. It is then named in
 * their place.
 */
function separators(diverging: ReadonlySet<number>, features: FeatureSchema): string[] {
  const named = new Set([...diverging].sort((a, b) => a - b));
  const references = termsOf(features).levelRuns.flatMap(({ first, count }, i) => {
    const terms = [...named].filter((term) => term >= first && term < first + count);
    if (count < 2 || terms.length <= 0.75 * count) return [];
    for (const term of terms) named.delete(term);
    const { column, levels } = features.categorical[i];
    return [`${column}=${levels[count]} (the reference level)`];
  });
  if (named.size + references.length > 1) named.delete(INTERCEPT);
  const names = termNames(features);
  return [...[...named].map((term) => names[term]), ...references];
}
