/**
 * The weights of a blend, from its candidates' predictions for rows that they did not train on. They minimise the log loss or
 * the squared error, are never negative, and are drawn towards an even blend by a prior, which few rows cannot overrule.
 */
import { log } from "../kernels/math.ts";
import { blended } from "../learners/blend/scorer.ts";
import { softmaxScores } from "../learners/softmax.ts";
import { total } from "../passes/sums.ts";

/** The prior's standard deviation. */
const PRIOR = 0.2;
const MOST_MEMBERS = 4;
/** A member with less is not worth fitting again. */
const LEAST_WEIGHT = 0.06;
const MOST_STEPS = 12;

export interface HeldOut {
  /** For each margin, 1 in the rows of its class. In regression, the label. */
  readonly outcomes: readonly Float64Array[];
  /** With a mean of 1. */
  readonly weights: Float64Array;
  readonly isRegression: boolean;
}

type Raw = readonly Float64Array[];

export interface Stack {
  /** For each candidate. */
  readonly weights: number[];
  readonly intercepts: number[];
}

/** @param areShares Whether each gives shares of classes, which must be stretched before they compare with margins. */
export function stackOf(raws: readonly Raw[], areShares: readonly boolean[], held: HeldOut): Stack {
  const means = raws.map((raw) => raw.map((values) => meanOf(values, held.weights)));
  const centred = raws.map((raw, at) => raw.map((values, k) => values.map((value) => value - means[at][k])));
  const stretches = centred.map((raw, at) => (areShares[at] ? fit([raw], held, 100).weights[0] : 1));
  const stretched = centred.map((raw, at) => raw.map((values) => values.map((value) => value * stretches[at])));
  for (let kept = [...raws.keys()]; ; ) {
    const found = fit(
      kept.map((at) => stretched[at]),
      held,
      PRIOR,
    );
    const least = Math.min(...found.weights);
    if (kept.length > MOST_MEMBERS || (kept.length > 1 && least < LEAST_WEIGHT)) {
      const idle = found.weights.some(Boolean) && least === 0;
      kept = kept.filter((_, place) => (idle ? found.weights[place] > 0 : place !== found.weights.lastIndexOf(least)));
      continue;
    }
    const weights = raws.map((_, at) => (kept.includes(at) ? found.weights[kept.indexOf(at)] * stretches[at] : 0));
    const intercepts = found.intercepts.map(
      (value, k) => value - total(weights.map((weight, at) => weight * means[at][k])),
    );
    return { weights, intercepts };
  }
}

function meanOf(values: Float64Array, weights: Float64Array): number {
  return total(values.map((value, row) => value * weights[row])) / values.length;
}

interface Position extends Stack {
  /** For each margin, its mean outcome in each row. */
  readonly expected: Raw;
  readonly objective: number;
}

/** Newton's method on the weights, each step of which also moves the intercepts on their own. The candidates are centred. */
function fit(raws: readonly Raw[], held: HeldOut, prior: number): Stack {
  const { outcomes, weights: rowWeights, isRegression } = held;
  const even = 1 / raws.length;
  const levels = outcomes.map((outcome) => meanOf(outcome, rowWeights));
  const errorOf = ([values]: Raw): number =>
    meanOf(
      values.map((value, row) => (value + levels[0] - outcomes[0][row]) * (value + levels[0] - outcomes[0][row])),
      rowWeights,
    );
  const noise = isRegression ? Math.max(Math.min(...raws.map(errorOf)), 1e-300) : 1;
  const positionAt = (weights: number[], intercepts: number[]): Position => {
    const margins = blended(
      intercepts,
      weights.map((weight) => ({ weight })),
      raws,
    );
    const expected = isRegression ? margins : softmaxScores(margins).probabilities.slice(-margins.length);
    const penalty = total(weights.map((weight) => ((weight - even) * (weight - even)) / (2 * prior * prior)));
    return { weights, intercepts, expected, objective: lossOf(expected, held) / noise + penalty };
  };
  const marginOf = (level: number): number => log(level + 1e-9) - (outcomes.length === 1 ? log(1 - level + 1e-9) : 0);
  let here = positionAt(
    raws.map(() => even),
    isRegression ? levels : levels.map(marginOf),
  );
  for (let step = 0; step < MOST_STEPS; step++) {
    const { weights, intercepts, expected } = here;
    const { gradient, hessian } = slopesAt(expected, raws, held, noise);
    for (const [at, weight] of weights.entries()) {
      gradient[at] += (weight - even) / (prior * prior);
      hessian[at][at] += 1 / (prior * prior);
    }
    const target = leastNonNegative(weights, gradient, hessian);
    const shifts = expected.map((own, k) =>
      isRegression ? 0 : marginOf(levels[k]) - marginOf(meanOf(own, rowWeights)),
    );
    let next: Position | undefined;
    for (let length = 1; length > 0.01 && !(next && next.objective < here.objective); length /= 2) {
      next = positionAt(
        weights.map((weight, at) => weight + length * (target[at] - weight)),
        intercepts.map((intercept, k) => intercept + length * shifts[k]),
      );
    }
    if (!next || !(next.objective < here.objective)) break;
    const fall = here.objective - next.objective;
    here = next;
    if (fall < 0.01) break;
  }
  return here;
}

