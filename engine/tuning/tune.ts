/** Scores every candidate of a grid, on folds or on the validation split, over rows that are already loaded. */

import { SPLITS, TRAIN } from "../columns/frame.ts";
import { KeelfitError } from "../errors.ts";
import { type Balance, balanceStage, withBalance } from "../examples/balance.ts";
import type { ExampleSets } from "../examples/examples.ts";
import { taskOf } from "../examples/examples.ts";
import type { CountedExamples } from "../examples/split-sizes.ts";
import { splitSizesPass } from "../examples/split-sizes.ts";
import { compileModel } from "../learners/compiled.ts";
import type { Fitted } from "../learners/learners.ts";
import { MAX_HESSIAN_SIZE } from "../learners/linear/solve.ts";
import { termsOf } from "../learners/linear/terms.ts";
import type { Trainer, TrainingSet } from "../learners/trainer.ts";
import type { Dataset, DriverContext } from "../passes/contract.ts";
import { digestOf } from "../passes/digest.ts";
import { total } from "../passes/sums.ts";
import type { JobSpec } from "../spec/schema.ts";
import { hasValidation } from "../splits/shares.ts";
import type { MetricName } from "../tasks/metrics.ts";
import { lagOf, metricIn } from "../tasks/metrics.ts";
import { evaluateSplit, TASKS } from "../tasks/tasks.ts";
import { foldingFor } from "./folding.ts";
import { foldStage, viewStage } from "./folds.ts";
import { type Candidate, candidatesOf } from "./grid.ts";
import type { TuningReport, TuningSpec } from "./schema.ts";
import { PassSharer } from "./shared-pass.ts";

/** Spark's. */
const DEFAULT_FOLDS = 3;
const MOST_FITS_AT_ONCE = 10;
/** Each fit may hold a Hessian in the driver, and another on every thread. These are the entries of them all. */
const MOST_ENTRIES = 2 ** 24;

type AnyTrainer = Trainer<Candidate["parameters"], Fitted>;

/** Candidates that one fit walks through, on one fold. */
interface Path {
  readonly fold: number;
  readonly candidates: readonly Candidate[];
}

/** Nothing, where the validation split scores. */
export function foldCountOf({ split, tuning }: Pick<JobSpec, "split" | "tuning">): number | undefined {
  return tuning && (tuning.folds ?? (hasValidation(split) ? undefined : DEFAULT_FOLDS));
}

export async function tune(
  context: DriverContext,
  trainer: AnyTrainer,
  data: TrainingSet & CountedExamples,
  spec: JobSpec & { tuning: TuningSpec },
  balance: Balance,
): Promise<{ best: Candidate; report: TuningReport }> {
  const [candidates, folds] = [candidatesOf(spec), foldCountOf(spec)];
  const metric = TASKS[taskOf(data.schema.label)].tuningMetric(data.schema.label, spec.tuning.metric);
  const folding = folds === undefined ? undefined : await foldingFor(context.cluster, data, spec.split ?? {}, folds);
  const folded = folding && data.examples.through(foldStage, { folding, balance });
  /** Each is scored on its test rows. */
  const views: Dataset<ExampleSets>[] = folded
    ? Array.from({ length: folding.folds }, (_, fold) => folded.through(viewStage, fold))
    : [data.examples.through(balanceStage, balance)];
  const paths = views.flatMap((_, fold) =>
    pathsOf(candidates, trainer).map((some): Path => ({ fold, candidates: some })),
  );

  // A trainer with stages of its own changes the partitions that it works on, and so must have them to itself.
  const sharer = trainer.stages.length === 0 ? new PassSharer(context, folded ?? views[0]) : undefined;
  const scores = new Map(candidates.map((candidate) => [candidate, views.map(() => 0)]));
  let done = 0;
  const follow = async ({ fold, candidates: some }: Path): Promise<void> => {
    const cluster = sharer?.clusterFor(views[fold], folded && fold) ?? context.cluster;
    const quiet = { ...context, cluster, progress() {}, warn() {} };
    const scored = { examples: views[fold], sizes: await cluster.run(splitSizesPass, views[fold], null) };
    if (scored.sizes.rows[TRAIN] === 0 || scored.sizes.rows[SPLITS.indexOf("test")] === 0) {
      throw cannotScore(metric, folds);
    }
    let at = 0;
    const training = withBalance({ ...data, ...scored, rows: scored.sizes.rows[TRAIN] }, balance);
    for await (const fitted of fitsOf(trainer, quiet, training, some)) {
      const found = await evaluateSplit(cluster, scored, "test", compileModel({ ...data.schema, fitted }), metric);
      const score = metricIn(found?.metrics, metric);
      if (score === undefined) throw cannotScore(metric, folds);
      (scores.get(some[at++]) as number[])[fold] = score;
      context.progress({ stage: "tune", fraction: ++done / (candidates.length * views.length) });
    }
  };
  context.progress({ stage: "tune", fraction: 0 });
  await inLanes(paths, sharer, sharer ? Math.min(fitsAtOnce(data), paths.length) : 1, follow);

  const trials = [...scores].map(([{ setting }, all]) => ({
    parameters: setting,
    score: total(all) / all.length,
    scores: all,
  }));
  const winner = trials.reduce((best, { score }, at) => (lagOf(metric, score, trials[best].score) < 0 ? at : best), 0);
  return {
    best: candidates[winner],
    report: { metric, folds: folds ?? null, best: trials[winner].parameters, trials },
  };
}

