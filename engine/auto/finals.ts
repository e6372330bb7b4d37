/**
 * A sample cannot show how much more a model could learn from many times as many rows. So on such data the last trials are of
 * ever deeper boosting on one fold of them all, across the cluster, for as long as it gains.
 */
import { TRAIN } from "../columns/frame.ts";
import { withBalance } from "../examples/balance.ts";
import { splitSizesPass } from "../examples/split-sizes.ts";
import { learnerIn, memberNamed } from "../learners/blend/schema.ts";
import { compileModel } from "../learners/compiled.ts";
import type { TrainingSet } from "../learners/trainer.ts";
import type { DriverContext } from "../passes/contract.ts";
import type { JobSpec } from "../spec/schema.ts";
import { lagOf, metricIn } from "../tasks/metrics.ts";
import { evaluateSplit } from "../tasks/tasks.ts";
import { foldingFor } from "../tuning/folding.ts";
import { foldStage } from "../tuning/folds.ts";
import type { Arena } from "./arena.ts";
import { type BoostingRecipe, finalistOf } from "./recipes.ts";
import { FOLDS, trialViewStage } from "./trials.ts";
import type { Found } from "./winner.ts";

const LEAST_GROWTH = 4;
const MOST_FINALS = 3;

/** @param growth How many times the sample the training rows are. */
export function finalsFor(growth: number, maxTrials: number): number {
  return growth < LEAST_GROWTH ? 0 : Math.min(MOST_FINALS, Math.floor(maxTrials / 3));
}

interface Finals {
  readonly arena: Arena;
  /** On the sample. */
  readonly best: BoostingRecipe;
  readonly split: JobSpec["split"];
  readonly finals: number;
}

/** @param context Its progress is in trials. */
export async function withFinals(
  onSample: Found,
  context: DriverContext,
  data: TrainingSet,
  given: Finals,
): Promise<Found> {
  const [{ cluster }, { arena, best, split, finals }] = [context, given];
  const { balance, metric } = arena.trials;
  const folding = await foldingFor(cluster, data, { ...split, stratify: true }, FOLDS);
  const examples = data.examples
    .through(foldStage, { folding, balance })
    .through(trialViewStage, { fold: FOLDS - 1, balance });
  const sizes = await cluster.run(splitSizesPass, examples, null);
  const training = withBalance({ ...data, examples, rows: sizes.rows[TRAIN] }, balance);
  let [found, last] = [onSample, undefined as number | undefined];
  for (let trial = 0; trial < finals && sizes.rows.every(Boolean); trial++) {
    const recipe = { ...best, depth: Math.min(16, best.depth + 2 * (trial + 1)) };
    const [learner, parameters] = learnerIn(finalistOf(recipe, arena.size));
    const progress: DriverContext["progress"] = ({ fraction = 0 }) =>
      context.progress({ stage: "tune", fraction: trial + fraction });
    const trainer = await memberNamed(learner).loadTrainer();
    const {
      fitted,
      fit,
      heldOutLosses = [],
    } = await trainer.train({ ...context, progress, warn() {} }, training, parameters);
    const scored = await evaluateSplit(
      cluster,
      { examples, sizes },
      "test",
      compileModel({ ...data.schema, fitted }),
      metric,
    );
    const score = metricIn(scored?.metrics, metric);
    if (score === undefined) break;
    const member = finalistOf(recipe, arena.size, "iterations" in fit ? fit.iterations : 1);
    const standing = {
      learner,
      parameters: { ...learnerIn(member)[1] },
      metric,
      score,
      scores: [score],
      rows: training.rows,
      weight: 0,
    };
    const leaderboard = [...found.leaderboard, standing].sort((a, b) => lagOf(metric, a.score, b.score));
    found =
      leaderboard[0] === standing
        ? {
            model: member.model,
            leaderboard: leaderboard.map((one) => ({ ...one, weight: Number(one === standing) })),
            heldOutLosses: [heldOutLosses],
          }
        : { ...found, leaderboard };
    if (lagOf(metric, score, last ?? onSample.leaderboard[0].score) >= 0) break;
    last = score;
  }
  return found;
}
