import fc from "fast-check";
import { expect, test } from "vitest";
import { constant } from "../../../engine/export/formula.ts";
import { exactSineAndCosine, normalCdf } from "../../../engine/export/functions.ts";
import { cos, sin } from "../../../engine/kernels/math.ts";
import { meansAt } from "../../../engine/learners/linear/distribution.ts";

const OPERATORS = {
  ...{ add: (a, b) => a + b, subtract: (a, b) => a - b, multiply: (a, b) => a * b, divide: (a, b) => a / b },
  ...{ less: (a, b) => a < b, equal: (a, b) => a === b, where: (is, a, b) => (is ? a : b) },
  ...{
    abs: Math.abs,
    exp: Math.exp,
    least: Math.min,
    greatest: Math.max,
    sin: () => Number.NaN,
    cos: () => Number.NaN,
  },
};

function evaluate(term, known = new Map()) {
  if (!known.has(term))
    known.set(
      term,
      term.op === "constant" ? term.value : OPERATORS[term.op](...term.args.map((arg) => evaluate(arg, known))),
    );
  return known.get(term);
}

test("the exported sine and cosine are the kernels', to the last bit", () => {
  const periods = [1, 4, 7, 8, 12, 24, 60, 360, 365.25, 2400, 86_400];
  const check = (x: number, period: number) => {
    const angle = (2 * Math.PI * x) / period;
    expect(exactSineAndCosine(constant(angle)).map((term) => evaluate(term) + 0)).toEqual([sin(angle) + 0, cos(angle)]);
  };
  for (const period of periods) for (let x = -50; x <= 400; x++) check(x, period);
  fc.assert(
    fc.property(fc.integer({ min: -2e8, max: 2e8 }), fc.constantFrom(...periods), (x, period) =>
      check(x / 1000, period),
    ),
    { numRuns: 3000 },
  );
});

test("the exported normal distribution is the kernels'", () => {
  const margins = Float64Array.from({ length: 401 }, (_, at) => (at - 200) / 20);
  for (const [at, mean] of meansAt(margins, "probit").entries())
    expect(evaluate(normalCdf(constant(margins[at])))).toBeCloseTo(mean, 14);
});