/** Candidates that differ only in regParam go together, strongest first, if the trainer can walk them. */
function pathsOf(candidates: readonly Candidate[], trainer: AnyTrainer): Candidate[][] {
  if (!trainer.walk) return candidates.map((candidate) => [candidate]);
  const groups = new Map<string, Candidate[]>();
  for (const candidate of candidates.toSorted((a, b) => regParamOf(b) - regParamOf(a))) {
    const key = digestOf({ ...candidate.parameters, regParam: 0 }).toString("hex");
    groups.set(key, [...(groups.get(key) ?? []), candidate]);
  }
  return [...groups.values()];
}

function regParamOf({ parameters }: Candidate): number {
  return "regParam" in parameters ? parameters.regParam : 0;
}

async function* fitsOf(
  trainer: AnyTrainer,
  context: DriverContext,
  data: TrainingSet,
  path: readonly Candidate[],
): AsyncIterable<Fitted> {
  if (trainer.walk) yield* trainer.walk(context, data, path[0].parameters, path.map(regParamOf));
  else yield (await trainer.train(context, data, path[0].parameters)).fitted;
}

function fitsAtOnce({ schema: { features, label } }: TrainingSet): number {
  const size = termsOf(features).count * (label.classes.length > 2 ? label.classes.length : 1);
  // L-BFGS keeps about 30 vectors.
  const entries = size * (size <= MAX_HESSIAN_SIZE ? size : 30);
  return Math.max(1, Math.min(MOST_FITS_AT_ONCE, Math.floor(MOST_ENTRIES / entries)));
}

async function inLanes(
  paths: readonly Path[],
  sharer: PassSharer | undefined,
  lanes: number,
  follow: (path: Path) => Promise<void>,
): Promise<void> {
  const left = [...paths];
  if (sharer) sharer.fits = lanes;
  const runLane = async (): Promise<void> => {
    try {
      for (let path = left.shift(); path; path = left.shift()) await follow(path);
    } finally {
      left.length = 0;
      if (sharer) sharer.fits--;
      sharer?.dispatch();
    }
  };
  // No pass may still be under way when the job fails.
  for (const ended of await Promise.allSettled(Array.from({ length: lanes }, runLane))) {
    if (ended.status === "rejected") throw ended.reason;
  }
}

function cannotScore(metric: MetricName, folds: number | undefined): KeelfitError {
  const [rows, remedy] = folds
    ? [`One of the ${folds} folds`, "Lower tuning.folds"]
    : ["The validation split", "Raise split.validation"];
  return new KeelfitError("data", `${rows} has too few rows, or rows of too few labels, to give ${metric}. ${remedy}.`);
}
