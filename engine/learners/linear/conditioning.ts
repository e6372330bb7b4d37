/** Gives a fit coordinates in which its solver is sound. blend-search.ts has the method. */

import type { Cluster } from "../../passes/contract.ts";
import type { Blend } from "../../solvers/mixing.ts";
import type { TrainingSet } from "../trainer.ts";
import { BlendSearch, mainSources, type Needs } from "./blend-search.ts";
import { sampleSizeFor } from "./hessian.ts";
import type { Scaling } from "./scaling.ts";
import { FIRST_NUMERIC, INTERCEPT } from "./terms.ts";

export interface Conditioned {
  readonly scaling: Scaling;
  /** Terms that are combinations of earlier ones, to within rounding. */
  readonly collinear: readonly number[];
  /** Those of them that may only seem so, as doubles have too few digits for them. */
  readonly blurred: readonly number[];
  /** The terms of blends that the data curves more than the penalty does. */
  readonly loose: readonly number[];
  readonly passes: number;
}

export async function condition(
  cluster: Cluster,
  data: TrainingSet,
  scaling: Scaling,
  needs: Needs,
): Promise<Conditioned> {
  const whole = needs.features
    ? [INTERCEPT, ...needs.features.map((feature) => FIRST_NUMERIC + feature)]
    : [...scaling.factors.keys()];
  const search = new BlendSearch(cluster, data, scaling, needs, whole);
  await search.run();

  const [means, reach] = [scaling.means.slice(), scaling.reach.slice()];
  const [blends, loose]: [Blend[], Set<number>] = [[], new Set()];
  for (const blend of search.blends) {
    const [index, sources] = [whole[blend.index], blend.sources.map((source) => whole[source])];
    blends.push({ index, sources, shares: blend.shares });
    [means[index], reach[index]] = [0, blend.reach];
    if (blend.isLoose) for (const term of mainSources(blend)) loose.add(whole[term]);
  }
  return {
    scaling: { ...scaling, blends, means, reach },
    collinear: search.collinear.map((term) => whole[term]),
    blurred: search.blurred.map((term) => whole[term]),
    loose: [...loose],
    passes: search.passes,
  };
}

/** Multiplications that a solver with no Hessian may spend on X'X: a fraction of a second, or a few passes' worth. */
const SCREENING_WORK = 1e9;

/** For such a solver: all the terms if they are few, and otherwise the numeric features that are farthest from zero. */
export function featuresToScreen({ rows, isSparse }: TrainingSet, scaling: Scaling): number[] | undefined {
  const { terms, factors, deviations, unscaled } = scaling;
  const sampled = Math.min(Math.max(rows, terms.count), sampleSizeFor(0));
  const most = Math.floor(Math.sqrt((2 * SCREENING_WORK) / sampled));
  if (terms.count <= most) return undefined;
  const offsetOf = (term: number): number => Math.abs(unscaled.means[term]) / deviations[term];
  const candidates: number[] = [];
  for (let term = FIRST_NUMERIC; term < terms.plainCount; term++) {
    // A sparse feature's offset is about the root of the share of rows that have it.
    if (factors[term] > 0 && (!isSparse || terms.plainCount <= most || offsetOf(term) > 0.3)) candidates.push(term);
  }
  const farthest = candidates.sort((a, b) => offsetOf(b) - offsetOf(a)).slice(0, most);
  return farthest.map((term) => term - FIRST_NUMERIC).sort((a, b) => a - b);
}