function lossOf(expected: Raw, { outcomes, weights, isRegression }: HeldOut): number {
  let loss = 0;
  for (let row = 0; row < weights.length; row++) {
    const error = expected[0][row] - outcomes[0][row];
    let likelihood = outcomes.length === 1 ? 1 - Math.abs(error) : 0;
    for (let k = 0; outcomes.length > 1 && k < outcomes.length; k++) likelihood += outcomes[k][row] * expected[k][row];
    loss += weights[row] * (isRegression ? (error * error) / 2 : -log(likelihood + 1e-15));
  }
  return loss;
}

/** Of the loss, in the weights. Two candidates' curvature is their covariance under each row's probabilities. */
function slopesAt(
  expected: Raw,
  raws: readonly Raw[],
  { outcomes, weights, isRegression }: HeldOut,
  noise: number,
): { gradient: number[]; hessian: number[][] } {
  const means = raws.map((raw) => {
    const mean = new Float64Array(weights.length);
    for (let k = 0; !isRegression && k < raw.length; k++) {
      for (let row = 0; row < mean.length; row++) mean[row] += expected[k][row] * raw[k][row];
    }
    return mean;
  });
  const ones = new Float64Array(weights.length).fill(1);
  const productOf = (a: Float64Array, b: Float64Array, c: Float64Array): number => {
    let sum = 0;
    for (let row = 0; row < weights.length; row++) sum += weights[row] * a[row] * b[row] * c[row];
    return sum / noise;
  };
  const errors = expected.map((own, k) => own.map((value, row) => value - outcomes[k][row]));
  const curvatureOf = (i: number, j: number): number =>
    total(expected.map((own, k) => productOf(isRegression ? ones : own, raws[i][k], raws[j][k]))) -
    productOf(ones, means[i], means[j]);
  const lower = raws.map((_, i) => raws.slice(0, i + 1).map((_, j) => curvatureOf(i, j)));
  return {
    gradient: raws.map((raw) => total(raw.map((values, k) => productOf(ones, errors[k], values)))),
    hessian: lower.map((_, i) => lower.map((_, j) => lower[Math.max(i, j)][Math.min(i, j)])),
  };
}

/** Of a quadratic about `from`, by coordinate descent. Candidates are much alike, so that takes many cheap sweeps. */
function leastNonNegative(
  from: readonly number[],
  gradient: readonly number[],
  hessian: readonly number[][],
): number[] {
  const [point, slopes] = [[...from], [...gradient]];
  for (let sweep = 0, moved = 1; sweep < 20_000 && moved > 1e-7; sweep++) {
    moved = 0;
    for (let i = 0; i < point.length; i++) {
      const move = Math.max(-point[i], -slopes[i] / hessian[i][i]);
      point[i] += move;
      for (let j = 0; j < point.length; j++) slopes[j] += move * hessian[i][j];
      moved += Math.abs(move);
    }
  }
  return point;
}
