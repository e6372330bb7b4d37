/** The candidates that a grid stands for. */

import { compareText } from "../columns/column.ts";
import { withCommas } from "../errors.ts";
import type { LearnerParameters } from "../learners/learners.ts";
import { choiceIn, learnerNamed } from "../learners/learners.ts";
import { validate } from "../spec/explain.ts";
import type { JobSpec } from "../spec/schema.ts";
import { TASKS } from "../tasks/tasks.ts";
import type { Setting, TuningSpec } from "./schema.ts";

const MOST_CANDIDATES = 1000;

export interface Candidate {
  readonly setting: Setting;
  readonly parameters: LearnerParameters;
}

/**
 * Every combination, with parameters in order of name, as Kubernetes sorts a manifest's maps. It refuses a value that
 * the learner would.
 * @param heading What to start such a message with.
 */
export function candidatesOf(model: JobSpec["model"], { grid }: TuningSpec, heading = "The manifest"): Candidate[] {
  const { learner, parameters: base } = choiceIn(model);
  const settings = Object.entries(grid)
    .sort(([a], [b]) => compareText(a, b))
    .reduce<Setting[]>(
      (all, [name, values]) => all.flatMap((some) => values.map((value) => ({ ...some, [name]: value }))),
      [{}],
    );
  return settings.map((setting) => {
    const schema = learnerNamed(learner).parameters;
    const place = `${heading}: spec.tuning.grid gives ${learner} ${JSON.stringify(setting)}`;
    return { setting, parameters: validate(schema, { ...base, ...setting }, "manifest", place) };
  });
}

/** What is wrong with the tuning as a whole, if anything. */
export function problemWithTuning({ model, tuning }: JobSpec): string | undefined {
  if (!tuning) return undefined;
  const { grid, metric } = tuning;
  const size = Object.values(grid).reduce((count, { length }) => count * length, 1);
  if (size > MOST_CANDIDATES) {
    return `spec.tuning.grid has ${withCommas(size)} combinations, and the limit is ${withCommas(MOST_CANDIDATES)}. List fewer values.`;
  }
  if ("task" in grid) return "spec.tuning.grid cannot hold task, as no metric scores both. Set it under spec.model.";
  const { metrics, refusal } = TASKS[choiceIn(model).task];
  return metric && !(metric in metrics) ? `spec.tuning.metric ${metric} ${refusal}` : undefined;
}
