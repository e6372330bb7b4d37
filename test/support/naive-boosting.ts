/** Boosting by its definition, on rows of `a` (0 to 5, or null), `b` (0 to 5) and `c` (c0 to c3), with `y` and `w`. */
import { probabilitiesOf, sum } from "./naive.ts";

/** Every threshold, either way for nulls, and every set of levels. */
const TESTS = [
  ...[0, 1, 2, 3, 4].map((last) => (row) => row.b <= last),
  ...[0, 9].flatMap((ifNull) => [0, 1, 2, 3, 4, 5].map((last) => (row) => (row.a ?? ifNull) <= last)),
  ...[1, 2, 3, 4, 5, 6, 7].map((set) => (row) => (set >> Number(row.c[1])) & 1),
];

/** Of pairs of a value and a weight. */
function quantileOf(pairs, share) {
  let left = share * sum(pairs.map(([, weight]) => weight));
  return pairs
    .toSorted(([a], [b]) => a - b)
    .find(([, weight]) => {
      left -= weight;
      return left <= 0;
    })[0];
}

function cutTo21Bits(value) {
  const doubles = Float64Array.of(value);
  new Int32Array(doubles.buffer)[0] = 0;
  return doubles[0];
}

function halfDeviance(y, mean, power) {
  if (power === 1) return (y > 0 ? y * Math.log(y / mean) : 0) - y + mean;
  if (power === 2) return Math.log(mean / y) + y / mean - 1;
  const [one, two] = [1 - power, 2 - power];
  return y ** two / (one * two) - (y * mean ** one) / one + mean ** two / two;
}

/** A row's loss, and its slope and curvature in margin k. Those of the smooth losses are taken numerically. */
function objectiveOf(rows, classes, { lossType = "squared", quantile = 0.5, variancePower = 1.5, huberDelta }) {
  const labels = rows.map(({ y, w }) => [y, w]);
  const meanOf = (of) => sum(rows.map(({ y, w }) => w * of(y))) / sum(rows.map(({ w }) => w));
  const smooth = (loss, factor = 1) => ({
    loss,
    derivatives(y, margins, k) {
      const [below, at, above] = [-1e-3, 0, 1e-3].map((step) => loss(y, margins.with(k, margins[k] + step)));
      return [(above - below) / 2e-3, (factor * (above - 2 * at + below)) / 1e-6];
    },
  });
  if (classes > 0) {
    const logs = Array.from({ length: classes }, (_, k) => Math.log(meanOf((y) => Number(y === k))));
    return {
      ...smooth((y, margins) => -Math.log(probabilitiesOf(margins)[y]), classes > 2 ? classes / (classes - 1) : 1),
      start: classes === 2 ? [logs[1] - logs[0]] : logs,
      predict: (margins) => probabilitiesOf(margins).slice(classes === 2 ? 1 : 0),
    };
  }
  const power = { poisson: 1, gamma: 2, tweedie: variancePower }[lossType];
  if (power) {
    return {
      ...smooth((y, [margin]) => halfDeviance(y, Math.exp(margin), power)),
      ...{ start: [Math.log(meanOf(Number))], predict: (margins) => margins.map(Math.exp), longestStep: 2 },
    };
  }
  if (lossType === "squared") return { ...smooth((y, [margin]) => (y - margin) ** 2 / 2), start: [meanOf(Number)] };
  const start = [quantileOf(labels, quantile)];
  if (lossType === "huber") {
    const deviations = labels.map(([y, w]) => [Math.abs(y - start[0]), w]).filter(([apart]) => apart > 0);
    const delta = huberDelta ?? quantileOf(deviations, 0.5);
    return {
      start,
      loss: (y, [at]) => (Math.abs(y - at) <= delta ? (y - at) ** 2 / 2 : delta * (Math.abs(y - at) - delta / 2)),
      derivatives: (y, [at]) => [Math.max(-delta, Math.min(delta, at - y)), Math.min(1, delta / Math.abs(at - y))],
    };
  }
  return {
    start,
    loss: (y, [at]) => Math.max(quantile * (y - at), (quantile - 1) * (y - at)),
    derivatives: (y, [at]) => [at > y ? 1 - quantile : at < y ? -quantile : 0, 1],
    stepFor: (residuals) => cutTo21Bits(quantileOf(residuals, quantile)),
  };
}

