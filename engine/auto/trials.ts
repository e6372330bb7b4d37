/** One candidate on one fold of the sample. It is fitted whole on one thread, so trials spread over a cluster as partitions do. */
import { SPLITS } from "../columns/frame.ts";
import { isUsersFault, KeelfitError } from "../errors.ts";
import { type Balance, balanced, withBalance } from "../examples/balance.ts";
import type { ExampleSchema, ExampleSets, Examples } from "../examples/examples.ts";
import { splitSizesPass } from "../examples/split-sizes.ts";
import { allTraining } from "../examples/subsets.ts";
import { log } from "../kernels/math.ts";
import { trainMemberHere } from "../learners/blend/members.ts";
import { type Sample, unpackSample } from "../learners/blend/sample.ts";
import { learnerIn, type Member } from "../learners/blend/schema.ts";
import { compileMember, rawOfMember } from "../learners/blend/scorer.ts";
import { compileModel } from "../learners/compiled.ts";
import type { Fitted } from "../learners/learners.ts";
import type { Stage } from "../passes/contract.ts";
import { localTo } from "../passes/local.ts";
import { perPartitionPass } from "../passes/sums.ts";
import { type MetricName, metricIn } from "../tasks/metrics.ts";
import { evaluateSplit } from "../tasks/tasks.ts";
import type { Folding } from "../tuning/folding.ts";
import { type FoldedSets, foldSets, viewOf } from "../tuning/folds.ts";

export const FOLDS = 5;
export const HELD_OUT = SPLITS.indexOf("test");

export interface Trials {
  readonly sample: Uint8Array;
  readonly folding: Folding;
  readonly balance: Balance;
  readonly metric: MetricName;
}

export interface Tried {
  /** For the fold's rows. */
  readonly raw: Float64Array[];
  /** Nothing, if they cannot give the metric. */
  readonly score: number | undefined;
  readonly iterations: number;
  readonly heldOutLosses?: number[];
}

/** The fold is its validation rows too, by which boosting stops. */
function trialViewOf(sets: FoldedSets, { fold, balance }: { fold: number; balance: Balance }): ExampleSets {
  const { splits, notices } = viewOf(sets, fold);
  return { splits: splits.with(SPLITS.indexOf("validation"), balanced(splits[HELD_OUT], balance)), notices };
}

export const trialViewStage: Stage<FoldedSets, Parameters<typeof trialViewOf>[1], ExampleSets> = {
  name: "auto-view",
  keepsInput: true,
  apply: trialViewOf,
};

const folded = new WeakMap<Sample, FoldedSets>();

/** A candidate that the fold's rows do not suit, as when they lack a class, gives the reason. */
export const trialPass = perPartitionPass<{ member: Member; fold: number }, Trials, Tried | { problem: string }>(
  "auto-trial",
  async ({ data: { member, fold }, resources }, { sample: packed, folding, balance, metric }) => {
    const sample = unpackSample(packed);
    const sets = folded.get(sample) ?? foldSets(allTraining(sample.examples), folding, balance, 0);
    folded.set(sample, sets);
    const view = trialViewOf(sets, { fold, balance });
    const held = view.splits[HELD_OUT];
    const { schema } = withBalance({ ...sample, largestWeight: 1 }, balance);
    try {
      const { fitted, fit, heldOutLosses } = await trainMemberHere(view, schema, member, resources);
      const raw = rawOfMember(compileMember(fitted, sample.schema), held);
      const areShares = learnerIn(member)[0] === "randomForest";
      const score = await scoreOf(areShares ? marginsOfShares(raw, sample.schema) : raw, held, sample.schema, metric);
      return { raw, score, iterations: "iterations" in fit ? fit.iterations : 0, heldOutLosses };
    } catch (error) {
      if (error instanceof KeelfitError && isUsersFault(error.code)) return { problem: error.message };
      throw error;
    }
  },
);

/** A share of a few trees' votes that is 0 or 1 is not as sure as it says. */
const LEAST_SHARE = 1e-4;

function marginsOfShares(shares: Float64Array[], { label }: ExampleSchema): Float64Array[] {
  if (label.classes.length === 0) return shares;
  const logOf = (share: number): number => log(share + LEAST_SHARE);
  return shares.map((own) => own.map((share) => logOf(share) - (shares.length === 1 ? logOf(1 - share) : 0)));
}

/** Margins are scored as the features of a linear model that hands each of them on. */
export async function scoreOf(
  margins: readonly Float64Array[],
  rows: Examples,
  { label, weight }: ExampleSchema,
  metric: MetricName,
): Promise<number | undefined> {
  const handing = margins.map((_, k) => ({ intercept: 0, coefficients: margins.map((_, at) => Number(at === k)) }));
  const fitted: Fitted =
    label.classes.length > 0
      ? { learner: "logisticRegression", threshold: 0.5, margins: handing }
      : { learner: "linearRegression", margin: handing[0] };
  const model = compileModel({
    features: { numeric: margins.map((_, k) => String(k)), categorical: [] },
    label,
    weight,
    fitted,
  });
  const numeric = margins.map((values) => ({ codes: null, values }));
  const { context, dataset } = localTo(allTraining({ ...rows, numeric, categorical: [], sparse: undefined }));
  const scored = { examples: dataset, sizes: await context.cluster.run(splitSizesPass, dataset, null) };
  return metricIn((await evaluateSplit(context.cluster, scored, "train", model, metric))?.metrics, metric);
}
