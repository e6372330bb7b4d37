/** What the linear trainers share: their passes, setting up a fit, and telling of its outcome. */

import { counted, KeelfitError, quote, withCommas } from "../../errors.ts";
import type { Table } from "../../outputs/csv.ts";
import type { DriverContext } from "../../passes/contract.ts";
import type { Catalog } from "../../passes/task-runner.ts";
import type { SolverOptions } from "../../solvers/problem.ts";
import type { LinearInsight, Trained, TrainingSet } from "../trainer.ts";
import { type Conditioned, condition, featuresToScreen } from "./conditioning.ts";
import type { Family } from "./family.ts";
import { blendSizesPass, gramPass } from "./gram-passes.ts";
import { infer } from "./inference.ts";
import { lossPass } from "./loss-pass.ts";
import { Objective, penaltiesOf, type Variable } from "./objective.ts";
import { type Scaling, summaryPass } from "./scaling.ts";
import type { LinearParameters, Margin } from "./schema.ts";
import { chooseSolver, MAX_HESSIAN_SIZE, type Outcome, type SolverName, solve } from "./solve.ts";
import { sparseRangesPass, sparseSumsPass } from "./sparse-moments.ts";
import { isNearEnough, noisyTerms, uncentredMargins } from "./stored-margins.ts";
import { FIRST_NUMERIC, INTERCEPT, termNames } from "./terms.ts";
import { type Obstacles, undeterminedWarning, warningsAbout } from "./warnings.ts";

export const LINEAR_CATALOG: Catalog = {
  passes: [summaryPass, sparseRangesPass, sparseSumsPass, gramPass, blendSizesPass, lossPass],
  stages: [],
};

interface Setting {
  readonly context: DriverContext;
  readonly data: TrainingSet;
  readonly scaling: Scaling;
  readonly family: Family;
}

interface Plan extends Pick<Conditioned, "collinear" | "blurred">, Pick<Obstacles, "unsolved"> {
  readonly parameters: LinearParameters;
  readonly solver: SolverName;
  readonly objective: Objective;
  /** From Newton's first Hessian, for this fit and those that go on from it. */
  readonly gram?: Float64Array;
}

/** What the errors from the Hessian are to be multiplied by, and how their ratios are distributed. */
export interface Sampled {
  scale: number;
  pValueOf(z: number): number;
}

export class LinearFit {
  private constructor(
    private readonly setting: Setting,
    private plan: Plan,
  ) {}

  static async of(setting: Setting, parameters: LinearParameters): Promise<LinearFit> {
    reserveFor(setting);
    return new LinearFit(setting, await planFor(setting, parameters));
  }

  get objective(): Objective {
    return this.plan.objective;
  }

  get solver(): SolverName {
    return this.plan.solver;
  }

  solve(options: Partial<SolverOptions> = {}): Promise<Outcome> {
    return solve(this.objective, this.plan.solver, {
      ...this.plan.parameters,
      onIteration: (iteration, objective) => this.report(iteration, objective),
      ...options,
    });
  }

  report(iteration: number, objective: number): void {
    const { context, data } = this.setting;
    context.progress({ stage: "fit", rows: data.rows, iteration, objective, passes: this.objective.passes });
  }

  /** Solves for each value in turn, starting where the one before ended. The first must be the fit's own. */
  async *walk(regParams: readonly number[]): AsyncIterable<Outcome> {
    yield await this.solve({ isTrial: true });
    for (const regParam of regParams.slice(1)) {
      await this.penalize({ regParam });
      yield await this.solve({ isTrial: true });
    }
  }

  /** The next solve is under another penalty, and starts where the last ended. */
  async penalize(penalty: Partial<Pick<LinearParameters, "regParam" | "elasticNetParam">>): Promise<void> {
    const before = this.plan;
    this.plan = await planFor(this.setting, { ...before.parameters, ...penalty }, before);
    this.objective.passes += before.objective.passes;
  }

  /** On the features' own scale. */
  marginsAt({ point, plain }: Outcome): Margin[] {
    const { objective } = this;
    const exact = plain && objective.coefficientsAt(plain);
    const isZero = exact && ((place: number) => exact[place] === 0);
    return uncentredMargins(objective.coefficientsAt(point), objective.scaling, isZero);
  }

