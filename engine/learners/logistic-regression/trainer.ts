import { KeelfitError, quote } from "../../errors.ts";
import { log } from "../../kernels/math.ts";
import type { Table } from "../../outputs/csv.ts";
import type { DriverContext } from "../../passes/contract.ts";
import { total } from "../../passes/sums.ts";
import type { Family } from "../linear/family.ts";
import { coefficientTable, LINEAR_CATALOG, LinearFit } from "../linear/fit.ts";
import { twoSidedPValue } from "../linear/inference.ts";
import { measureScaling, type Scaling } from "../linear/scaling.ts";
import type { Margin } from "../linear/schema.ts";
import type { Trainer, TrainingSet } from "../trainer.ts";
import type { LogisticModel, LogisticParameters } from "./schema.ts";

export const trainer: Trainer<LogisticParameters, LogisticModel> = {
  ...LINEAR_CATALOG,

  async train(context, data, parameters) {
    const fit = await setUp(context, data, parameters);
    const solved = await fit.solve();
    const fitted = { ...modelOf(fit.marginsAt(solved), parameters), means: fit.means() };
    const [{ margins }, { column, classes }] = [fitted, data.schema.label];
    const isBinomial = margins.length === 1;
    const { table, outcome } = isBinomial
      ? await fit.tableWithErrors(margins[0], solved, () => ({ scale: 1, pValueOf: twoSidedPValue }))
      : { table: multinomialTable(margins, data), outcome: solved };
    const names = isBinomial
      ? [`log odds of ${column} = ${classes[1].spelling}`]
      : classes.map(({ spelling }) => `score of ${column} = ${spelling}`);
    return { fitted, ...fit.conclude(outcome, margins, names), tables: { "coefficients.csv": table } };
  },

  async *walk(context, data, parameters, regParams) {
    const fit = await setUp(context, data, { ...parameters, regParam: regParams[0] });
    for await (const outcome of fit.walk(regParams)) yield modelOf(fit.marginsAt(outcome), parameters);
  },
};

async function setUp(context: DriverContext, data: TrainingSet, parameters: LogisticParameters): Promise<LinearFit> {
  const marginCount = marginCountFor(data, parameters);
  const scaling = await measureScaling(context.cluster, data, parameters.fitIntercept);
  return LinearFit.of({ context, data, scaling, family: familyFor(marginCount, scaling, parameters) }, parameters);
}

function marginCountFor({ schema: { label } }: TrainingSet, { family }: LogisticParameters): number {
  const classes = label.classes.length;
  if (family === "binomial" && classes > 2) {
    const what = `family: binomial needs a label with two values, but ${quote(label.column)} has ${classes}`;
    throw new KeelfitError("data", `${what}. Set family to auto.`);
  }
  return family === "multinomial" || classes > 2 ? classes : 1;
}

/** It starts from each class's log odds against the first, or in a softmax against the last. */
function familyFor(
  marginCount: number,
  { classWeights, weight }: Scaling,
  { fitIntercept }: LogisticParameters,
): Family {
  const starts = Array.from({ length: marginCount }, (_, margin) => {
    const share = classWeights[margin] / weight;
    const odds =
      marginCount === 1 ? classWeights[1] / classWeights[0] : classWeights[margin] / classWeights[marginCount - 1];
    return { intercept: log(odds), curvature: fitIntercept ? share * (1 - share) : 0.25 };
  });
  return { loss: { kind: "logistic" }, starts };
}

/** As in Spark, multinomial intercepts sum to zero, and so do unpenalised coefficients. */
function modelOf(margins: Margin[], { regParam, threshold }: LogisticParameters): LogisticModel {
  if (margins.length === 1) return { learner: "logisticRegression", threshold, margins };
  const meanOf = (part: (margin: Margin) => number): number => total(margins.map(part)) / margins.length;
  const shifts = margins[0].coefficients.map((_, at) =>
    regParam === 0 ? meanOf(({ coefficients }) => coefficients[at]) : 0,
  );
  const centred = margins.map(({ intercept, coefficients }) => ({
    intercept: intercept - meanOf((margin) => margin.intercept),
    coefficients: coefficients.map((coefficient, at) => coefficient - shifts[at]),
  }));
  return { learner: "logisticRegression", threshold, margins: centred };
}

function multinomialTable(margins: readonly Margin[], data: TrainingSet): Table {
  const rows = margins.flatMap((margin, k) =>
    coefficientTable(margin, data)
      .slice(1)
      .map((row) => [...row, data.schema.label.classes[k].spelling]),
  );
  return [["feature", "coefficient", "class"], ...rows];
}
