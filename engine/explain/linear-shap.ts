/** SHAP values of a linear margin, with features taken as independent: each term's coefficient * (value - mean). */
import type { Codes } from "../columns/column.ts";
import type { FeatureSchema, Features } from "../examples/examples.ts";
import { type Shapes, shaped, termsOfShape } from "../learners/blend/shapes.ts";
import { total } from "../passes/sums.ts";

export interface LinearTerms {
  readonly coefficients: Float64Array;
  readonly means: Float64Array;
  readonly shapes: Shapes;
}

/** @param credits For each feature, the rows' contributions to add to. */
export function addLinearShap(
  { coefficients, means, shapes }: LinearTerms,
  rows: Features,
  schema: FeatureSchema,
  credits: readonly Float64Array[],
): void {
  const featureOf = shapes?.flatMap((shape, feature) => termsOfShape(shape).map(() => feature));
  const { numeric } = shaped(rows, shapes);
  for (const [term, { codes, values }] of numeric.entries()) {
    const parts = values.map((value) => coefficients[term] * (value - means[term]));
    addParts(credits[featureOf?.[term] ?? term], parts, codes);
  }
  let first = numeric.length;
  for (const [column, { codes, levels }] of rows.categorical.entries()) {
    // The last level is the reference, which has no term.
    const own = coefficients.subarray(first, first + schema.categorical[column].levels.length - 1);
    const mean = total(own.map((coefficient, level) => coefficient * means[first + level]));
    const parts = Float64Array.from(levels, (level) => (own[level] ?? 0) - mean);
    addParts(credits[rows.numeric.length + column], parts, codes);
    first += own.length;
  }
}

function addParts(credit: Float64Array, parts: Float64Array, codes: Codes | null): void {
  for (let row = 0; row < credit.length; row++) credit[row] += parts[codes ? codes[row] : row];
}
