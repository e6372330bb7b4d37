/** Problems on which linear regression, the SVM and the perceptron are held to Spark. catalogue_golden.py fits them. */
import { csvOf, featuresOf } from "./logistic-cases.ts";
import { FORESTS } from "./tree-cases.ts";

export interface CatalogueCase {
  name: string;
  learner: "linearRegression" | "linearSvc" | "multilayerPerceptron";
  /** Spark's parameters, under Spark's names, but for `hiddenLayers`. */
  parameters: Record<string, unknown>;
  label: string;
  numeric: string[];
  categorical: string[];
  weighted?: boolean;
  rows?: number;
  csv(): string;
}

type Learner = CatalogueCase["learner"];

/** In regression the label is `t`, a sum of the features and of the class that they partly explain. */
function generated(learner: Learner, name: string, parameters: CatalogueCase["parameters"], more = {}): CatalogueCase {
  const problem = { name: `${learner}-${name}`, parameters: {}, ...more };
  const withTarget = (line: string, at: number): string => {
    const [y, , x, , large, , count] = line.split(",").map(Number);
    return `${line},${at === 0 ? "t" : (40 + 9 * y + 4 * x + large / 100 + count).toFixed(4)}\n`;
  };
  const csv = (): string => csvOf(problem).trimEnd().split("\n").map(withTarget).join("");
  return { ...problem, ...featuresOf(problem), learner, parameters, label: learner === "linearSvc" ? "y" : "t", csv };
}

function real(learner: Learner, file: string, parameters: CatalogueCase["parameters"]): CatalogueCase {
  const { numeric, categorical, csv } = FORESTS.find(({ name }) => name === file);
  return { name: `${learner}-${file}`, learner, parameters, label: "y", numeric, categorical, csv };
}

export const REGRESSIONS = [
  generated("linearRegression", "unpenalised", {}),
  generated("linearRegression", "weights", {}, { weighted: true }),
  generated("linearRegression", "no-intercept", { fitIntercept: false }),
  generated("linearRegression", "ridge", { regParam: 0.5 }),
  generated("linearRegression", "lasso", { regParam: 0.1, elasticNetParam: 1 }),
  generated("linearRegression", "elastic-net", { regParam: 0.3, elasticNetParam: 0.4 }, { weighted: true }),
  generated("linearRegression", "unstandardized", { regParam: 0.3, elasticNetParam: 0.4, standardization: false }),
  generated("linearRegression", "l-bfgs", { regParam: 0.3, elasticNetParam: 0.4, solver: "l-bfgs" }),
  generated("linearRegression", "sampled-hessian", { regParam: 0.01 }, { rows: 140_000, levels: 100 }),
  generated("linearRegression", "5000-levels", { regParam: 0.2 }, { rows: 30_000, levels: 5000 }),
  real("linearRegression", "movies.json", {}),
];

export const SVMS = [
  generated("linearSvc", "unpenalised", {}),
  generated("linearSvc", "l2", { regParam: 0.1 }),
  generated("linearSvc", "weights", { regParam: 0.01 }, { weighted: true }),
  generated("linearSvc", "no-intercept", { regParam: 0.01, fitIntercept: false }),
  generated("linearSvc", "unstandardized", { regParam: 0.01, standardization: false }),
  generated("linearSvc", "sampled-hessian", { regParam: 0.001 }, { rows: 140_000, levels: 100 }),
  generated("linearSvc", "5000-levels", { regParam: 0.05 }, { rows: 30_000, levels: 5000 }),
  real("linearSvc", "birdstrikes.csv", { regParam: 0.01 }),
  real("linearSvc", "flights-20k.json", { regParam: 0.001 }),
];

/** Every third row is held out. */
export const PERCEPTRONS = [
  real("multilayerPerceptron", "seattle-weather.csv", { hiddenLayers: [8] }),
  real("multilayerPerceptron", "birdstrikes.csv", { hiddenLayers: [6, 4] }),
];
