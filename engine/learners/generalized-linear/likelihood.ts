/** Akaike's criterion, as Spark and R define it. A log likelihood is that of a perfect fit, less a share of the deviance. */
import { TRAIN } from "../../columns/frame.ts";
import type { ExampleSets } from "../../examples/examples.ts";
import { log } from "../../kernels/math.ts";
import type { Cluster } from "../../passes/contract.ts";
import { perPartitionPass, resultsOf, total } from "../../passes/sums.ts";
import type { Scaling } from "../linear/scaling.ts";
import type { TrainingSet } from "../trainer.ts";
import type { GeneralizedParameters } from "./schema.ts";

type Family = Exclude<GeneralizedParameters["family"], "tweedie">;

/** log(Gamma(x + 1)) - x log(x) + x, by Stirling's series once x has been raised past 15. */
function beyondStirling(x: number): number {
  if (x === 0) return 0;
  if (x < 15) return beyondStirling(x + 1) + x * log((x + 1) / x) - 1;
  const small = 1 / (x * x);
  return 0.5 * log(2 * Math.PI * x) + (1 / 12 - small * (1 / 360 - small * (1 / 1260 - small / 1680))) / x;
}

const ofCounts = new Float64Array(256).fill(Number.NaN);

/** Most labels are small counts. */
function remembered(x: number): number {
  if (!Number.isInteger(x) || x >= ofCounts.length) return beyondStirling(x);
  if (Number.isNaN(ofCounts[x])) ofCounts[x] = beyondStirling(x);
  return ofCounts[x];
}

/** What each row adds to minus the log likelihood, whatever the fit and the dispersion. */
const TERMS: Record<Family, (label: number, weight: number) => number> = {
  gaussian: (_, weight) => -0.5 * log(weight),
  binomial: (label, weight) => remembered(weight * label) + remembered(weight * (1 - label)) - remembered(weight),
  poisson: (label, weight) => weight * remembered(label),
  gamma: (label, weight) => weight * log(label),
};

export const likelihoodPass = perPartitionPass<ExampleSets, Family, number>("likelihood-terms", ({ data }, family) => {
  const [{ targets, weights, rows }, termOf] = [data.splits[TRAIN], TERMS[family]];
  let sum = 0;
  for (let row = 0; targets && row < rows; row++) {
    const weight = weights ? weights[row] : 1;
    if (weight > 0) sum += termOf(targets[row], weight);
  }
  return sum;
});

export async function aicOf(
  cluster: Cluster,
  { examples }: TrainingSet,
  { weight, observations }: Scaling,
  { family, deviance, rank }: { family: Family; deviance: number; rank: number },
): Promise<number> {
  const fixed = 2 * (total(resultsOf(await cluster.run(likelihoodPass, examples, family))) + rank);
  if (family === "gaussian") return fixed + observations * (log((2 * Math.PI * deviance) / observations) + 1) + 2;
  if (family !== "gamma") return fixed + deviance;
  const shape = weight / deviance;
  return fixed + weight * (2 * (beyondStirling(shape) - log(shape)) + 1) + 2;
}
