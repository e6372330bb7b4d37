/**
 * Spark's objective, as a problem for the solvers:
 *
 *     mean(loss) + regParam * sum(a * s * |b| + (1 - a) / 2 * (s * b)^2)
 *
 * where a is elasticNetParam, and s is a feature's sample deviation, or 1 without standardization.
 */

import type { Cluster } from "../../passes/contract.ts";
import { gridShift, resultsOf, total } from "../../passes/sums.ts";
import { type Blend, Mixing } from "../../solvers/mixing.ts";
import type { CurvedEvaluation, CurvedProblem, Evaluation } from "../../solvers/problem.ts";
import type { TrainingSet } from "../trainer.ts";
import { addSums, type Family, type Loss, type LossSums } from "./family.ts";
import { EVERY_ROW, type Sampling, sampleSizeFor, triangleSize } from "./hessian.ts";
import { type LossSum, lossPass } from "./loss-pass.ts";
import { coordinatesOf, type Scaling } from "./scaling.ts";
import type { LinearParameters } from "./schema.ts";
import { INTERCEPT } from "./terms.ts";

/** A grid may be so many times wider than it need be. */
const WIDEST_GRID = 2 ** 16;

/** One coefficient that the solver may move. All others are 0. */
export interface Variable {
  readonly margin: number;
  readonly term: number;
}

/** By term, the weights of a scaled coefficient's size and of half its square. */
export function penaltiesOf(
  { factors, deviations }: Scaling,
  { regParam, elasticNetParam, standardization }: LinearParameters,
): Record<"l1" | "l2", Float64Array> {
  const sizes = factors.map((factor, term) =>
    term === INTERCEPT ? 0 : factor * (standardization ? deviations[term] : 1),
  );
  return {
    l1: sizes.map((size) => regParam * elasticNetParam * size),
    l2: sizes.map((size) => regParam * (1 - elasticNetParam) * size * size),
  };
}

/** Where the scaling has blends, its points are of the mixed variables, and `l1` and `l2` are of the plain ones. */
export class Objective implements CurvedProblem {
  start: Float64Array;
  loss: Loss;
  readonly l1: Float64Array;
  readonly l2: Float64Array;
  readonly mixing: Mixing;
  passes = 0;
  /** Where each variable is among the coefficients. */
  readonly #places: Int32Array;
  readonly #reach: Float64Array;
  #sampleSize: number;
  /** From the last Hessian. */
  #mass = 0;
  /** The last point that was evaluated, and its sums, with the last Hessian that any point had. */
  #last?: { point: Float64Array; sum: LossSum };
  /** The sums at the start, if `gram` has found them and no solver has yet had them. */
  #opening?: LossSum;
  /** What a deviance's slopes and curvatures are expected to be within. */
  #bound: number;

  constructor(
    private readonly cluster: Cluster,
    private readonly data: TrainingSet,
    readonly scaling: Scaling,
    readonly family: Family,
    readonly variables: readonly Variable[],
    parameters: LinearParameters,
  ) {
    const [{ reach, terms }, { l1, l2 }] = [scaling, penaltiesOf(scaling, parameters)];
    const each = (compute: (variable: Variable) => number): Float64Array => new Float64Array(variables.map(compute));
    this.l1 = each(({ term }) => l1[term]);
    this.l2 = each(({ term }) => l2[term]);
    this.loss = family.loss;
    this.#bound = 8 * (family.largest ?? 1);
    this.#reach = each(({ term }) => reach[term]);
    this.start = each(({ margin, term }) => (term === INTERCEPT ? family.starts[margin].intercept : 0));
    this.#places = new Int32Array(each(({ margin, term }) => margin * terms.count + term));
    this.mixing = mixingOf(scaling, family.starts.length, (place) => this.#places.indexOf(place));
    this.#sampleSize = sampleSizeFor(variables.length);
  }

  /** In units of margin over which the loss is roughly quadratic. A squared loss is so everywhere. */
  get reach(): Float64Array {
    return this.#reach.map((reach) => (this.loss.kind === "squared" ? 0 : reach * this.#sharpness));
  }

  get #sharpness(): number {
    return this.loss.kind === "hinge" ? this.loss.sharpness : 1;
  }

