/** The candidates that a grid stands for. */

import { compareText } from "../columns/column.ts";
import { withCommas } from "../errors.ts";
import type { LearnerParameters } from "../learners/learners.ts";
import { choiceIn, learnerNamed } from "../learners/learners.ts";
import { bitsFor, shuffleOf } from "../random.ts";
import { validate } from "../spec/explain.ts";
import type { JobSpec } from "../spec/schema.ts";
import { TASKS } from "../tasks/tasks.ts";
import { MOST_CANDIDATES, type Setting, type TuningSpec } from "./schema.ts";

/** That `maxTrials` may draw from. */
const MOST_COMBINATIONS = 1e12;

export interface Candidate {
  readonly setting: Setting;
  readonly parameters: LearnerParameters;
}

/**
 * Every combination or those drawn, with parameters in order of name, as Kubernetes sorts a manifest's maps. It refuses a value that
 * the learner would.
 * @param heading What to start such a message with.
 */
export function candidatesOf(
  { model, split, tuning }: Pick<JobSpec, "model" | "split"> & { tuning: TuningSpec },
  heading = "The manifest",
): Candidate[] {
  const { learner, parameters: base } = choiceIn(model);
  const [axes, size] = [Object.entries(tuning.grid).sort(([a], [b]) => compareText(a, b)), sizeOf(tuning.grid)];
  const drawn = shuffleOf(size, bitsFor(split?.seed ?? 0, "trials")(0));
  const numbers = Array.from({ length: Math.min(size, tuning.maxTrials ?? size) }, (_, at) => drawn(at));
  return numbers
    .sort((a, b) => a - b)
    .map((number) => {
      let each = size;
      const setting: Setting = {};
      for (const [name, values] of axes) {
        each /= values.length;
        setting[name] = values[Math.floor(number / each) % values.length];
      }
      const schema = learnerNamed(learner).parameters;
      const place = `${heading}: spec.tuning.grid gives ${learner} ${JSON.stringify(setting)}`;
      return { setting, parameters: validate(schema, { ...base, ...setting }, "manifest", place) };
    });
}

function sizeOf(grid: TuningSpec["grid"]): number {
  return Object.values(grid).reduce((count, { length }) => count * length, 1);
}

/** What is wrong with the tuning as a whole, if anything. */
export function problemWithTuning({ model, tuning }: JobSpec): string | undefined {
  if (!tuning) return undefined;
  const { grid, metric, maxTrials } = tuning;
  if ("auto" in model) return "spec.model.auto does its own tuning. Remove spec.tuning, or name a learner.";
  const [size, most] = [sizeOf(grid), maxTrials ? MOST_COMBINATIONS : MOST_CANDIDATES];
  if (size > most) {
    const remedy = maxTrials ? "List fewer values." : "List fewer values, or set tuning.maxTrials.";
    return `spec.tuning.grid has ${withCommas(size)} combinations, and the limit is ${withCommas(most)}. ${remedy}`;
  }
  const distribution = ["family", "variancePower", "lossType"].find((name) => name in grid);
  if (metric === "deviance" && distribution) {
    return `spec.tuning.grid holds ${distribution}, and each of its values has a deviance of its own. Tune by rmse or mae.`;
  }
  if ("task" in grid) return "spec.tuning.grid cannot hold task, as no metric scores both. Set it under spec.model.";
  const { metrics, refusal } = TASKS[choiceIn(model).task];
  return metric && !(metric in metrics) ? `spec.tuning.metric ${metric} ${refusal}` : undefined;
}
