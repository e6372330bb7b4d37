/** Why each row got its margin: a baseline, and a contribution from each feature column, which add up to it. */
import { columnKey } from "../columns/column.ts";
import { KeelfitError } from "../errors.ts";
import { type FeatureSchema, type Features, featureNames } from "../examples/examples.ts";
import type { Anatomy } from "../learners/anatomy.ts";
import { learnerNamed } from "../learners/learners.ts";
import type { Model } from "../model/model.ts";
import { addInto, total } from "../passes/sums.ts";
import { type FlatTrees, flatten } from "./flat-trees.ts";
import { addLinearShap, type LinearTerms } from "./linear-shap.ts";
import { addTreeShap } from "./tree-shap.ts";

/** A model as passes take it, to explain rows by. */
export interface Explainer {
  readonly schema: FeatureSchema;
  readonly columns: readonly string[];
  /** For each feature, its place among those. */
  readonly columnOf: readonly number[];
  /** One, or beyond two classes one for each. */
  readonly margins: readonly { baseline: number; trees: FlatTrees[]; linear: LinearTerms[] }[];
}

export interface Explanation {
  /** The mean margin of the training rows, plus the row's offset. */
  readonly baselines: Float64Array;
  /** For each column. */
  readonly contributions: readonly Float64Array[];
}

/** Of raw predictions, those that are shown as margins. Of two, it is the positive class's. */
export function shownOf<Raw>(raw: readonly Raw[]): readonly Raw[] {
  return raw.length === 2 ? raw.slice(1) : raw;
}

export function canBeExplained(model: Model): boolean {
  return obstacleIn(model, learnerNamed(model.fitted.learner).anatomy?.(model.fitted, model)) === undefined;
}

function obstacleIn({ fitted }: Model, anatomy: Anatomy | undefined): string | undefined {
  if (!anatomy || anatomy.parts.some(({ kind }) => kind === "network")) {
    return `A ${fitted.learner} cannot be explained exactly. Ask for its margin alone, or train a linear or tree model.`;
  }
  return anatomy.parts.some((part) => part.kind === "linear" && !part.means)
    ? "This model was stored without its features' means, which explanations start from. Train it again."
    : undefined;
}

export function explainerOf(model: Model): Explainer {
  const anatomy = learnerNamed(model.fitted.learner).anatomy?.(model.fitted, model);
  const obstacle = obstacleIn(model, anatomy);
  if (obstacle !== undefined) throw new KeelfitError("model", obstacle);
  const { intercepts, parts } = anatomy as Anatomy;
  const margins = shownOf([...intercepts.keys()]).map((k) => {
    const margin = { baseline: intercepts[k], trees: [] as FlatTrees[], linear: [] as LinearTerms[] };
    for (const part of parts) {
      if (part.kind === "trees") {
        const trees = flatten(part.forests[k], part.weight / (part.isMean ? part.forests[k].length : 1), model);
        margin.trees.push(trees);
        margin.baseline += trees.mean;
      } else if (part.kind === "linear") {
        const [{ intercept, coefficients: own }, means] = [part.margins[k], Float64Array.from(part.means ?? [])];
        const coefficients = Float64Array.from(own, (coefficient) => part.weight * coefficient);
        margin.linear.push({ coefficients, means, shapes: part.shapes });
        margin.baseline += part.weight * intercept + total(coefficients.map((value, term) => value * means[term]));
      }
    }
    return margin;
  });
  return { schema: model.features, ...columnsOf(model), margins };
}

/** The feature that marks a column's nulls counts as that column. */
function columnsOf({ features, steps }: Model): Pick<Explainer, "columns" | "columnOf"> {
  const marked = new Map(steps.flatMap((step) => (step.kind === "markNulls" ? [[step.as, step.column]] : [])));
  const [columns, places] = [[] as string[], new Map<string, number>()];
  const columnOf = featureNames(features).map((feature) => {
    const name = marked.get(feature) ?? feature;
    if (!places.has(columnKey(name))) places.set(columnKey(name), columns.push(name) - 1);
    return places.get(columnKey(name)) as number;
  });
  return { columns, columnOf };
}

/** For each margin. The rows must not be sparse. */
export function explain({ schema, columns, columnOf, margins }: Explainer, rows: Features): Explanation[] {
  const levelCounts = schema.categorical.map(({ levels }) => levels.length);
  return margins.map(({ baseline, trees, linear }) => {
    const contributions = columns.map(() => new Float64Array(rows.rows));
    const credits = columnOf.map((column) => contributions[column]);
    for (const part of trees) addTreeShap(part, rows, levelCounts, credits);
    for (const part of linear) addLinearShap(part, rows, schema, credits);
    const baselines = new Float64Array(rows.rows).fill(baseline);
    return { baselines: rows.offsets ? addInto(baselines, rows.offsets) : baselines, contributions };
  });
}
