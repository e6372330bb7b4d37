/** Settles which learner is fitted, and with what parameters: by the manifest alone, by its grid, or by auto. */
import { resolve } from "node:path";
import { search } from "../auto/search.ts";
import type { Found } from "../auto/winner.ts";
import type { Balance } from "../examples/balance.ts";
import type { CountedExamples } from "../examples/split-sizes.ts";
import { type Choice, choiceIn, learnerNamed } from "../learners/learners.ts";
import type { TrainingSet } from "../learners/trainer.ts";
import type { DriverContext } from "../passes/contract.ts";
import type { DataSpec, JobSpec } from "../spec/schema.ts";
import { manifestText } from "../spec/yaml.ts";
import { isS3, withoutFileScheme } from "../storage/url.ts";
import { tune } from "../tuning/tune.ts";
import type { TrainJob, TrainReport } from "./job.ts";

export interface Chosen extends Choice, Partial<Pick<Found, "heldOutLosses">> {
  /** For metrics.json, if there were trials. */
  readonly trials?: Pick<TrainReport, "tuning" | "leaderboard">;
  readonly files?: Record<string, string>;
}

export async function choose(
  context: DriverContext,
  job: TrainJob,
  data: TrainingSet & CountedExamples,
  balance: Balance,
): Promise<Chosen> {
  const { spec } = job;
  if ("auto" in spec.model) {
    const { model, leaderboard, heldOutLosses } = await search(context, data, spec.model.auto, spec.split, balance);
    return {
      ...choiceIn(model),
      trials: { leaderboard },
      heldOutLosses,
      files: { "best.yaml": manifestOf(job, model) },
    };
  }
  const choice = choiceIn(spec.model);
  if (!spec.tuning) return choice;
  const trainer = await learnerNamed(choice.learner).loadTrainer();
  const { best, report } = await tune(context, trainer, data, { ...spec, tuning: spec.tuning }, balance);
  return { ...choice, parameters: best.parameters, trials: { tuning: report } };
}

/** It trains the same model. Unless a service ran the job its paths are absolute, so that it runs from wherever it is saved. */
function manifestOf({ name = "best", spec, dataRoot, fence }: TrainJob, model: JobSpec["model"]): string {
  const anchored = <Data extends Pick<DataSpec, "paths" | "join">>(data: Data): Data => ({
    ...data,
    paths: data.paths.map((path) => (fence || isS3(path) ? path : resolve(dataRoot, withoutFileScheme(path)))),
    join: data.join && anchored(data.join),
  });
  const { cluster, output, suspend, backoffLimit, ...rest } = spec;
  const plain = { ...rest, data: anchored(spec.data), testData: spec.testData && anchored(spec.testData), model };
  return `# What auto chose. Training from this gives the same model, with no trials.\n${manifestText(name, plain)}`;
}
