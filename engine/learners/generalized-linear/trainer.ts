/**
 * Spark reweights least squares until nothing moves, and penalises each of those. Where it ends, this is least:
 *
 *     mean(deviance) / 2 + regParam * I * sum(a * |b| + (1 - a) / 2 * b^2)
 *
 * with I, the mean of Fisher's information, held at its value there. So a penalised fit is solved again until I settles.
 * A Gaussian fit with no link has the penalty of linearRegression.
 */
import { KeelfitError } from "../../errors.ts";
import type { DriverContext } from "../../passes/contract.ts";
import { bestConstant, type Constant, constantAt, constantPasses } from "../linear/constant.ts";
import type { Link } from "../linear/distribution.ts";
import { LINEAR_CATALOG, LinearFit } from "../linear/fit.ts";
import { twoSidedPValue } from "../linear/inference.ts";
import { measureScaling, type Scaling } from "../linear/scaling.ts";
import type { LinearParameters } from "../linear/schema.ts";
import type { Outcome } from "../linear/solve.ts";
import { studentPValue } from "../linear/student.ts";
import { assertLabelVaries, type Trainer, type TrainingSet } from "../trainer.ts";
import { aicOf, likelihoodPass } from "./likelihood.ts";
import { distributionOf, type GeneralizedModel, type GeneralizedParameters } from "./schema.ts";
import { type Units, unitsFor } from "./units.ts";

const MOST_ROUNDS = 50;
/** Of the objective. A deviance may be tiny beside the label, as least squares' errors may. */
const FLOOR = 1e-12;
/** From a start outside a power link's bounds, Newton's steps are only as long as its least margin. So that is raised at first. */
const FIRST_LEAST_MARGIN = 0.1;

type Penalty = Pick<LinearParameters, "regParam" | "elasticNetParam">;

export const trainer: Trainer<GeneralizedParameters, GeneralizedModel> = {
  ...LINEAR_CATALOG,
  passes: [...LINEAR_CATALOG.passes, ...constantPasses, likelihoodPass],

  async train(context, data, parameters) {
    const [{ variance, link }, { family, fitIntercept }] = [distributionOf(parameters), parameters];
    const { fit, scaling, units, start, penaltyAt } = await setUp(context, data, parameters);
    const solved = await solve(
      fit,
      units,
      parameters,
      penaltyAt,
      !fitIntercept || Boolean(data.schema.features.offset),
    );
    const [{ intercept, coefficients }] = fit.marginsAt(solved);
    const margin = {
      intercept: units.ofMargin * intercept + 0,
      coefficients: coefficients.map((b) => units.ofMargin * b + 0),
    };

    const { objective } = fit;
    const sums = await objective.sumsAt(solved.point);
    const rank = solved.point.filter(
      (value, i) => !solved.dependent.includes(i) && (value !== 0 || objective.l1[i] === 0),
    ).length;
    const [isKnown, freedom] = [family === "binomial" || family === "poisson", scaling.observations - rank];
    const dispersion = isKnown ? 1 : (units.ofDeviance * sums.pearson) / freedom;
    objective.use({ ...units.loss, isExpected: true });
    const { table, outcome } = await fit.tableWithErrors(margin, solved, () => ({
      scale: Math.abs(units.ofMargin) * Math.sqrt(dispersion / units.ofDeviance),
      pValueOf: (z) => (isKnown ? twoSidedPValue(z) : studentPValue(z, freedom)),
    }));
    const conclusion = fit.conclude(outcome, [margin], [`${nameOf(link)} of ${data.schema.label.column}`]);
    const deviance = 2 * units.ofDeviance * sums.loss;
    const hasNullMean = fitIntercept || data.schema.features.offset || units.loss.bounds[0] < 0;
    const statistics = {
      objective: units.ofDeviance * outcome.objective,
      deviance,
      nullDeviance: hasNullMean ? 2 * units.ofDeviance * start.loss : null,
      dispersion: Number.isFinite(dispersion) ? dispersion : null,
      aic: family === "tweedie" ? null : await aicOf(context.cluster, data, scaling, { family, deviance, rank }),
    };
    return {
      fitted: { learner: "generalizedLinearRegression", variance, link, margin, means: fit.means() },
      ...conclusion,
      fit: { ...conclusion.fit, ...statistics },
      tables: { "coefficients.csv": table },
    };
  },
};

