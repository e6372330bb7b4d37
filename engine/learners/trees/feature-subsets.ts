/** The features that each node may split on. A node's draw depends on the seed, its tree and its number alone. */
import { bitsFor, mix, toFraction } from "../../random.ts";
import type { Binning } from "./bins.ts";
import type { ForestParameters } from "./schema.ts";

type Strategy = Pick<ForestParameters, "featureSubsetStrategy" | "numTrees" | "task">;

export type DrawFeatures = (tree: number, node: number) => readonly number[];

/**
 * Constant features would only waste a node's draw. If all are constant, one of them still gives the root its
 * statistics.
 */
export function featureDrawer(
  { thresholds, binCounts }: Binning,
  parameters: Strategy & { seed: number },
): DrawFeatures {
  const varying = [...binCounts.keys()].filter((feature) => binCounts[feature] > (feature < thresholds.length ? 1 : 2));
  return subsetDrawer(varying.length > 0 ? varying : [0], subsetSize(parameters, binCounts.length), parameters.seed);
}

/** As Spark counts them: a categorical column is one feature, and every share rounds up. */
export function subsetSize({ featureSubsetStrategy: strategy, numTrees, task }: Strategy, features: number): number {
  const automatic = numTrees === 1 ? "all" : task === "regression" ? "onethird" : "sqrt";
  const sizes: Record<string, number> = {
    all: features,
    sqrt: Math.ceil(Math.sqrt(features)),
    log2: Math.max(1, 32 - Math.clz32(features - 1)),
    onethird: Math.ceil(features / 3),
  };
  const named = sizes[strategy === "auto" ? automatic : strategy];
  return named ?? (/^\d+$/.test(strategy) ? Number(strategy) : Math.ceil(Number(strategy) * features));
}

/** @returns For a tree and a node, `size` of the candidates in rising order. */
export function subsetDrawer(candidates: readonly number[], size: number, seed: number): DrawFeatures {
  if (size >= candidates.length) return () => candidates;
  const bitsAt = bitsFor(seed, "features");
  return (tree, node) => {
    const key = bitsAt(tree * 2 ** 32 + node);
    // Floyd's algorithm, whose cost does not grow with the number of candidates.
    const chosen = new Set<number>();
    for (let last = candidates.length - size; last < candidates.length; last++) {
      const pick = Math.floor(toFraction(mix(key + mix(last))) * (last + 1));
      chosen.add(chosen.has(pick) ? last : pick);
    }
    return [...chosen].sort((a, b) => a - b).map((i) => candidates[i]);
  };
}