  #obstacles(outcome: Outcome, margins: readonly Margin[]): Obstacles {
    const [{ scaling, family }, { blurred, unsolved, parameters }] = [this.setting, this.plan];
    const curvature = Math.max(...family.starts.map((start) => start.curvature));
    const noisy = noisyTerms(margins, scaling, { curvature, objective: outcome.objective, tol: parameters.tol });
    return { imprecise: [...blurred, ...noisy], unsolved, swamped: outcome.swamped ?? [] };
  }

  /**
   * Gives its warnings, and all that a trainer returns but the model and its table.
   * @param names What each margin is.
   */
  conclude(
    outcome: Outcome,
    margins: readonly Margin[],
    names: readonly string[],
  ): Pick<Trained<never>, "fit" | "linear"> {
    const [{ context, scaling, data }, { objective, collinear, solver, parameters }] = [this.setting, this.plan];
    const findings = { collinear, ...this.#obstacles(outcome, margins) };
    for (const warning of warningsAbout(outcome, objective, findings, data.schema.features, parameters)) {
      context.warn(warning);
    }
    const { means, lows, highs } = scaling.unscaled;
    const [of, features] = [
      (values: Float64Array) => values.subarray(FIRST_NUMERIC),
      scaling.terms.count - FIRST_NUMERIC,
    ];
    const linear: LinearInsight = {
      margins: margins.map((margin, k) => ({ of: names[k], ...margin })),
      ...{ means: of(means), lows: of(lows), highs: of(highs), deviations: of(scaling.deviations) },
    };
    const fit = {
      objective: outcome.objective,
      iterations: outcome.iterations,
      passes: objective.passes,
      converged: isAtOptimum(outcome, findings),
      solver,
      features,
    };
    return { fit, linear };
  }

  /** As a model stores them. */
  means(): number[] {
    return Array.from(this.setting.scaling.unscaled.means.subarray(FIRST_NUMERIC));
  }

  /**
   * coefficients.csv for one margin, with standard errors if there is no penalty. Away from the optimum they would
   * mislead, and are left empty. Their Hessian also shows whether the solver did reach it, so the outcome may change.
   * @param sampledFor Given how many coefficients were estimated.
   */
  async tableWithErrors(
    margin: Margin,
    solved: Outcome,
    sampledFor: (rank: number) => Sampled,
  ): Promise<{ table: Table; outcome: Outcome }> {
    const [{ context, data, scaling }, { objective, parameters, solver }] = [this.setting, this.plan];
    const table = coefficientTable(margin, data);
    if (parameters.regParam > 0) return { table, outcome: solved };
    const hasHessian = scaling.terms.count <= MAX_HESSIAN_SIZE;
    if (!hasHessian) {
      context.warn(
        `Standard errors are left empty, as the model has more than ${withCommas(MAX_HESSIAN_SIZE)} coefficients.`,
      );
    }
    const isSound = hasHessian && isAtOptimum(solved, this.#obstacles(solved, [margin]));
    const found = isSound ? await infer(objective, solved.point, solved.dependent) : undefined;
    if (found?.undetermined.length && solver !== "newton" && solved.diverging.length === 0) {
      context.warn(undeterminedWarning(found.undetermined, data.schema.features));
    }
    const isShort = found && solver !== "newton" && !isNearEnough(found.gap, solved.objective, 10 * parameters.tol);
    const { scale, pValueOf } = sampledFor(found?.rank ?? 0);
    const rows = table.slice(1).map(([name, coefficient], term) => {
      const error = isShort ? 0 : (found?.errors.get(term) ?? 0) * scale;
      const z = Number(coefficient) / error;
      return [name, coefficient, ...(error > 0 && error < Infinity ? [error, z, pValueOf(z)] : [null, null, null])];
    });
    const outcome = isShort ? { ...solved, converged: false } : solved;
    return { table: [[...table[0], "stdError", "z", "pValue"], ...rows], outcome };
  }
}

/** L-BFGS keeps 22 vectors within WebAssembly's 4 GiB, and model.json must fit in one string. */
const MOST_COEFFICIENTS = 24_000_000;
/** At the peak, which is as the outputs are written. Measured at one and at three million. */
const BYTES_PER_COEFFICIENT = 950;

function reserveFor({ context, data, scaling: { terms }, family: { starts } }: Setting): void {
  const count = starts.length * terms.count;
  const shape = starts.length > 1 ? ` (${withCommas(starts.length)} classes by ${counted(terms.count, "term")})` : "";
  const what = `A model of ${counted(count, "coefficient")}${shape}`;
  const [widest] = data.schema.features.categorical.toSorted((a, b) => b.levels.length - a.levels.length);
  const remedy =
    widest && 2 * widest.levels.length > terms.count
      ? `Leave out ${quote(widest.column)}, which has ${counted(widest.levels.length, "level")}, or group its levels`
      : "Use fewer features or levels";
  if (count > MOST_COEFFICIENTS) {
    throw new KeelfitError("data", `${what} is over the limit of ${withCommas(MOST_COEFFICIENTS)}. ${remedy}.`);
  }
  context.reserve({ bytes: count * BYTES_PER_COEFFICIENT, what, remedy });
}

function isAtOptimum({ converged }: Outcome, { imprecise, unsolved, swamped }: Obstacles): boolean {
  return converged && imprecise.length + unsolved.length + swamped.length === 0;
}

/**
 * An L1 weight holds a coefficient at least as a ridge of its square would, as l1 * |b| is below the objective, and that
 * below 1. With no standard errors to give, Newton can also do with this many times less curvature than it asks for.
 */
const NEWTON_L1_WORTH = 1e4;

/**
 * Chooses the solver, and coordinates that it can work in.
 * @param before A fit under another penalty, to go on from.
 */
async function planFor(setting: Setting, parameters: LinearParameters, before?: Plan): Promise<Plan> {
  const { context, data, scaling, family } = setting;
  const marginCount = family.starts.length;
  const solver = chooseSolver(data, marginCount, scaling.terms.count, parameters);
  const objectiveFor = (coordinates: Scaling, collinear: readonly number[]): Objective => {
    const variables = variablesFor(scaling, marginCount, solver, parameters);
    const free = collinear.length > 0 ? variables.filter(({ term }) => !collinear.includes(term)) : variables;
    return new Objective(context.cluster, data, coordinates, family, free, parameters);
  };
  const probe = solver === "newton" && !before ? objectiveFor(scaling, []) : undefined;
  const gram = solver === "newton" ? (before?.gram ?? (await probe?.gram())) : undefined;
  const { l1, l2 } = penaltiesOf(scaling, parameters);
  const found = await condition(context.cluster, data, scaling, {
    fitIntercept: parameters.fitIntercept,
    ridges: l2.map((ridge, term) => ridge + (solver === "newton" ? NEWTON_L1_WORTH : 1) * l1[term] * l1[term]),
    ...(solver === "newton"
      ? { method: "newton", gram }
      : { method: "quasiNewton", features: featuresToScreen(data, scaling) }),
  });
  // OWL-QN cannot take blends, as the L1 term is not on them. Newton takes over if it is cheap, or needed and possible.
  const unsolved = solver === "owl-qn" ? found.loose : [];
  const isCheap = chooseSolver(data, marginCount, scaling.terms.count, { ...parameters, solver: "auto" }) === "newton";
  const isNeeded = unsolved.length > 0 && marginCount * scaling.terms.count <= MAX_HESSIAN_SIZE;
  if (solver === "owl-qn" && found.scaling.blends.length > 0 && (isCheap || isNeeded)) {
    const plan = await planFor(setting, { ...parameters, solver: "newton" }, before);
    plan.objective.passes += found.passes;
    return plan;
  }
  const objective = objectiveFor(solver === "owl-qn" ? scaling : found.scaling, found.collinear);
  objective.passes = found.passes;
  if (probe) objective.succeed(probe);
  if (solver === before?.solver) objective.goOnFrom(before.objective);
  return { parameters, solver, objective, gram, collinear: found.collinear, blurred: found.blurred, unsolved };
}

export function coefficientTable({ intercept, coefficients }: Margin, { schema }: TrainingSet): Table {
  const values = [intercept, ...coefficients];
  return [["feature", "coefficient"], ...termNames(schema.features).map((name, term) => [name, values[term]])];
}

/**
 * Adding the same amount to a term's coefficient in every class changes no probability. Where no
 * penalty settles that, Newton's Hessian would be singular, so the last class's coefficient stays 0.
 */
function variablesFor(
  { factors }: Scaling,
  marginCount: number,
  solver: SolverName,
  parameters: LinearParameters,
): Variable[] {
  const terms = [...factors.keys()].filter((term) =>
    term === INTERCEPT ? parameters.fitIntercept : factors[term] > 0,
  );
  const isPinned = ({ margin, term }: Variable): boolean =>
    solver === "newton" &&
    margin > 0 &&
    margin === marginCount - 1 &&
    (term === INTERCEPT || parameters.regParam === 0);
  return Array.from({ length: marginCount }, (_, margin) => terms.map((term) => ({ margin, term })))
    .flat()
    .filter((variable) => !isPinned(variable));
}