async function setUp(context: DriverContext, data: TrainingSet, parameters: GeneralizedParameters) {
  const [{ cluster }, { variance, link }, { fitIntercept }] = [context, distributionOf(parameters), parameters];
  const measured = await measureScaling(cluster, data, fitIntercept);
  assertLabelVaries(data, measured.label);
  const { weight, freedom } = measured;
  // Here Spark's deviations divide by n.
  const scaling: Scaling = {
    ...measured,
    deviations: measured.deviations.map((value) => value * Math.sqrt(freedom / weight)),
  };
  const units = unitsFor(variance, link, measured.label, data.schema.label.column);
  const best = await bestConstant(cluster, data, units.loss, units.meanMargin);
  const start: Constant = fitIntercept ? best : await constantAt(cluster, data, units.loss, 0);
  if (!(start.loss + start.largest < 1e100)) {
    throw new KeelfitError(
      "data",
      "The deviance overflows before the fit starts. Lower variancePower, or rescale the label.",
    );
  }
  const isLeastSquares = variance === 0 && link === 1;
  const penaltyAt = (information: number): Penalty => {
    const { regParam, elasticNetParam } = parameters;
    const deviation = isLeastSquares ? units.ofMargin * Math.sqrt((2 * best.loss) / weight) : 1;
    const [lasso, ridge] = [elasticNetParam / Math.abs(units.ofMargin), (1 - elasticNetParam) / deviation];
    return { regParam: (regParam * information * (lasso + ridge)) / weight, elasticNetParam: lasso / (lasso + ridge) };
  };
  const family = {
    loss: units.loss,
    starts: [{ intercept: start.margin, curvature: best.curvature / weight }],
    largest: start.largest,
  };
  const fit = await LinearFit.of(
    { context, data, scaling, family },
    {
      ...{
        ...parameters,
        ...penaltyAt(best.information),
        standardization: parameters.standardization ?? isLeastSquares,
      },
      solver: parameters.solver === "irls" ? "newton" : parameters.solver,
    },
  );
  return { fit, scaling, units, start, penaltyAt };
}

async function solve(
  fit: LinearFit,
  { loss }: Units,
  { regParam, tol }: GeneralizedParameters,
  penaltyAt: (information: number) => Penalty,
  mayStartOutside: boolean,
): Promise<Outcome> {
  let iterations = 0;
  const solveOn = async (within = tol): Promise<Outcome> => {
    const onIteration = (_: number, objective: number): void => fit.report(++iterations, objective);
    const outcome = await fit.solve({
      tol: within,
      floor: loss.variance === "binomial" ? undefined : FLOOR,
      onIteration,
    });
    fit.objective.start = outcome.point.slice();
    return { ...outcome, iterations };
  };
  if (mayStartOutside && loss.bounds[0] > 0) {
    fit.objective.use({ ...loss, bounds: [FIRST_LEAST_MARGIN, loss.bounds[1]] });
    await solveOn();
    fit.objective.use(loss);
  }
  let outcome = await solveOn();
  // As in Spark, `tol` is of the coefficients, and so its square is of the objective.
  const hasOptimum = outcome.converged && outcome.diverging.length === 0;
  const closer = fit.solver === "newton" && hasOptimum ? tol * tol : tol;
  if (regParam === 0) return closer < tol ? { ...(await solveOn(closer)), converged: true, diverging: [] } : outcome;
  for (let round = 0, last = 0; round < MOST_ROUNDS; round++) {
    const { information } = await fit.objective.sumsAt(outcome.point);
    if (Math.abs(information - last) <= Math.max(tol / 10, 1e-12) * information) return outcome;
    last = information;
    await fit.penalize(penaltyAt(information));
    outcome = await solveOn(closer);
  }
  return { ...outcome, converged: false };
}

function nameOf(link: Link): string {
  if (typeof link === "string") return link === "logit" ? "log odds" : link;
  return { 0: "logarithm", 1: "value", [-1]: "inverse", 0.5: "square root" }[link] ?? `power ${link}`;
}
