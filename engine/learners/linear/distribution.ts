/** A generalized linear model's two halves: how a label varies about its mean, and how that follows from a margin. */
import { z } from "zod";
import { meanAt } from "../../kernels/math.ts";

/** The power of the mean that the variance goes as: 0 for Gaussian, 1 for Poisson, 2 for gamma. Or mean * (1 - mean). */
export const varianceSchema = z.union([z.number().nonnegative(), z.literal("binomial")]);

const NAMED_LINKS = ["logit", "probit", "cloglog"] as const;

/** The power of the mean that the margin is, where 0 stands for the logarithm. Or one of the binomial's. */
export const linkSchema = z.union([z.number(), z.enum(NAMED_LINKS)]);

export type Variance = z.output<typeof varianceSchema>;
export type Link = z.output<typeof linkSchema>;

/** As the kernels take it. */
export function numbersOfLink(link: Link): [link: number, power: number] {
  return typeof link === "number" ? [0, link] : [1 + NAMED_LINKS.indexOf(link), 0];
}

export function meansAt(margins: Float64Array, link: Link): Float64Array {
  const [number, power] = numbersOfLink(link);
  return margins.map((margin) => meanAt(margin, number, power));
}

/** Within them no mean, variance or ratio of the two overflows. */
export function marginBounds(variance: Variance, link: Link, leastPower: number): readonly [number, number] {
  if (typeof link === "string") return ({ logit: [-200, 200], probit: [-20, 20], cloglog: [-200, 5] } as const)[link];
  if (link === 0) return [-150 / Math.max(2, Number(variance)), 150 / Math.max(2, Number(variance))];
  if (variance === "binomial") return [leastPower, 1 - leastPower];
  return [variance === 0 && link === 1 ? -Infinity : leastPower, Infinity];
}
