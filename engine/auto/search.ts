/** `model: {auto: {}}`: scores candidates on folds of the training rows, and gives the best as a manifest's `model`. */
import { isDeepStrictEqual } from "node:util";
import { TRAIN } from "../columns/frame.ts";
import { momentsOf } from "../columns/moments.ts";
import { concatenateNumbers } from "../columns/select.ts";
import { counted, KeelfitError } from "../errors.ts";
import { type Balance, balanced } from "../examples/balance.ts";
import type { Examples } from "../examples/examples.ts";
import { allTraining } from "../examples/subsets.ts";
import { packSample, type Sample, sampleOf } from "../learners/blend/sample.ts";
import { learnerIn, type Member } from "../learners/blend/schema.ts";
import { blended, isLinear } from "../learners/blend/scorer.ts";
import { termsOf } from "../learners/linear/terms.ts";
import type { TrainingSet } from "../learners/trainer.ts";
import { outputCount } from "../learners/trees/stored-tree.ts";
import { Dataset, type DriverContext } from "../passes/contract.ts";
import { localTo } from "../passes/local.ts";
import { resultsOf, total } from "../passes/sums.ts";
import type { JobSpec } from "../spec/schema.ts";
import { METRICS } from "../tasks/metrics.ts";
import { TASKS } from "../tasks/tasks.ts";
import { foldingFor } from "../tuning/folding.ts";
import { foldSets, viewOf } from "../tuning/folds.ts";
import { memberOf, neighboursOf, OPENING, type Recipe, type Size } from "./recipes.ts";
import type { AutoParameters, Standing } from "./schema.ts";
import { type HeldOut, stackOf } from "./stack.ts";
import { FOLDS, HELD_OUT, scoreOf, type Trials, type Tried, trialPass } from "./trials.ts";

/** So many held-out rows tell candidates apart well enough, and no more folds are then fitted. */
const ENOUGH_HELD_ROWS = 4000;
/** Early folds of a split by time have too little to train on. */
const MOST_ROLLING_FOLDS = 3;
/** After the opening, candidates are tried so many at a time. */
const BATCH = 2;

export interface Found {
  readonly model: JobSpec["model"];
  readonly leaderboard: Standing[];
  /** Of the best boosting, on each fold. */
  readonly heldOutLosses: number[][];
}

interface Entry {
  readonly recipe: Recipe;
  readonly folds: readonly Tried[];
  readonly scores: number[];
}

interface Arena {
  readonly sample: Sample;
  readonly trials: Trials;
  /** Those that are fitted, with the rows that each holds out. */
  readonly folds: readonly { fold: number; held: Examples }[];
  /** Of their training rows. */
  readonly size: Size;
}

export async function search(
  context: DriverContext,
  data: TrainingSet,
  parameters: AutoParameters,
  split: JobSpec["split"],
  balance: Balance,
): Promise<Found> {
  const arena = await arenaFor(context, data, parameters, split, balance);
  const { metric } = arena.trials;
  const sign = METRICS[metric].better === "higher" ? -1 : 1;
  const [tried, entries, problems]: [Recipe[], Entry[], string[]] = [[], [], []];
  for (let batch = OPENING.slice(0, parameters.maxTrials); batch.length > 0; ) {
    const items = batch.flatMap((recipe) =>
      arena.folds.map(({ fold }) => ({ member: memberOf(recipe, arena.size), fold })),
    );
    const report = (_: unknown, done: number): void =>
      context.progress({ stage: "tune", fraction: (tried.length + done / arena.folds.length) / parameters.maxTrials });
    const results = resultsOf(await context.cluster.run(trialPass, Dataset.of(items), arena.trials, report));
    for (const recipe of batch) {
      const own = results.splice(0, arena.folds.length);
      const folds = own.flatMap((result) => ("problem" in result ? [] : [result]));
      const scores = folds.flatMap(({ score }) => score ?? []);
      if (folds.length === own.length && scores.length > 0) entries.push({ recipe, folds, scores });
      problems.push(...own.flatMap((result) => ("problem" in result ? result.problem : [])));
    }
    tried.push(...batch);
    entries.sort((a, b) => sign * (meanOf(a.scores) - meanOf(b.scores)));
    const untried = entries.flatMap(({ recipe }) => neighboursOf(recipe));
    batch = untried
      .filter((recipe, at) => ![...tried, ...untried.slice(0, at)].some((other) => isDeepStrictEqual(recipe, other)))
      .slice(0, Math.min(BATCH, parameters.maxTrials - tried.length));
  }
  if (entries.length === 0) {
    const problem = `No candidate could be scored by ${metric} on folds of the ${counted(data.rows, "training row")}`;
    throw new KeelfitError("data", `${problem}. ${problems[0] ?? "Give more rows, or another metric."}`);
  }
  return winnerOf(entries, arena, data.rows, sign);
}

