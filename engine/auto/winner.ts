/** From the candidates' trials to the model that is kept, and the leaderboard. */

import { concatenateNumbers } from "../columns/select.ts";
import { balanced } from "../examples/balance.ts";
import type { Examples } from "../examples/examples.ts";
import { learnerIn, type Member } from "../learners/blend/schema.ts";
import { blended, isLinear } from "../learners/blend/scorer.ts";
import { outputCount } from "../learners/trees/stored-tree.ts";
import { total } from "../passes/sums.ts";
import type { JobSpec } from "../spec/schema.ts";
import { lagOf } from "../tasks/metrics.ts";
import { type Arena, meanOf } from "./arena.ts";
import { memberOf, type Recipe } from "./recipes.ts";
import type { Standing } from "./schema.ts";
import { type HeldOut, stackOf } from "./stack.ts";
import { scoreOf, type Tried } from "./trials.ts";

export interface Found {
  readonly model: JobSpec["model"];
  readonly leaderboard: Standing[];
  /** Of the best boosting, on each fold. */
  readonly heldOutLosses: number[][];
}

export interface Entry {
  readonly recipe: Recipe;
  readonly folds: readonly Tried[];
  readonly scores: number[];
}

/** The blend of the entries, unless the first, which is the best, beats it alone. */
export async function winnerOf(entries: readonly Entry[], arena: Arena, rows: number): Promise<Found> {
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
  const isBlend =
    stack.weights.filter(Boolean).length > 1 && lagOf(metric, meanOf(scores), meanOf(entries[0].scores)) < 0;
  const weights = isBlend
    ? stack.weights.map((weight) => Number(weight.toPrecision(6)))
    : entries.map((_, at) => Number(at === 0));
  const members = entries.map(({ recipe, folds }, at) => {
    const iterations = meanOf(folds.map((tried) => tried.iterations));
    return memberOf(recipe, { ...size, rows }, { weight: weights[at], iterations, growth: rows / size.rows });
  });
  const standingOf = (learner: string, parameters: object, scores: number[], weight: number): Standing => ({
    ...{ learner, parameters: { ...parameters }, metric },
    ...{ score: meanOf(scores), scores, rows: Math.round(size.rows), weight },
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
