/** Jobs that stay in each stage long enough for a test to step in, with the model that `keelfit train` gives. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Coordinator } from "./coordinator.ts";
import { folderWith, keelfit, manifestOf } from "./jobs.ts";
import { PEOPLE, people, toCsv } from "./tables.ts";

export const LONG_DATA = toCsv(people(200_000).map((row) => ({ ...row, code: (row.id * row.id) % 1999 })));

const COMMON = {
  data: { partitionSize: "96k" },
  steps: [
    { derive: { column: "w", sql: "0.5 + abs(x)" } },
    { fillNulls: { columns: ["x"], strategy: "median" } },
    { standardize: { column: "x" } },
  ],
  weight: "w",
  features: { ...PEOPLE.features, categorical: ["city", "code"] },
  split: { train: 8, validation: 1, test: 1 },
};

export const LEARNERS = {
  "logistic regression": {
    logisticRegression: { solver: "l-bfgs", regParam: 1e-5, elasticNetParam: 0.5, maxIter: 60, tol: 0 },
  },
  "a forest": { randomForest: { numTrees: 30, maxDepth: 8 } },
};

export const longJob = (learner: string, spec = {}, name = "long") =>
  manifestOf({ ...COMMON, model: LEARNERS[learner], ...spec }, name);

export const onLongData = (...flags: string[]) =>
  Coordinator.start({ dataRoot: folderWith({ "data.csv": LONG_DATA }), flags });

const models = new Map<string, string>();

export async function undisturbedModel(learner: string): Promise<string> {
  if (!models.has(learner)) {
    const cwd = folderWith({ "data.csv": LONG_DATA, "job.yaml": longJob(learner) });
    await keelfit(["train", "job.yaml", "--out", "out"], { cwd });
    models.set(learner, readFileSync(join(cwd, "out/model.json"), "utf8"));
  }
  return models.get(learner);
}

export const isLoading = ({ progress }) => progress?.stage === "load" && progress.fraction > 0.1;
export const isFitting = ({ progress }) => progress?.stage === "fit" && progress.passes >= 2;
export const heldBy = ({ executors }) => executors.map(({ partitions }) => partitions);
