/** Gauss and Legendre's rule on (0, 1). With n points it integrates a polynomial of degree 2n - 1 exactly. */
import { cos } from "../kernels/math.ts";

export interface Rule {
  readonly points: Float64Array;
  readonly weights: Float64Array;
}

/** The first guess at a root is near enough for Newton's method to double its digits each time. */
const NEWTON_STEPS = 6;

const rules: Rule[] = [];

export function ruleOf(count: number): Rule {
  if (rules[count]) return rules[count];
  const rule = { points: new Float64Array(count), weights: new Float64Array(count) };
  for (let at = 0; at < count; at++) {
    let root = cos((Math.PI * (at + 0.75)) / (count + 0.5));
    for (let step = 0; step < NEWTON_STEPS; step++) {
      const { value, slope } = legendre(count, root);
      root -= value / slope;
    }
    const { slope } = legendre(count, root);
    rule.points[at] = (1 - root) / 2;
    rule.weights[at] = 1 / ((1 - root * root) * slope * slope);
  }
  rules[count] = rule;
  return rule;
}

function legendre(degree: number, x: number): { value: number; slope: number } {
  let [before, value] = [1, x];
  for (let n = 2; n <= degree; n++) [before, value] = [value, ((2 * n - 1) * x * value - (n - 1) * before) / n];
  return { value, slope: (degree * (x * value - before)) / (x * x - 1) };
}
