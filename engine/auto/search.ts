/** `model: {auto: {}}`: scores candidates on folds of the training rows, and gives the best as a manifest's `model`. */

import { isDeepStrictEqual } from "node:util";
import { counted, KeelfitError } from "../errors.ts";
import type { Balance } from "../examples/balance.ts";
import type { TrainingSet } from "../learners/trainer.ts";
import { Dataset, type DriverContext } from "../passes/contract.ts";
import { resultsOf } from "../passes/sums.ts";
import type { JobSpec } from "../spec/schema.ts";
import { lagOf } from "../tasks/metrics.ts";
import { arenaFor, meanOf } from "./arena.ts";
import { finalsFor, withFinals } from "./finals.ts";
import { memberOf, neighboursOf, OPENING, type Recipe } from "./recipes.ts";
import type { AutoParameters } from "./schema.ts";
import { trialPass } from "./trials.ts";
import { type Entry, type Found, winnerOf } from "./winner.ts";

/** After the opening, candidates are tried so many at a time. */
const BATCH = 2;

export async function search(
  context: DriverContext,
  data: TrainingSet,
  parameters: AutoParameters,
  split: JobSpec["split"],
  balance: Balance,
): Promise<Found> {
  const arena = await arenaFor(context, data, parameters, split, balance);
  const { metric } = arena.trials;
  const finals = finalsFor(data.rows / arena.sample.examples.rows, parameters.maxTrials);
  const budget = parameters.maxTrials - finals;
  const [tried, entries, problems]: [Recipe[], Entry[], string[]] = [[], [], []];
  for (let batch = OPENING.slice(0, budget); batch.length > 0; ) {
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
    entries.sort((a, b) => lagOf(metric, meanOf(a.scores), meanOf(b.scores)));
    const untried = entries.flatMap(({ recipe }) => neighboursOf(recipe));
    batch = untried
      .filter((recipe, at) => ![...tried, ...untried.slice(0, at)].some((other) => isDeepStrictEqual(recipe, other)))
      .slice(0, Math.min(BATCH, budget - tried.length));
  }
  if (entries.length === 0) {
    const problem = `No candidate could be scored by ${metric} on folds of the ${counted(data.rows, "training row")}`;
    throw new KeelfitError("data", `${problem}. ${problems[0] ?? "Give more rows, or another metric."}`);
  }
  const found = await winnerOf(entries, arena, data.rows);
  const [best] = entries.flatMap(({ recipe }) => (recipe.kind === "boosting" ? [recipe] : []));
  if (finals === 0 || !best) return found;
  const progress = (done: number): void =>
    context.progress({ stage: "tune", fraction: (budget + done) / parameters.maxTrials });
  return withFinals(found, { ...context, progress: ({ fraction = 0 }) => progress(fraction) }, data, {
    arena,
    best,
    split,
    finals,
  });
}
