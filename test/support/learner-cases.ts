/** One or more jobs for each learner, and for tuning, on the columns of `people`. Each must keep the whole contract. */
import { PEOPLE } from "./tables.ts";

export const COMMON = {
  steps: [
    { derive: { column: "w", sql: "0.1 + abs(x)" } },
    { derive: { column: "v", sql: "y / 3 + x * n" } },
    { derive: { column: "three", sql: "y + (x > 1)::INT" } },
    { fillNulls: { columns: ["x"], strategy: "median" } },
    { standardize: { column: "x" } },
    { cyclic: { column: "n", period: 7 } },
  ],
  weight: "w",
  features: { ...PEOPLE.features, numeric: ["x", "nSine"] },
  split: { train: 6, validation: 1, test: 1, seed: 5 },
};

const BLENDED = [
  { weight: 0.5, knots: 4, model: { logisticRegression: { regParam: 0.01 } } },
  { weight: 2, model: { randomForest: { numTrees: 3 } } },
  { weight: 0.3, model: { gradientBoostedTrees: { maxIter: 4 } } },
];

/** These take many passes, so that a test can step in while one is fitting. */
export const LASTING = {
  logisticRegression: {
    model: { logisticRegression: { regParam: 1e-4, elasticNetParam: 0.5, solver: "l-bfgs", tol: 0, maxIter: 25 } },
  },
  decisionTree: { label: "three", model: { decisionTree: { maxDepth: 12 } } },
  randomForest: { model: { randomForest: { numTrees: 6, maxDepth: 8, outOfBagError: true } } },
  gradientBoostedTrees: { model: { gradientBoostedTrees: { maxIter: 8, maxDepth: 3, subsamplingRate: 0.7 } } },
  linearSvc: { model: { linearSvc: { regParam: 0.01, tol: 1e-4 } } },
  linearRegression: {
    label: "v",
    model: { linearRegression: { regParam: 0.01, elasticNetParam: 0.5, solver: "l-bfgs", tol: 0, maxIter: 25 } },
  },
  multilayerPerceptron: { label: "three", model: { multilayerPerceptron: { hiddenLayers: [4, 3], maxIter: 15 } } },
  generalizedLinearRegression: {
    label: "three",
    offset: "nCosine",
    model: {
      generalizedLinearRegression: {
        family: "tweedie",
        variancePower: 1.4,
        linkPower: 0,
        regParam: 0.01,
        elasticNetParam: 0.5,
        solver: "l-bfgs",
        tol: 1e-9,
      },
    },
  },
  blend: { model: { blend: { members: BLENDED } } },
  tuning: { tuning: { grid: { regParam: [0.1, 0.001], elasticNetParam: [0, 1] }, folds: 3 } },
};

const UNTIDY = {
  steps: [
    ...COMMON.steps,
    { derive: { column: "w", sql: "CASE WHEN id % 500 = 0 THEN 1e6 ELSE w END" } },
    { derive: { column: "gappy", sql: "CASE WHEN id % (3 + y) > 0 THEN x END" } },
    { derive: { column: "shop", sql: "nullif(n * 30 + (id * id) % 29, 0)" } },
  ],
  features: { numeric: ["gappy", "nSine"], categorical: ["city", "shop"], nulls: "keep" },
};

/** Other paths through the same learners. */
export const VARIANTS = {
  "Newton with standard errors": {},
  "a multinomial lasso": { label: "three", model: { logisticRegression: { regParam: 0.01, elasticNetParam: 1 } } },
  "least squares": { label: "v", model: { linearRegression: {} } },
  "a regression forest": { label: "v", model: { randomForest: { numTrees: 6, maxDepth: 7, task: "regression" } } },
  "multiclass boosting": {
    label: "three",
    weight: null,
    model: { gradientBoostedTrees: { maxIter: 3, featureSubsetStrategy: "sqrt" } },
  },
  "boosted regression": { label: "v", model: { gradientBoostedTrees: { task: "regression", maxIter: 4 } } },
  "best-first boosting": {
    label: "three",
    model: { gradientBoostedTrees: { maxIter: 3, maxLeaves: 7, featureSubsetStrategy: "0.7" } },
  },
  ...Object.fromEntries(
    Object.entries({
      absolute: { monotone: { x: "increasing" } },
      quantile: { quantile: 0.9, maxLeaves: 5, subsamplingRate: 0.7 },
      huber: {},
      poisson: { maxLeaves: 5 },
      gamma: {},
      tweedie: { variancePower: 1.2 },
    }).map(([lossType, more]) => [
      `boosting under ${lossType} loss`,
      {
        steps: [...COMMON.steps, { derive: { column: "v", sql: "0.5 + v * v" } }],
        label: "v",
        model: { gradientBoostedTrees: { task: "regression", lossType, maxIter: 3, maxDepth: 3, ...more } },
      },
    ]),
  ),
  "boosting on nulls, many levels and heavy rows": {
    ...UNTIDY,
    model: { gradientBoostedTrees: { maxIter: 3, regAlpha: 0.1, monotone: { gappy: "increasing" } } },
  },
  "a forest on them": { ...UNTIDY, model: { randomForest: { numTrees: 4, outOfBagError: true } } },
  "a ridge on them": { ...UNTIDY, label: "v", model: { linearRegression: { regParam: 0.01 } } },
  "auto on them": { ...UNTIDY, model: { auto: { maxTrials: 3 } } },
  "a probit with standard errors": { model: { generalizedLinearRegression: { family: "binomial", link: "probit" } } },
  "boosting with an offset": {
    offset: "nCosine",
    label: "three",
    model: { gradientBoostedTrees: { task: "regression", lossType: "poisson", maxIter: 3 } },
  },
  "balanced classes in stratified folds": {
    ...{ label: "three", balanceClasses: true, split: { ...COMMON.split, stratify: true } },
    tuning: { grid: { regParam: [0.1, 0.01, 0.001] }, maxTrials: 2, folds: 2 },
  },
  "folds of groups": {
    ...UNTIDY,
    split: { ...COMMON.split, group: "shop" },
    tuning: { grid: { regParam: [0.1, 0.01] }, folds: 2 },
  },
  "folds that roll": {
    split: { time: "id", validation: 0.1, testWhere: "n = 0" },
    tuning: { grid: { regParam: [0.1, 0.01] }, folds: 2 },
  },
  "tuned trees": {
    model: { gradientBoostedTrees: { maxIter: 2 } },
    tuning: { grid: { maxDepth: [1, 2], maxBins: [4, 8] }, folds: 2 },
  },
};

export const CASES = { ...LASTING, ...VARIANTS };
