/**
 * As in Spark, the fit is of the label over its deviation d, under a penalty of regParam / d. On the label's own scale:
 *
 *     mean(error^2) / 2 + regParam * sum(a * s * |b| + (1 - a) / (2 * d) * (s * b)^2)
 */

import type { DriverContext } from "../../passes/contract.ts";
import { LINEAR_CATALOG, LinearFit } from "../linear/fit.ts";
import { measureScaling } from "../linear/scaling.ts";
import type { Outcome } from "../linear/solve.ts";
import { studentPValue } from "../linear/student.ts";
import type { Trainer, TrainingSet } from "../trainer.ts";
import { assertLabelVaries } from "../trainer.ts";
import type { RegressionModel, RegressionParameters } from "./schema.ts";

/** Up to here Spark solves the normal equations, and then its deviations divide by n, and not by n - 1. */
const MOST_FEATURES_FOR_NORMAL = 4096;

export const trainer: Trainer<RegressionParameters, RegressionModel> = {
  ...LINEAR_CATALOG,

  async train(context, data, parameters) {
    const { fit, modelAt, deviation, weight, observations } = await setUp(context, data, parameters);
    const solved = await fit.solve();
    const fitted = { ...modelAt(solved), means: fit.means() };
    const { table, outcome } = await fit.tableWithErrors(fitted.margin, solved, (rank) => ({
      scale: deviation * Math.sqrt((2 * solved.objective * weight) / (observations - rank)),
      pValueOf: (t) => studentPValue(t, observations - rank),
    }));
    const conclusion = fit.conclude(outcome, [fitted.margin], [`value of ${data.schema.label.column}`]);
    return { fitted, ...conclusion, tables: { "coefficients.csv": table } };
  },

  async *walk(context, data, parameters, regParams) {
    const { fit, modelAt, deviation } = await setUp(context, data, { ...parameters, regParam: regParams[0] });
    for await (const outcome of fit.walk(regParams.map((regParam) => regParam / deviation))) yield modelAt(outcome);
  },
};

async function setUp(context: DriverContext, data: TrainingSet, parameters: RegressionParameters) {
  const measured = await measureScaling(context.cluster, data, parameters.fitIntercept);
  const { label, weight, freedom, terms } = measured;
  assertLabelVaries(data, label);
  const isNormal = parameters.solver !== "l-bfgs" && terms.count - 1 <= MOST_FEATURES_FOR_NORMAL;
  const divisor = isNormal ? weight : freedom;
  const scaling = { ...measured, deviations: measured.deviations.map((value) => value * Math.sqrt(freedom / divisor)) };
  const [deviation, centre] = [Math.sqrt(label.squares / divisor), parameters.fitIntercept ? label.mean : 0];
  const family = {
    loss: { kind: "squared", centre, scale: 1 / deviation },
    starts: [{ intercept: 0, curvature: 1 }],
    labelSize: 1 + Math.abs(label.mean - centre) / deviation,
  } as const;
  const solver = parameters.solver === "l-bfgs" ? "l-bfgs" : "auto";
  const fit = await LinearFit.of(
    { context, data, scaling, family },
    {
      ...parameters,
      regParam: parameters.regParam / deviation,
      solver,
    },
  );
  const modelAt = (outcome: Outcome): RegressionModel => {
    const [{ intercept, coefficients }] = fit.marginsAt(outcome);
    const margin = {
      intercept: centre + deviation * intercept,
      coefficients: coefficients.map((value) => deviation * value),
    };
    return { learner: "linearRegression", margin };
  };
  return { fit, modelAt, deviation, weight, observations: measured.observations };
}