/** Splits the best leaf, one at a time. Returns the leaves. */
function grow(points, longestStep, { maxDepth = Infinity, maxLeaves = Infinity, ridge, lasso, way, leastRows }) {
  const leafOf = (some, low, high) => {
    const [G, H] = [sum(some.map(({ g }) => g)), sum(some.map(({ h }) => h)) + ridge];
    const step = Math.min(high, Math.max(low, (-Math.sign(G) * Math.max(0, Math.abs(G) - lasso)) / H));
    return { some, step, loss: G * step + (H * step * step) / 2 + lasso * Math.abs(step) };
  };
  const searched = (some, depth, low, high) => {
    const whole = leafOf(some, low, high);
    const [best] = TESTS.map((goesLeft, at) => {
      const [left, right] = [true, false].map((side) => some.filter(({ row }) => Boolean(goesLeft(row)) === side));
      return { direction: at < 5 ? way : 0, left: leafOf(left, low, high), right: leafOf(right, low, high) };
    })
      .filter(({ left, right }) => depth < maxDepth && Math.min(left.some.length, right.some.length) >= leastRows)
      .filter(({ left, right, direction }) => direction * (right.step - left.step) >= 0)
      .sort((a, b) => a.left.loss + a.right.loss - b.left.loss - b.right.loss);
    return { ...whole, depth, low, high, best, gain: best ? whole.loss - best.left.loss - best.right.loss : 0 };
  };
  const leaves = [searched(points, 0, -longestStep, longestStep)];
  while (leaves.length < maxLeaves && leaves.sort((a, b) => b.gain - a.gain)[0].gain > 1e-9) {
    const { best, depth, low, high } = leaves.shift();
    const [{ left, right, direction }, middle] = [best, (best.left.step + best.right.step) / 2];
    leaves.push(
      searched(left.some, depth + 1, direction < 0 ? middle : low, direction > 0 ? middle : high),
      searched(right.some, depth + 1, direction > 0 ? middle : low, direction < 0 ? middle : high),
    );
  }
  return leaves;
}

/** Returns each row's predictions or probabilities in turn, and the mean loss. */
export function naiveBoosting(rows, classes, parameters) {
  const { maxIter, stepSize, regLambda, regAlpha, monotone, minInstancesPerNode } = parameters;
  const objective = objectiveOf(rows, classes, parameters);
  const { start, loss, derivatives, stepFor, predict = (own) => own, longestStep = Infinity } = objective;
  const median = rows.map(({ w }) => w).sort((a, b) => a - b)[rows.length >> 1];
  const growth = {
    ...{ ...parameters, ridge: regLambda * median, lasso: regAlpha * median, leastRows: minInstancesPerNode },
    way: { increasing: 1, decreasing: -1 }[monotone?.b] ?? 0,
  };
  const margins = rows.map(() => [...start]);
  for (let iteration = 0; iteration < maxIter; iteration++) {
    const before = structuredClone(margins);
    for (const k of start.keys()) {
      const points = rows.map((row, i) => {
        const [slope, curvature] = derivatives(row.y, before[i], k);
        return { row, i, g: row.w * slope, h: row.w * curvature };
      });
      for (const leaf of grow(points, longestStep, growth)) {
        const step = stepFor?.(leaf.some.map(({ row, i }) => [row.y - before[i][0], row.w])) ?? leaf.step;
        for (const { i } of leaf.some) margins[i][k] += stepSize * step;
      }
    }
  }
  const meanLoss = sum(rows.map(({ y, w }, i) => w * loss(y, margins[i]))) / sum(rows.map(({ w }) => w));
  return { scores: margins.flatMap(predict), meanLoss };
}
