import { availableParallelism } from "node:os";
import { expect, test } from "vitest";
import { largeJobIn, modelIn } from "../support/job-folders.ts";
import { keelfit } from "../support/jobs.ts";

test.skipIf(availableParallelism() < 2).each([
  ["logistic regression", {}],
  ["a forest", { model: { randomForest: { maxDepth: 9 } } }],
  ["a regression forest", { label: "id", model: { randomForest: { task: "regression" } } }],
])("model.json is byte-identical with 1x1, 1x2 and 2x1 executors x cores: %s", async (_, spec) => {
  const models = [];
  for (const [executors, cores] of [
    [1, 1],
    [1, 2],
    [2, 1],
  ]) {
    const cwd = largeJobIn(spec);
    const flags = ["--max-cores", `${executors * cores}`, "--executor-cores", `${cores}`, "--log-level", "debug"];
    const { stderr } = await keelfit(["train", "job.yaml", ...flags], { cwd });
    const loads = stderr
      .split("\n")
      .filter((line) => line.includes('"pass":"survey"'))
      .map((line) => JSON.parse(line));
    expect(loads.reduce((count, { partitions }) => count + partitions, 0)).toBeGreaterThan(30);
    expect(new Set(loads.map(({ pid, thread }) => `${pid}/${thread}`)).size).toBe(executors * cores);
    expect(new Set(loads.map(({ pid }) => pid)).size).toBe(executors);
    models.push(modelIn(cwd));
  }
  expect(models.slice(1)).toEqual([models[0], models[0]]);
});