  /** X'WX times a factor, as a packed triangle: at the start, all rows have one curvature. Newton needs that pass anyway. */
  async gram(): Promise<Float64Array> {
    this.#opening = await this.#pass(this.start, this.#sampling());
    return this.#opening.hessian.slice(0, triangleSize(this.scaling.terms.count));
  }

  /** Takes the place of one that has only been asked for `gram`. */
  succeed(other: Objective): void {
    this.passes += other.passes;
    if (this.scaling.blends.length > 0 || !other.#opening) return;
    this.#opening = other.#opening;
    this.#last = { point: this.start.slice(), sum: other.#opening };
  }

  /** Starts where another, of another penalty, was last evaluated. On large data its sums there need no pass. */
  goOnFrom(other: Objective): void {
    if (!other.#last || other.variables.length !== this.variables.length) return;
    if (this.scaling.blends.length + other.scaling.blends.length > 0) return;
    [this.#last, this.#mass, this.#sampleSize, this.start] = [
      other.#last,
      other.#mass,
      other.#sampleSize,
      other.#last.point,
    ];
  }

  /** Another loss, of which nothing is yet known. */
  use(loss: Loss): void {
    [this.loss, this.#opening, this.#last] = [loss, undefined, undefined];
  }

  /** With the corner of the hinge sharp. */
  async hingeValue(point: Float64Array): Promise<number> {
    const sum = await this.#sumAt(point);
    const hinges = sum.partitions.map(({ index, result }) => ({ index, result: { ...result, loss: result.hinge } }));
    return this.#evaluation(point, { ...sum, partitions: hinges }).value;
  }

  async sumsAt(point: Float64Array): Promise<LossSums> {
    return resultsOf((await this.#sumAt(point)).partitions).reduce(addSums);
  }

  async #sumAt(point: Float64Array): Promise<LossSum> {
    return this.#knownAt(point) ?? this.#pass(point, undefined);
  }

  #knownAt(point: Float64Array): LossSum | undefined {
    return this.#last?.point.every((value, i) => value === point[i]) ? this.#last.sum : undefined;
  }

  /** The mean loss alone, and its slope in every scaled term. */
  async lossAt(coefficients: Float64Array): Promise<Evaluation> {
    const [{ partitions, gradient }, { weight }] = [await this.#sum(coefficients, undefined, 1), this.scaling];
    return {
      value: total(resultsOf(partitions).map(({ loss }) => loss)) / weight,
      gradient: gradient.map((slope) => slope / weight),
    };
  }

  async evaluate(point: Float64Array): Promise<Evaluation> {
    return this.#evaluation(point, await this.#pass(point, undefined));
  }

  async evaluateCurved(point: Float64Array): Promise<CurvedEvaluation> {
    const known = this.isEstimated() ? this.#knownAt(point) : undefined;
    const sum = this.#opening ?? (known?.hessian.length ? known : await this.#pass(point, this.#sampling()));
    this.#opening = undefined;
    this.#mass = total(resultsOf(sum.partitions).map(({ mass }) => mass));
    return { ...this.#evaluation(point, sum), hessian: this.#square(sum.hessian) };
  }

  /** From every row, however many there are. */
  async evaluateExactly(point: Float64Array): Promise<CurvedEvaluation> {
    const sum = await this.#pass(point, EVERY_ROW);
    return { ...this.#evaluation(point, sum), hessian: this.#square(sum.hessian) };
  }

  sharpen(): boolean {
    if (!this.isEstimated()) return false;
    this.#sampleSize *= 4;
    this.#last = undefined;
    return true;
  }

  /** For each margin in turn, each term's coefficient on (x - centre). */
  coefficientsAt(point: Float64Array): Float64Array {
    const { factors, terms } = this.scaling;
    const coefficients = new Float64Array(this.family.starts.length * terms.count);
    const places = this.#places;
    for (let i = 0; i < point.length; i++) coefficients[places[i]] = point[i] * factors[places[i] % terms.count];
    return coefficients;
  }

  isEstimated(): boolean {
    return this.data.rows > 2 * this.#sampleSize;
  }

  /**
   * Half the sample goes by weight alone and half by curvature, which finds the few rows that matter when
   * classes are unequal.
   */
  #sampling(): Sampling {
    if (!this.isEstimated()) return EVERY_ROW;
    const { weight, factors, referenceFactors } = this.scaling;
    const meanSquaredLength = [...factors, ...referenceFactors].filter((factor) => factor > 0).length;
    const share = this.#mass > 0 ? this.#sampleSize / 2 : this.#sampleSize;
    return { base: share / (weight * meanSquaredLength), slope: this.#mass > 0 ? share / this.#mass : 0 };
  }

  async #pass(point: Float64Array, sampling: Sampling | undefined): Promise<LossSum> {
    const { labelSize } = this.family;
    const residualSize = labelSize === undefined ? 1 : labelSize + total(point.map(Math.abs));
    const coefficients = this.coefficientsAt(point);
    const sum = await (this.loss.kind === "deviance"
      ? this.#boundedSum(coefficients, sampling)
      : this.#sum(coefficients, sampling, residualSize));
    this.#last = {
      point: point.slice(),
      sum: sampling ? sum : { ...sum, hessian: this.#last?.sum.hessian ?? sum.hessian },
    };
    return sum;
  }

  /** Only the pass itself shows how large a deviance's terms are. If they do not suit its grid, it is run again. */
  async #boundedSum(coefficients: Float64Array, sampling: Sampling | undefined): Promise<LossSum> {
    for (;;) {
      const bound = this.#bound;
      const sum = await this.#sum(coefficients, sampling, bound, bound);
      const { loss, largest } = resultsOf(sum.partitions).reduce(addSums);
      if (!(loss + largest < 1e100)) {
        const partitions = [{ index: 0, result: { ...sum.partitions[0].result, loss: Infinity, mass: 0 } }];
        return { partitions, gradient: sum.gradient.fill(0), hessian: sum.hessian.fill(0) };
      }
      this.#bound = 8 * Math.max(largest, 1e-100);
      if (largest <= bound && bound <= WIDEST_GRID * this.#bound) return sum;
    }
  }

  #sum(
    coefficients: Float64Array,
    sampling: Sampling | undefined,
    residualSize: number,
    curvatureSize = 1,
  ): Promise<LossSum> {
    const { weight } = this.scaling;
    this.passes++;
    return this.cluster.run(lossPass, this.data.examples, {
      loss: this.loss,
      coordinates: coordinatesOf(this.scaling),
      coefficients,
      sampling,
      shift: gridShift(weight * residualSize),
      hessianShift: gridShift(weight * curvatureSize),
    });
  }

  #evaluation(point: Float64Array, sum: LossSum): Evaluation {
    const [{ weight }, places] = [this.scaling, this.#places];
    const evaluation = {
      value: total(resultsOf(sum.partitions).map(({ loss }) => loss)) / weight,
      gradient: new Float64Array(point.length),
    };
    for (let i = 0; i < point.length; i++) evaluation.gradient[i] = sum.gradient[places[i]] / weight;
    this.mixing.addRidge(evaluation, this.l2, point);
    return evaluation;
  }

  /** Variables are in order of margin, and each pair of margins has a symmetric block. */
  #square(packed: Float64Array): Float64Array {
    const { variables, scaling } = this;
    const [size, divisor] = [variables.length, scaling.weight / this.#sharpness];
    const hessian = new Float64Array(size * size);
    for (let i = 0; i < size; i++) {
      const row = variables[i];
      for (let j = 0; j <= i; j++) {
        const { margin, term } = variables[j];
        const block = (triangleSize(row.margin) + margin) * triangleSize(scaling.terms.count);
        const entry = packed[block + triangleSize(Math.max(row.term, term)) + Math.min(row.term, term)] / divisor;
        hessian[i * size + j] = hessian[j * size + i] = entry;
      }
    }
    this.mixing.addRidgeHessian(hessian, this.l2);
    return hessian;
  }
}

/**
 * The scaling's blends in every margin, without what they have of the intercept, on which there is no penalty.
 * @param variableAt For a place among the coefficients, its variable, or -1.
 */
export function mixingOf(
  { blends, terms }: Scaling,
  marginCount: number,
  variableAt: (place: number) => number,
): Mixing {
  const inMargin = (first: number): Blend[] =>
    blends.map(({ index, sources, shares }) => ({
      index: variableAt(first + index),
      sources: sources.filter((term) => term !== INTERCEPT).map((term) => variableAt(first + term)),
      shares: shares.filter((_, at) => sources[at] !== INTERCEPT),
    }));
  const all = Array.from({ length: marginCount }, (_, margin) => inMargin(margin * terms.count));
  return new Mixing(all.flat().filter(({ index }) => index >= 0));
}
