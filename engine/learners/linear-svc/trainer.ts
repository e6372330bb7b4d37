/**
 * Minimises Spark's mean(max(0, 1 - y * margin)) + regParam / 2 * sum((s * b)^2). The hinge has a corner, at which
 * solvers stall, so it is rounded, and then sharpened stage by stage until the true objective stops falling.
 */

import { KeelfitError, quote } from "../../errors.ts";
import { dot, isNegligible, type Problem } from "../../solvers/problem.ts";
import { solveByQuasiNewton } from "../../solvers/quasi-newton.ts";
import { coefficientTable, LINEAR_CATALOG, LinearFit } from "../linear/fit.ts";
import type { Objective } from "../linear/objective.ts";
import { measureScaling } from "../linear/scaling.ts";
import type { Outcome } from "../linear/solve.ts";
import { INTERCEPT } from "../linear/terms.ts";
import type { Trainer } from "../trainer.ts";
import type { SvcModel, SvcParameters } from "./schema.ts";

const SHARPENING = 4;
/** Before this, two stages may agree by chance. */
const LEAST_SHARPNESS = 256;
/** Curvature is then in so few rows that the Hessian's grid would lose it. */
const MOST_SHARPNESS = 2 ** 26;

export const trainer: Trainer<SvcParameters, SvcModel> = {
  ...LINEAR_CATALOG,

  async train(context, data, parameters) {
    const { column, classes } = data.schema.label;
    if (classes.length > 2) {
      const what = `linearSvc needs a label with two values, but ${quote(column)} has ${classes.length}`;
      throw new KeelfitError("data", `${what}. Use logisticRegression, or derive a label with two.`);
    }
    const scaling = await measureScaling(context.cluster, data, parameters.fitIntercept);
    const family = { loss: { kind: "hinge", sharpness: 1 }, starts: [{ intercept: 0, curvature: 0.25 }] } as const;
    const fit = await LinearFit.of({ context, data, scaling, family }, { ...parameters, elasticNetParam: 0 });
    const outcome = await solveInStages(fit, parameters);
    const [margin] = fit.marginsAt(outcome);
    const calibration = await calibrate(fit.objective, outcome.point, data.rows);
    return {
      fitted: { learner: "linearSvc", threshold: parameters.threshold, margin, means: fit.means(), calibration },
      ...fit.conclude(outcome, [margin], [`margin of ${column} = ${classes[1].spelling}`]),
      tables: { "coefficients.csv": coefficientTable(margin, data) },
    };
  },
};

async function solveInStages(fit: LinearFit, { tol }: SvcParameters): Promise<Outcome> {
  const { objective } = fit;
  const stages: Outcome[] = [];
  let iterations = 0;
  for (let sharpness = 1; ; sharpness *= SHARPENING) {
    objective.loss = { kind: "hinge", sharpness };
    const [before, last] = [stages.at(-2), stages.at(-1)];
    // Near its end, the optimum moves in proportion to the width of the corner.
    if (last) {
      objective.start = last.point.map((value, i) => value + (before ? (value - before.point[i]) / SHARPENING : 0));
    }
    const found = await fit.solve({
      tol: Math.max(tol / 10, 0.01 / (sharpness * sharpness)),
      onIteration: (_, value) => fit.report(++iterations, value),
    });
    const stage = { ...found, objective: await objective.hingeValue(found.point) };
    stages.push(stage);
    const hasSettled =
      last && sharpness >= LEAST_SHARPNESS && isNegligible(last.objective - stage.objective, stage.objective, 10 * tol);
    if (!hasSettled && stage.objective > 0 && sharpness < MOST_SHARPNESS) continue;
    const best = stages.reduce((left, right) => (right.objective <= left.objective ? right : left));
    return {
      ...best,
      iterations,
      converged: hasSettled || stage.objective === 0 || stage.converged,
      dependent: stages[0].dependent,
      diverging: [],
      swamped: stages.find(({ swamped }) => swamped?.length)?.swamped,
    };
  }
}

/** A logistic regression on the margin alone (Platt, 1999), with just enough of a ridge for rows that it separates. */
async function calibrate(objective: Objective, point: Float64Array, rows: number): Promise<SvcModel["calibration"]> {
  const margin = objective.coefficientsAt(point);
  objective.loss = { kind: "logistic" };
  const problem: Problem = {
    start: Float64Array.of(0, 1),
    l1: new Float64Array(2),
    async evaluate([intercept, slope]) {
      const coefficients = margin.map(
        (coefficient, term) => slope * coefficient + (term === INTERCEPT ? intercept : 0),
      );
      const { value, gradient } = await objective.lossAt(coefficients);
      const alongMargin = dot(
        gradient,
        margin.map((coefficient, term) => (coefficient === 0 ? 0 : coefficient / objective.scaling.factors[term])),
      );
      return {
        value: value + ((slope - 1) * (slope - 1)) / (2 * rows),
        gradient: Float64Array.of(gradient[INTERCEPT], alongMargin + (slope - 1) / rows),
      };
    },
  };
  const curvatures = { typical: Float64Array.of(0.2, 0.2) };
  const [intercept, slope] = (
    await solveByQuasiNewton(problem, curvatures, { maxIter: 30, tol: 1e-3, onIteration() {} })
  ).point;
  // Rows must rank as their margins do.
  return { intercept, slope: Math.max(slope, 1e-6) };
}