async function arenaFor(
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

/** The blend of the entries, unless the first, which is the best, beats it alone. */
async function winnerOf(entries: readonly Entry[], arena: Arena, rows: number, sign: number): Promise<Found> {
  const [{ sample, folds, size }, { metric }] = [arena, arena.trials];
  const raws = entries.map((entry) =>
    entry.folds[0].raw.map((_, k) => concatenateNumbers(entry.folds.map(({ raw }) => raw[k]))),
  );
  const areShares = entries.map(({ recipe }) => recipe.kind === "forest" && size.task === "classification");
  const stack = stackOf(raws, areShares, heldOutOf(arena));
  const scores: number[] = [];
  for (const [at, { held }] of folds.entries()) {
    const margins = blended(
      stack.intercepts,
      stack.weights.map((weight) => ({ weight })),
      entries.map((entry) => entry.folds[at].raw),
    );
    scores.push(...[(await scoreOf(margins, held, sample.schema, metric)) ?? []].flat());
  }
  const isBlend = stack.weights.filter(Boolean).length > 1 && sign * (meanOf(scores) - meanOf(entries[0].scores)) < 0;
  const weights = isBlend
    ? stack.weights.map((weight) => Number(weight.toPrecision(6)))
    : entries.map((_, at) => Number(at === 0));
  const members = entries.map(({ recipe, folds }, at) => {
    const iterations = meanOf(folds.map((tried) => tried.iterations));
    return memberOf(recipe, { ...size, rows }, { weight: weights[at], iterations, growth: rows / size.rows });
  });
  const standingOf = (learner: string, parameters: object, scores: number[], weight: number): Standing => ({
    ...{ learner, parameters: { ...parameters }, metric },
    ...{ score: meanOf(scores), scores, weight },
  });
  const leaderboard = members.map((member, at) => {
    const [learner, parameters] = learnerIn(member);
    return standingOf(
      learner,
      { ...parameters, ...(member.knots && { knots: member.knots }) },
      entries[at].scores,
      weights[at],
    );
  });
  const kept = members.filter(({ weight }) => weight > 0);
  const blend = { task: size.task, ...(isBlend && { intercepts: stack.intercepts }), members: kept };
  const boosted = entries.find(({ recipe }) => recipe.kind === "boosting");
  return {
    model: isBlend || isLinearMember(kept[0]) ? { blend } : kept[0].model,
    leaderboard: isBlend ? [standingOf("blend", { members: kept.length }, scores, 1), ...leaderboard] : leaderboard,
    heldOutLosses: boosted?.folds.flatMap(({ heldOutLosses }) => (heldOutLosses ? [heldOutLosses] : [])) ?? [],
  };
}

/** Only a blend shapes its features. */
function isLinearMember(member: Member): boolean {
  return isLinear(learnerIn(member)[0]);
}

function heldOutOf({ folds, sample: { schema }, trials }: Arena): HeldOut {
  const parts = folds.map(({ held }) => balanced(held, trials.balance));
  const weights = concatenateNumbers(parts.map(({ weights, rows }) => weights ?? new Float64Array(rows).fill(1)));
  const [outputs, mean] = [outputCount(schema), total(weights) / weights.length];
  const outcomeOf = ({ targets, classes }: Examples, k: number): Float64Array =>
    targets ?? Float64Array.from(classes, (own) => Number(own === (outputs === 1 ? 1 : k)));
  return {
    outcomes: Array.from({ length: outputs }, (_, k) => concatenateNumbers(parts.map((part) => outcomeOf(part, k)))),
    weights: weights.map((weight) => weight / mean),
    isRegression: schema.label.classes.length === 0,
  };
}

function meanOf(values: readonly number[]): number {
  return total(values) / values.length;
}
