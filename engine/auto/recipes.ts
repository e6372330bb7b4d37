/** The candidates that auto tries. A recipe is a kind of model and a few dials, from which parameters follow for any size of data. */
import type { TaskName } from "../examples/examples.ts";
import { type Member, memberSchema } from "../learners/blend/schema.ts";
import { digestOf } from "../passes/digest.ts";

export type Recipe =
  /** `ridge` is how many rows the penalty weighs as. */
  | { readonly kind: "linear"; readonly knots: number; readonly ridge: number }
  | { readonly kind: "forest"; readonly leaf: number; readonly share: number }
  | {
      readonly kind: "boosting";
      readonly depth: number;
      readonly leaf: number;
      readonly share: number;
      readonly isRandom: boolean;
    };

export type BoostingRecipe = Recipe & { kind: "boosting" };

export const OPENING: readonly Recipe[] = [
  { kind: "boosting", depth: 6, leaf: 5, share: 0.3, isRandom: false },
  { kind: "linear", knots: 6, ridge: 10 },
  { kind: "forest", leaf: 5, share: 0.33 },
  { kind: "boosting", depth: 6, leaf: 2, share: 0.6, isRandom: true },
  { kind: "boosting", depth: 3, leaf: 2, share: 0.5, isRandom: false },
];

/** Each a turn of one dial, the likeliest to pay first. */
export function neighboursOf(recipe: Recipe): Recipe[] {
  if (recipe.kind === "linear") {
    const { knots, ridge } = recipe;
    return [
      { ...recipe, knots: knots > 2 ? 2 : 6, ridge: ridge / 2 },
      ...[ridge / 8, ridge * 5].filter((next) => next > 0.01 && next < 1e4).map((next) => ({ ...recipe, ridge: next })),
    ];
  }
  const { leaf, share } = recipe;
  const others = [
    { ...recipe, leaf: Math.max(1, Math.floor(leaf / 4)) },
    { ...recipe, share: Math.min(1, 2 * share) },
    { ...recipe, leaf: Math.min(200, 4 * leaf) },
  ];
  if (recipe.kind === "forest") return others;
  const depths = recipe.depth < 5 ? [recipe.depth + 1, recipe.depth - 1] : [recipe.depth + 2, recipe.depth - 1];
  const [first, second] = depths.map((depth) => ({ ...recipe, depth: Math.max(1, Math.min(12, depth)) }));
  return [first, { ...recipe, isRandom: !recipe.isRandom }, second, others[2], others[1], others[0]];
}

export interface Size {
  readonly task: TaskName;
  /** The training rows. */
  readonly rows: number;
  readonly columns: number;
  /** About how many a linear model has, with a straight line for each numeric feature. */
  readonly coefficients: number;
  readonly isSparse: boolean;
  /** The label's standard deviation, in regression. */
  readonly deviation: number;
  readonly seed: number;
}

/** What the trials found, for the last fit. */
export interface Settled {
  readonly weight: number;
  /** Boosting's best on the folds, and how many times their training rows there now are. */
  readonly iterations: number;
  readonly growth: number;
}

const TRIAL_STEP = 0.1;
const MOST_TRIAL_ITERATIONS = 600;
/** The last fit is made once, and so can afford steps that are so many times shorter. */
const FINER = 2;

function brief(value: number): number {
  return Number(value.toPrecision(4));
}

/** Without `settled`, for a trial, in which boosting stops when the fold's loss does. */
export function memberOf(recipe: Recipe, size: Size, settled?: Settled): Member {
  const [{ task, rows, seed }, weight] = [size, settled?.weight ?? 1];
  if (recipe.kind === "linear") {
    const parameters = {
      regParam: brief((recipe.ridge * (task === "regression" ? size.deviation : 1)) / rows),
      standardization: size.isSparse,
      ...(size.coefficients * recipe.knots > 200 && { solver: "l-bfgs", tol: settled ? 1e-5 : 1e-3, maxIter: 200 }),
    };
    const model = { [task === "regression" ? "linearRegression" : "logisticRegression"]: parameters };
    return memberSchema.parse({ weight, knots: recipe.knots, model });
  }
  const features = Math.max(Math.min(2, size.columns), Math.round(recipe.share * size.columns));
  const trees = {
    task,
    seed: seed + (digestOf(recipe).readUInt16LE() % 1000),
    featureSubsetStrategy: String(features),
    maxBins: rows < 5000 ? 64 : 255,
  };
  if (recipe.kind === "forest") {
    // Beyond so many rows, leaves grow with the data, so that the forest does not.
    const minInstancesPerNode = Math.ceil(recipe.leaf * Math.max(1, rows / 5000));
    const randomForest = { ...trees, maxBins: 64, maxDepth: 16, minInstancesPerNode, numTrees: settled ? 100 : 30 };
    return memberSchema.parse({ weight, model: { randomForest } });
  }
  // A fit that needs many iterations hardly overfits, and a small fold stops it too soon.
  const growth = settled ? Math.min(2, Math.sqrt(settled.growth) * (1 + Math.min(0.7, settled.iterations / 300))) : 1;
  const gradientBoostedTrees = {
    ...{ ...trees, maxDepth: recipe.depth, minInstancesPerNode: recipe.leaf, subsamplingRate: 0.8, regLambda: 3 },
    ...(recipe.isRandom && { thresholdsPerNode: 2 }),
    ...(settled
      ? {
          stepSize: TRIAL_STEP / FINER,
          maxIter: Math.ceil(FINER * growth * settled.iterations),
          validationPatience: 50,
          validationTol: 0,
        }
      : { stepSize: TRIAL_STEP, maxIter: MOST_TRIAL_ITERATIONS, validationPatience: 20, validationTol: 0.001 }),
  };
  return memberSchema.parse({ weight, model: { gradientBoostedTrees } });
}

/** For so many rows that sampling them gains nothing, and that steps can be long. With `iterations`, for the last fit. */
export function finalistOf(
  { depth, share }: BoostingRecipe,
  { task, seed, columns }: Size,
  iterations?: number,
): Member {
  const gradientBoostedTrees = {
    ...{ task, seed, maxDepth: depth, maxBins: 255, minInstancesPerNode: 20, stepSize: 0.15, regLambda: 10 },
    featureSubsetStrategy: String(Math.ceil(Math.max(0.5, share) * columns)),
    ...(iterations
      ? { maxIter: Math.ceil(1.2 * iterations), validationPatience: 50, validationTol: 0 }
      : { maxIter: MOST_TRIAL_ITERATIONS, validationPatience: 20, validationTol: 0.001 }),
  };
  return memberSchema.parse({ model: { gradientBoostedTrees } });
}
