/** The definitions, written as plainly as possible and sharing no code with the engine. */
import { expect } from "vitest";

export const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);

export function expectClose(actual: ArrayLike<number>, expected: ArrayLike<number>, tolerance: number) {
  expect(actual.length).toBe(expected.length);
  const off = Array.from(expected).findIndex((value, i) => !(Math.abs(actual[i] - value) <= tolerance));
  expect(off, `at ${off}: ${actual[off]} is not within ${tolerance} of ${expected[off]}`).toBe(-1);
}

/** One margin means a binomial model. */
export function probabilitiesOf(margins: number[]): number[] {
  const all = margins.length === 1 ? [0, margins[0]] : margins;
  const powers = all.map((margin) => Math.exp(margin - Math.max(...all)));
  return powers.map((power) => power / sum(powers));
}

export interface Scored {
  score: number;
  positive: boolean;
  weight: number;
}

/** By counting pairs. */
export function areaUnderROC(rows: Scored[]): number {
  let [won, pairs] = [0, 0];
  for (const hit of rows.filter(({ positive }) => positive)) {
    for (const miss of rows.filter(({ positive }) => !positive)) {
      pairs += hit.weight * miss.weight;
      won += hit.weight * miss.weight * (hit.score > miss.score ? 1 : hit.score === miss.score ? 0.5 : 0);
    }
  }
  return won / pairs;
}

export function areaUnderPR(rows: Scored[]): number {
  const weightOf = (some: Scored[]) => sum(some.map(({ weight }) => weight));
  const thresholds = [...new Set(rows.filter(({ weight }) => weight > 0).map(({ score }) => score))].sort(
    (a, b) => b - a,
  );
  const points = thresholds.map((threshold) => {
    const above = rows.filter(({ score }) => score >= threshold);
    const hits = weightOf(above.filter(({ positive }) => positive));
    return { recall: hits / weightOf(rows.filter(({ positive }) => positive)), precision: hits / weightOf(above) };
  });
  const before = [{ recall: 0, precision: points[0].precision }, ...points];
  return sum(
    points.map((point, i) => ((point.recall - before[i].recall) * (point.precision + before[i].precision)) / 2),
  );
}
