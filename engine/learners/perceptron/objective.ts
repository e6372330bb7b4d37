/**
 * mean(log loss) + regParam / 2 * the sum of the squared weights, but for intercepts. A point holds each unit in turn:
 * its intercept, then its weights, which in the first layer are on standardized features.
 */

import type { Cluster } from "../../passes/contract.ts";
import { gridShift, resultsOf, total } from "../../passes/sums.ts";
import { bitsFor, toFraction } from "../../random.ts";
import type { Mixing } from "../../solvers/mixing.ts";
import type { Evaluation, Problem } from "../../solvers/problem.ts";
import type { CompiledMargin } from "../linear/margins.ts";
import { mixingOf } from "../linear/objective.ts";
import { coordinatesOf, type Scaling } from "../linear/scaling.ts";
import type { Margin } from "../linear/schema.ts";
import { uncentredMargins } from "../linear/stored-margins.ts";
import { FIRST_NUMERIC, INTERCEPT } from "../linear/terms.ts";
import type { TrainingSet } from "../trainer.ts";
import { networkLossPass } from "./loss-pass.ts";
import type { PerceptronParameters } from "./schema.ts";

/** Spark's spread: weights start within this over the root of a unit's inputs, either way. */
const SPREAD = 2.4;

export class NetworkObjective implements Problem {
  readonly start: Float64Array;
  readonly l1: Float64Array;
  readonly isNonConvex = true;
  passes = 0;
  readonly #ridges: Float64Array;
  readonly #mixing: Mixing;

  /** @param units In each layer but the input. */
  constructor(
    private readonly cluster: Cluster,
    private readonly data: TrainingSet,
    private readonly scaling: Scaling,
    private readonly units: readonly number[],
    { seed, regParam }: Pick<PerceptronParameters, "seed" | "regParam">,
  ) {
    const bitsAt = bitsFor(seed, "weights");
    const [start, ridges]: number[][] = [[], []];
    for (const [layer, count] of units.entries()) {
      const width = layer === 0 ? scaling.terms.count : 1 + units[layer - 1];
      for (let at = 0; at < count * width; at++) {
        const isUsed = layer > 0 || scaling.factors[at % width] > 0;
        start.push(isUsed ? (SPREAD * (2 * toFraction(bitsAt(start.length)) - 1)) / Math.sqrt(width) : 0);
        ridges.push(at % width === INTERCEPT ? 0 : regParam);
      }
    }
    this.#mixing = mixingOf(scaling, units[0], (place) => place);
    this.start = this.#mixing.mixedPoint(new Float64Array(start));
    [this.#ridges, this.l1] = [new Float64Array(ridges), new Float64Array(start.length)];
  }

  async evaluate(point: Float64Array): Promise<Evaluation> {
    const { terms, means, weight } = this.scaling;
    const { first, later } = this.#layersAt(point);
    this.passes++;
    const { losses, gradient } = await this.cluster.run(networkLossPass, this.data.examples, {
      ...{ coordinates: coordinatesOf(this.scaling), first, later },
      shift: gridShift(weight * steepestSlope(later)),
    });
    for (let unit = 0; unit < first.length; unit += terms.count) {
      for (let term = FIRST_NUMERIC; term < terms.count; term++) gradient[unit + term] -= means[term] * gradient[unit];
    }
    const evaluation = { value: total(resultsOf(losses)) / weight, gradient: gradient.map((slope) => slope / weight) };
    this.#mixing.addRidge(evaluation, this.#ridges, point);
    return evaluation;
  }

  /** With the first layer on the features' own scale. */
  marginsAt(point: Float64Array): Margin[][] {
    const { first, later } = this.#layersAt(point);
    const plain = ({ intercept, coefficients }: CompiledMargin): Margin => ({
      intercept,
      coefficients: [...coefficients],
    });
    return [uncentredMargins(first, this.scaling), ...later.map((layer) => layer.map(plain))];
  }

  #layersAt(point: Float64Array): { first: Float64Array; later: CompiledMargin[][] } {
    const { terms, factors, means } = this.scaling;
    const first = point.slice(0, this.units[0] * terms.count);
    for (let unit = 0; unit < first.length; unit += terms.count) {
      for (let term = FIRST_NUMERIC; term < terms.count; term++) {
        // Levels keep their zeros, so the intercept centres them.
        first[unit] -= means[term] * first[unit + term];
        first[unit + term] *= factors[term];
      }
    }
    let next = first.length;
    const later = this.units.slice(1).map((count, before) =>
      Array.from({ length: count }, () => {
        const start = next;
        next += 1 + this.units[before];
        return { intercept: point[start], coefficients: point.slice(start + 1, next) };
      }),
    );
    return { first, later };
  }
}

/** The most that the loss of a row of weight 1 can slope in any unit's margin. A sigmoid's slope is at most 1 / 4. */
function steepestSlope(later: readonly CompiledMargin[][]): number {
  return later.reduce((bound, units) => {
    const sums = units[0].coefficients.map((_, input) =>
      total(units.map(({ coefficients }) => Math.abs(coefficients[input]))),
    );
    return bound * Math.max(1, Math.max(...sums) / 4);
  }, 1);
}
