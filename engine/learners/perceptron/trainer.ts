import { counted, KeelfitError, withCommas } from "../../errors.ts";
import { total } from "../../passes/sums.ts";
import { solveByQuasiNewton } from "../../solvers/quasi-newton.ts";
import { condition, featuresToScreen } from "../linear/conditioning.ts";
import { LINEAR_CATALOG } from "../linear/fit.ts";
import { measureScaling } from "../linear/scaling.ts";
import { noisyTerms } from "../linear/stored-margins.ts";
import { FIRST_NUMERIC, INTERCEPT, termsOf } from "../linear/terms.ts";
import { imprecisionWarning } from "../linear/warnings.ts";
import type { Trainer, TrainingSet } from "../trainer.ts";
import { networkLossPass } from "./loss-pass.ts";
import { NetworkObjective } from "./objective.ts";
import { DEFAULT_HIDDEN_LAYERS, type PerceptronModel, type PerceptronParameters } from "./schema.ts";

/** L-BFGS keeps about 30 copies of them. */
const MOST_WEIGHTS = 4_000_000;

export const trainer: Trainer<PerceptronParameters, PerceptronModel> = {
  passes: [...LINEAR_CATALOG.passes, networkLossPass],
  stages: [],

  async train(context, data, parameters) {
    const features = termsOf(data.schema.features).count - FIRST_NUMERIC;
    const units = unitsFor(data, features, parameters);
    const measured = await measureScaling(context.cluster, data, true);
    const { scaling, passes, blurred } = await condition(context.cluster, data, measured, {
      fitIntercept: true,
      method: "quasiNewton",
      ridges: measured.factors.map((_, term) => (term === INTERCEPT ? 0 : parameters.regParam)),
      features: featuresToScreen(data, measured),
    });
    const problem = new NetworkObjective(context.cluster, data, scaling, units, parameters);
    problem.passes = passes;
    const { point, objective, iterations, converged } = await solveByQuasiNewton(
      problem,
      { typical: problem.start.map(() => 1) },
      {
        ...parameters,
        onIteration: (iteration, value) =>
          context.progress({
            stage: "fit",
            rows: data.rows,
            iteration,
            objective: value,
            passes: problem.passes,
            fraction: iteration / parameters.maxIter,
          }),
      },
    );
    const layers = problem.marginsAt(point);
    const noisy = noisyTerms(layers[0], scaling, { curvature: 0.25, objective, tol: parameters.tol });
    const imprecise = [...blurred, ...noisy];
    if (imprecise.length > 0) context.warn(imprecisionWarning(imprecise, data.schema.features));
    return {
      fitted: { learner: "multilayerPerceptron", layers },
      fit: {
        objective,
        iterations,
        passes: problem.passes,
        converged: converged && imprecise.length === 0,
        solver: "l-bfgs",
        features,
      },
      tables: {},
    };
  },
};

/** In each layer but the input. */
function unitsFor({ schema }: TrainingSet, features: number, { layers, hiddenLayers }: PerceptronParameters): number[] {
  const classes = schema.label.classes.length;
  const hidden = layers?.slice(1, -1) ?? hiddenLayers ?? DEFAULT_HIDDEN_LAYERS;
  if (layers && (layers[0] !== features || layers.at(-1) !== classes)) {
    const has = `${counted(features, "feature")}, once coded, and ${counted(classes, "class", "classes")}`;
    throw new KeelfitError(
      "data",
      `layers is [${layers.join(", ")}], but the data has ${has}. Give hiddenLayers: [${hidden.join(", ")}] instead.`,
    );
  }
  const units = [...hidden, classes];
  const weights = total(units.map((count, layer) => count * (1 + (layer === 0 ? features : units[layer - 1]))));
  if (weights <= MOST_WEIGHTS) return units;
  const problem = `The perceptron would have ${withCommas(weights)} weights, and the limit is ${withCommas(MOST_WEIGHTS)}`;
  throw new KeelfitError("data", `${problem}. Make its hiddenLayers smaller, or give it fewer features or levels.`);
}
