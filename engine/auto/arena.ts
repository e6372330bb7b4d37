import { TRAIN } from "../columns/frame.ts";
import { momentsOf } from "../columns/moments.ts";
import { counted, KeelfitError } from "../errors.ts";
import type { Balance } from "../examples/balance.ts";
import type { Examples } from "../examples/examples.ts";
import { allTraining } from "../examples/subsets.ts";
import { packSample, type Sample, sampleOf } from "../learners/blend/sample.ts";
import { termsOf } from "../learners/linear/terms.ts";
import type { TrainingSet } from "../learners/trainer.ts";
import { outputCount } from "../learners/trees/stored-tree.ts";
import type { DriverContext } from "../passes/contract.ts";
import { localTo } from "../passes/local.ts";
import { total } from "../passes/sums.ts";
import type { JobSpec } from "../spec/schema.ts";
import { TASKS } from "../tasks/tasks.ts";
import { foldingFor } from "../tuning/folding.ts";
import { foldSets, viewOf } from "../tuning/folds.ts";
import type { Size } from "./recipes.ts";
import type { AutoParameters } from "./schema.ts";
import { FOLDS, HELD_OUT, type Trials } from "./trials.ts";

/** So many held-out rows tell candidates apart well enough, and no more folds are then fitted. */
const ENOUGH_HELD_ROWS = 4000;
/** Early folds of a split by time have too little to train on. */
const MOST_ROLLING_FOLDS = 3;

export interface Arena {
  readonly sample: Sample;
  readonly trials: Trials;
  /** Those that are fitted, with the rows that each holds out. */
  readonly folds: readonly { fold: number; held: Examples }[];
  /** Of their training rows. */
  readonly size: Size;
}

export async function arenaFor(
  { cluster }: DriverContext,
  data: TrainingSet,
  { task, metric: given }: AutoParameters,
  split: JobSpec["split"],
  balance: Balance,
): Promise<Arena> {
  const { label, features } = data.schema;
  const metric = given ? TASKS[task].tuningMetric(label, given) : task === "regression" ? "rmse" : "logLoss";
  const sample = await sampleOf(cluster, data);
  const { targets, weights, rows } = sample.examples;
  const here = localTo(allTraining(sample.examples));
  const folding = await foldingFor(
    here.context.cluster,
    { ...sample, examples: here.dataset },
    { ...split, stratify: true },
    FOLDS,
  );
  const folded = foldSets(allTraining(sample.examples), folding, undefined, 0);
  const views = Array.from({ length: FOLDS }, (_, fold) => ({ fold, ...viewOf(folded, fold) }))
    .filter(({ splits }) => splits[TRAIN].rows > 1 && splits[HELD_OUT].rows > 0)
    .slice(-Math.min(folded.rolls ? MOST_ROLLING_FOLDS : FOLDS, Math.ceil((FOLDS * ENOUGH_HELD_ROWS) / rows)));
  if (views.length === 0) {
    const problem = `The ${counted(data.rows, "training row")} cannot be cut into folds, as auto needs`;
    throw new KeelfitError("data", `${problem}. Give more rows, groups or times, or name a learner.`);
  }
  const moments = targets && momentsOf(targets, weights);
  return {
    sample,
    trials: { sample: packSample(sample), folding, balance, metric },
    folds: views.map(({ fold, splits }) => ({ fold, held: splits[HELD_OUT] })),
    size: {
      ...{ task, isSparse: data.isSparse ?? false, seed: split?.seed ?? 0 },
      rows: meanOf(views.map(({ splits }) => splits[TRAIN].rows)),
      columns: features.numeric.length + features.categorical.length,
      coefficients: outputCount(data.schema) * termsOf(features).count,
      deviation: moments ? Math.sqrt(moments.squares / moments.weight) : 1,
    },
  };
}

export function meanOf(values: readonly number[]): number {
  return total(values) / values.length;
}
