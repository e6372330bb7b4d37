/** From a model's features to its scores, as terms. It mirrors the learners' scorers. */
import type { ExampleSchema } from "../examples/examples.ts";
import type { Anatomy, LinearPart, Part, Response } from "../learners/anatomy.ts";
import type { Shape } from "../learners/blend/shapes.ts";
import type { Link } from "../learners/linear/distribution.ts";
import type { Margin } from "../learners/linear/schema.ts";
import { asRegression } from "../learners/trees/stored-tree.ts";
import type { FeatureTerms } from "./features.ts";
import {
  add,
  all,
  constant,
  divide,
  dot,
  equal,
  exp,
  fill,
  greatest,
  isFiniteNumber,
  isNull,
  isPresent,
  least,
  less,
  multiply,
  pick,
  power,
  subtract,
  sum,
  type Term,
  where,
} from "./formula.ts";
import { normalCdf, sigmoid } from "./functions.ts";

export interface ScoreTerms {
  /** Whether the row can be scored, if any cannot. The others mean nothing where it is not true. */
  readonly isScored?: Term;
  /** A number, or the index of a class. */
  readonly prediction: Term;
  /** Of every class. */
  readonly probabilities: readonly Term[];
}

export function scoreTermsOf(
  { intercepts, parts, response }: Anatomy,
  features: FeatureTerms,
  schema: ExampleSchema,
): ScoreTerms {
  const ofParts = parts.map((part) =>
    termsOfPart(part, features, schema).map((term) => (part.weight === 1 ? term : multiply(part.weight, term))),
  );
  const raw = intercepts.map((intercept, k) =>
    sum([
      ...(intercept === 0 ? [] : [intercept]),
      ...ofParts.map((own) => own[k]),
      ...(features.offset ? [features.offset] : []),
    ]),
  );
  return { isScored: validityOf(features, schema), ...respond(response, raw) };
}

function validityOf({ numeric, categorical, offset }: FeatureTerms, { features }: ExampleSchema): Term | undefined {
  const needed = categorical.filter(({ ofNull }) => ofNull === undefined);
  const conditions = [
    ...numeric.map((term) => isFiniteNumber(features.nulls ? fill(term, 0) : term)),
    ...needed.map(({ source }) => isPresent(source)),
    ...(offset ? [isFiniteNumber(offset)] : []),
  ];
  return conditions.length > 0 ? all(conditions) : undefined;
}

function termsOfPart(part: Part, features: FeatureTerms, schema: ExampleSchema): Term[] {
  const levels = features.categorical.map(({ index }) => index);
  if (part.kind === "linear") return marginsOf(part.margins, shapedTerms(part, features, schema), levels, schema);
  if (part.kind === "network") {
    const [first, ...later] = part.layers;
    return later.reduce(
      (before, units) => marginsOf(units, before.map(sigmoid), [], schema),
      marginsOf(first, features.numeric, levels, schema),
    );
  }
  const args = [...features.numeric, ...levels];
  return part.forests.map((trees) => {
    const leaves: Term = { op: "trees", kind: "number", args, trees, schema: asRegression(schema) };
    return part.isMean && trees.length > 1 ? divide(leaves, trees.length) : leaves;
  });
}

function marginsOf(
  margins: readonly Margin[],
  numbers: readonly Term[],
  levels: readonly Term[],
  { features }: ExampleSchema,
): Term[] {
  return margins.map(({ intercept, coefficients }) => {
    let end = numbers.length;
    const ofLevels = levels.map((index, column) => {
      const start = end;
      end += features.categorical[column].levels.length - 1;
      // The reference level, and unseen ones.
      return pick(index, [...coefficients.slice(start, end), 0, 0]);
    });
    return sum([intercept, dot(numbers, coefficients.slice(0, numbers.length)), ...ofLevels]);
  });
}

function shapedTerms({ shapes }: LinearPart, { numeric }: FeatureTerms, { features }: ExampleSchema): readonly Term[] {
  if (shapes) return numeric.flatMap((term, at) => termsOfShape(term, shapes[at]));
  return features.nulls ? numeric.map((term) => fill(term, 0)) : numeric;
}

function termsOfShape(term: Term, { knots, mean, deviation, marksNulls }: Shape): Term[] {
  const present = fill(term, mean);
  const within = (low: number, high: number): Term => least([greatest([present, low]), high]);
  const ramps = knots
    .slice(1)
    .map((high, at) => divide(subtract(within(knots[at], high), knots[at]), high - knots[at]));
  return [
    divide(subtract(within(knots[0], knots[knots.length - 1]), mean), deviation),
    ...(ramps.length > 1 ? ramps : []),
    ...(marksNulls ? [where(isNull(term), 1, 0)] : []),
  ];
}

function respond(response: Response, raw: readonly Term[]): Omit<ScoreTerms, "isScored"> {
  const classAt = (index: number): Term => constant(index, "index");
  const ofTwo = (positive: Term, score: Term, threshold: number): Omit<ScoreTerms, "isScored"> => ({
    prediction: where(less(threshold, score), classAt(1), classAt(0)),
    probabilities: [subtract(1, positive), positive],
  });
  if (response.kind === "link") return { prediction: meanAt(raw[0], response.link), probabilities: [] };
  if (response.kind === "calibrated")
    return ofTwo(sigmoid(add(response.intercept, multiply(response.slope, raw[0]))), raw[0], response.threshold);
  if (raw.length <= 2) {
    if (response.kind === "shares") return ofTwo(raw[0], raw[0], 0.5);
    const positive = sigmoid(raw.length === 1 ? raw[0] : subtract(raw[1], raw[0]));
    return ofTwo(positive, positive, response.threshold);
  }
  const highest = greatest(raw);
  const prediction = raw
    .slice(0, -1)
    .reduceRight((later, term, k) => where(equal(term, highest), classAt(k), later), classAt(raw.length - 1));
  if (response.kind === "shares") return { prediction, probabilities: raw };
  const odds = raw.map((term) => exp(subtract(term, highest)));
  const whole = sum(odds);
  return { prediction, probabilities: odds.map((term) => divide(term, whole)) };
}

function meanAt(margin: Term, link: Link): Term {
  if (link === "logit") return sigmoid(margin);
  if (link === "probit") return normalCdf(margin);
  if (link === "cloglog") return subtract(1, exp(subtract(0, exp(margin))));
  if (link === 0) return exp(margin);
  if (link === 1) return margin;
  if (link === 0.5) return multiply(margin, margin);
  if (link === -1) return where(equal(margin, 0), Infinity, divide(1, margin));
  return where(less(0, margin), power(margin, 1 / link), link > 0 ? 0 : Infinity);
}
