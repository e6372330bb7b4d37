/**
 * The solvers expect margins and losses of about 1. So the label is divided by its root mean square, which divides the
 * margin of a power link by a power of that, and moves a logarithm by a constant.
 */
import type { Moments } from "../../columns/moments.ts";
import { KeelfitError, quote } from "../../errors.ts";
import { log, pow } from "../../kernels/math.ts";
import { type Link, marginBounds, type Variance } from "../linear/distribution.ts";
import type { DevianceLoss } from "../linear/family.ts";

/** The least margin of a power link, which has no mean at 0. */
const LEAST_MARGIN = 1e-8;

export interface Units {
  readonly loss: DevianceLoss;
  /** What turns the solver's margins into the model's. */
  readonly ofMargin: number;
  /** And its deviances. */
  readonly ofDeviance: number;
  /** The solver's margin for the mean label, or for probit near it. */
  readonly meanMargin: number;
}

export function unitsFor(variance: Variance, link: Link, label: Moments, column: string): Units {
  assertSuits(variance, link, label, column);
  const loss = { kind: "deviance", variance, link, bounds: marginBounds(variance, link, LEAST_MARGIN) } as const;
  const { mean, squares, weight } = label;
  if (typeof link === "string" || variance === "binomial") {
    const odds = log(mean / (1 - mean));
    const meanMargin = link === "cloglog" ? log(-log(1 - mean)) : link === "probit" ? odds / 2 : odds;
    return { loss: { ...loss, scale: 1, shift: 0, offsetScale: 1 }, ofMargin: 1, ofDeviance: 1, meanMargin };
  }
  const size = (link === -1 && mean < 0 ? -1 : 1) * Math.sqrt(mean * mean + squares / weight);
  const ofMargin = pow(size, link);
  return {
    loss: { ...loss, scale: 1 / size, shift: link === 0 ? -log(size) : 0, offsetScale: 1 / ofMargin },
    ofMargin,
    ofDeviance: pow(size, 2 - variance),
    meanMargin: link === 0 ? log(mean) : pow(mean / size, link),
  };
}

function assertSuits(variance: Variance, link: Link, { min, max, mean }: Moments, column: string): void {
  const refuse = (needs: string, found: string, remedy: string): never => {
    throw new KeelfitError("data", `${needs}, and ${quote(column)} ${found}. ${remedy}.`);
  };
  const has = (value: number): string => `is ${value} in a training row`;
  if (variance === "binomial") {
    const remedy = "Derive the share of successes, and give the number of trials as the weight";
    if (min < 0 || max > 1) refuse("The binomial family needs labels from 0 to 1", has(min < 0 ? min : max), remedy);
  } else if (variance >= 2 && min <= 0) {
    const remedy = "Filter such rows out, or take tweedie with a variancePower below 2, which allows zeros";
    refuse("This family needs labels above 0", has(min), remedy);
  } else if (variance > 0 && min < 0) {
    refuse("This family needs labels of 0 or more", has(min), "Filter such rows out, or take the family gaussian");
  } else if (link !== 1 && (link === -1 ? mean === 0 : mean <= 0)) {
    refuse("This link needs a mean above 0", `has a mean of ${mean}`, "Take the link identity");
  }
}
