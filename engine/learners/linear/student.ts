/**
 * Student's t distribution, by the continued fraction of the incomplete beta function (Abramowitz and Stegun, 26.5.8).
 */
import { exp, log } from "../../kernels/math.ts";
import { twoSidedPValue } from "./inference.ts";

/** Beyond this the fraction is slow, and the normal distribution is within about t^4 / 4e7 of it, relatively. */
const NORMAL_FROM = 1e7;

/** P(|T| > |t|). */
export function studentPValue(t: number, freedom: number): number {
  if (freedom >= NORMAL_FROM) return twoSidedPValue(t);
  const [a, x, rest] = [freedom / 2, freedom / (freedom + t * t), (t * t) / (freedom + t * t)];
  if (x === 0 || rest === 0) return x;
  const front = exp(logGammaRatio(a) - 0.5 * log(Math.PI) + a * log(x) + 0.5 * log(rest));
  return x < (a + 1) / (a + 2.5) ? (front * fraction(a, 0.5, x)) / a : 1 - 2 * front * fraction(0.5, a, rest);
}

/** log(Gamma(a + 1/2) / Gamma(a)), by its asymptotic series once a has been raised past 30. */
function logGammaRatio(a: number): number {
  if (a < 30) return logGammaRatio(a + 1) + log(a / (a + 0.5));
  const small = 1 / (a * a);
  return 0.5 * log(a) - (1 / 8 - small * (1 / 192 - small * (1 / 640 - (small * 17) / 14336))) / a;
}

/** 1 / (1 + d1 / (1 + d2 / ...)), from its top down, by Lentz's method. */
function fraction(a: number, b: number, x: number): number {
  let [value, upper, lower] = [1, 1, 0];
  for (let n = 1; n < 100_000; n++) {
    const m = n >> 1;
    const term = (x * (n % 2 === 1 ? -(a + m) * (a + b + m) : m * (b - m))) / ((a + n - 1) * (a + n));
    lower = 1 / (1 + term * lower);
    upper = 1 + term / upper;
    value *= upper * lower;
    if (n % 2 === 1 && Math.abs(upper * lower - 1) < 1e-15) break;
  }
  return 1 / value;
}
