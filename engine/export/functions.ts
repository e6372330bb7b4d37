/** Functions that some runtimes lack, or round in their own way, written in plain arithmetic. */
import {
  abs,
  add,
  constant,
  cos,
  divide,
  equal,
  exp,
  greatest,
  least,
  less,
  multiply,
  polynomial,
  sin,
  subtract,
  type Term,
  where,
} from "./formula.ts";

export function sigmoid(x: Term): Term {
  return divide(1, add(1, exp(subtract(0, x))));
}

/** The normal distribution's, within 1e-15: by a series near 0, and by Laplace's continued fraction in the tails. */
export function normalCdf(x: Term): Term {
  const [edge, seriesTerms, fractionTerms] = [3, 36, 48];
  const size = abs(x);
  const density = divide(exp(multiply(-0.5, multiply(x, x))), Math.sqrt(2 * Math.PI));
  const [near, far] = [least([size, edge]), greatest([size, edge])];
  const square = multiply(near, near);
  let [series, fraction] = [constant(1), far];
  for (let n = seriesTerms; n >= 1; n--) series = add(1, multiply(divide(square, 2 * n + 1), series));
  for (let n = fractionTerms; n >= 1; n--) fraction = add(far, divide(n, fraction));
  const tail = where(
    less(size, edge),
    subtract(0.5, multiply(density, multiply(near, series))),
    divide(density, fraction),
  );
  return where(less(x, 0), tail, subtract(1, tail));
}

/** The published constants of fdlibm, whose sine and cosine the kernels have. Pi / 2 is in three parts. */
const QUARTER_TURN = [1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21];
const SINE = [
  -0.16666666666666632, 0.00833333333332249, -0.0001984126982985795, 2.7557313707070068e-6, -2.5050760253406863e-8,
  1.58969099521155e-10,
];
const COSINE = [
  0.0416666666666666, -0.001388888888887411, 2.480158728947673e-5, -2.7557314351390663e-7, 2.087572321298175e-9,
  -1.1359647557788195e-11,
];
/** Below the first, a little over pi / 4, an angle is not reduced. From the second on, its own rounding outweighs the sine's. */
const [UNREDUCED, MOST_REDUCED] = [0.7853984832763672, 1647099];

/** Adding 1.5 * 2^52 leaves no bits for a fraction. */
function rounded(x: Term): Term {
  return subtract(add(x, 1.5 * 2 ** 52), 1.5 * 2 ** 52);
}

/**
 * To the very bit that the kernels give. The sines of 1 and 11 o'clock differ in their last bit alone, and a tree will split between
 * them, so another library's sine would send rows the wrong way.
 */
export function exactSineAndCosine(angle: Term): [sine: Term, cosine: Term] {
  const [isSmall, isModest] = [less(abs(angle), UNREDUCED), less(abs(angle), MOST_REDUCED)];
  const within = where(isModest, angle, 0);
  const quarters = where(isSmall, 0, rounded(multiply(within, 2 / Math.PI)));
  const [high, middle, low] = QUARTER_TURN.map((part) => multiply(quarters, part));
  const first = subtract(within, high);
  const second = subtract(first, middle);
  const rest = subtract(low, subtract(subtract(first, second), middle));
  // The reduced angle is head + tail.
  const head = subtract(second, rest);
  const tail = subtract(subtract(second, head), rest);

  const square = multiply(head, head);
  const [cube, fourth] = [multiply(square, head), multiply(square, square)];
  const series = (coefficients: readonly number[], from: number, to: number): Term =>
    polynomial(square, coefficients.slice(from, to));
  const ofSine = add(series(SINE, 1, 4), multiply(multiply(square, fourth), series(SINE, 4, 6)));
  const corrected = subtract(multiply(square, subtract(multiply(0.5, tail), multiply(cube, ofSine))), tail);
  const sine = where(
    isSmall,
    add(head, multiply(cube, add(SINE[0], multiply(square, ofSine)))),
    subtract(head, subtract(corrected, multiply(cube, SINE[0]))),
  );
  const ofCosine = add(
    multiply(square, series(COSINE, 0, 3)),
    multiply(multiply(fourth, fourth), series(COSINE, 3, 6)),
  );
  const half = multiply(0.5, square);
  const lead = subtract(1, half);
  const cosine = add(
    lead,
    add(subtract(subtract(1, lead), half), subtract(multiply(square, ofCosine), multiply(head, tail))),
  );

  // From -2 to 2.
  const quadrant = subtract(quarters, multiply(4, rounded(divide(quarters, 4))));
  const [isOdd, sign] = [equal(abs(quadrant), 1), subtract(1, abs(quadrant))];
  return [
    where(isModest, where(isOdd, multiply(quadrant, cosine), multiply(sign, sine)), sin(angle)),
    where(isModest, where(isOdd, multiply(subtract(0, quadrant), sine), multiply(sign, cosine)), cos(angle)),
  ];
}
