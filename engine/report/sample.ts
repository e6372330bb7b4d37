/** The parts of the report that score a few rows again, on the driver. */
import { SPLITS, type Split } from "../columns/frame.ts";
import { featureNames } from "../examples/examples.ts";
import { gather } from "../examples/gather.ts";
import type { CountedExamples } from "../examples/split-sizes.ts";
import type { Model } from "../model/model.ts";
import type { Cluster } from "../passes/contract.ts";
import type { ReportContent } from "./content.ts";
import { dependenceOf, type Explained } from "./dependence.ts";
import { explanationsOf } from "./explanations.ts";

const ROWS = 120;
/** Each point of a dependence scores every feature of every row again. Sparse rows have more. */
const MOST_FEATURES = 255;

export type Sampled = Pick<ReportContent, "dependence" | "explanations">;

export async function lookAtSample(
  cluster: Cluster,
  { examples, sizes }: CountedExamples,
  name: Split,
  model: Model,
  explained: Explained,
): Promise<Sampled> {
  const split = SPLITS.indexOf(name);
  if (featureNames(model.features).length > MOST_FEATURES) return { dependence: [] };
  const sample = await gather(cluster, examples, { split, chances: [ROWS / sizes.rows[split]] });
  if (sample.rows === 0) return { dependence: [] };
  return { dependence: dependenceOf(sample, explained), explanations: explanationsOf(model, sample) };
}
