import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parseManifest, readManifest } from "../../../engine/spec/manifest.ts";
import { parseMemory } from "../../../engine/spec/memory.ts";
import { sizeJob } from "../../../engine/spec/sizing.ts";
import { folderWith, manifestOf, ROOT } from "../../support/jobs.ts";

const GIB = 2 ** 30;
const base = manifestOf({
  features: { numeric: ["x"] },
  split: { train: 1, test: 1 },
  steps: [{ filter: { sql: "x > 0" } }],
});
const specWith = (...overrides: string[]) => parseManifest(base, "job.yaml", overrides).spec;

describe("manifests", () => {
  test("logistic regression has Spark's defaults, even where YAML leaves it null", () => {
    const { model } = parseManifest(base.replace("{}", "null"), "job.yaml").spec;
    expect(model.logisticRegression).toMatchObject({
      regParam: 0,
      elasticNetParam: 0,
      standardization: true,
      fitIntercept: true,
      maxIter: 100,
      tol: 1e-6,
      threshold: 0.5,
    });
  });

  test("--set changes, adds and removes fields and list items", () => {
    expect(specWith("split.seed=7").split).toEqual({ train: 1, validation: 0, test: 1, seed: 7 });
    expect(specWith("split=null", "testData.paths=null").split).toBeUndefined();
    expect(specWith("steps[0].filter.sql=x = 1", "steps.1={dropNulls: {columns: [x]}}").steps).toEqual([
      { filter: { sql: "x = 1" } },
      { dropNulls: { columns: ["x"] } },
    ]);
    expect(specWith("cluster.executorMemory=4g", "steps[0]=null")).toMatchObject({
      cluster: { executorMemory: "4g" },
      steps: [],
    });
  });

  test.each([
    ["lable=y", "unknown field spec.lable. Did you mean label?"],
    [
      "model.logisticRegression.regparam=1",
      "unknown field spec.model.logisticRegression.regparam. Did you mean regParam?",
    ],
    ["steps[0]={filtre: {sql: x}}", "unknown field spec.steps[0].filtre. Did you mean filter?"],
    ["steps[0].filter.column=x", "unknown field spec.steps[0].filter.column. The fields there are sql."],
    ["data.join.usng=[id]", "Did you mean using?"],
    ["steps[0].dropNulls.columns=[x]", "spec.steps[0] must hold exactly one of derive, filter"],
    ["steps[0]={fillNulls: {columns: [x]}}", "must hold either strategy"],
    ["label=null", "spec.label is required."],
    ["data.paths=a.csv", 'spec.data.paths must be a list, not "a.csv".'],
    ["model.logisticRegression.elasticNetParam=2", "elasticNetParam must be at most 1, not 2."],
    ["cluster.executorMemory=4096", "executorMemory must be a size with a unit"],
    ["cluster.maxCores=1.5", "maxCores must be a whole number"],
    ["features.categorical=[x]", 'lists "x" twice'],
    ["features.categorical=[y]", "both the label and a feature"],
    ["features.numeric=[]", "spec.features is empty"],
    ["testData.paths=[t.csv]", "both give a test set"],
    ["split", "write it as PATH=VALUE"],
    ["__proto__.x=1", "not a path to a field"],
    ["steps.first=1", "steps is a list"],
  ])("--set %s is refused", (override, message) => expect(() => specWith(override)).toThrow(message));

  test("bad YAML is refused with its line", () => {
    expect(() => parseManifest("a: 1\nb: [\nc: 2", "job.yaml")).toThrow(/job.yaml is not valid YAML: .*line 3/);
  });

  test("a manifest that Windows saved opens", () => {
    const folder = folderWith({ "job.yaml": Buffer.from(`\ufeff${base}\r\n`, "utf16le") });
    expect(readManifest(join(folder, "job.yaml")).spec).toEqual(specWith());
  });

  test.each(readdirSync(join(ROOT, "examples")).filter((name) => name.endsWith(".yaml")))(
    "examples/%s is valid",
    (name) => {
      expect(`${readManifest(join(ROOT, "examples", name)).metadata.name}.yaml`).toBe(name);
    },
  );
});

test("memory reads as Spark and as Kubernetes write it", () => {
  expect(["96g", "96Gi", "96GB", "0.5t", "512m"].map(parseMemory)).toEqual(
    [96, 96, 96, 512, 0.5].map((size) => size * GIB),
  );
  expect(["96", "g", "-1g", "0g", "1e3g"].map(parseMemory)).toEqual(Array(5).fill(undefined));
});

describe("sizing", () => {
  const cluster = { kind: "cluster", cores: 324, memory: 1800 * GIB };
  const machine = { kind: "machine", cores: 8, memory: 16 * GIB };
  const large = { maxCores: 360, executorCores: 36, executorMemory: "96g" };

  test.each([
    [large, cluster, { executors: 9, cores: 324, limitedBy: "clusterCores" }, 1],
    [{ ...large, executorMemory: "250g" }, cluster, { executors: 7, cores: 252, limitedBy: "clusterMemory" }, 1],
    [{ ...large, maxCores: 100 }, cluster, { executors: 2, cores: 72, limitedBy: "maxCores" }, 0],
    [{}, machine, { executors: 1, executorCores: 8, executorMemory: 16 * GIB }, 0],
    [{ executorCores: 2 }, machine, { executors: 4, executorMemory: 4 * GIB }, 0],
    [{ executorMemory: "512m" }, machine, { executors: 8, executorCores: 1 }, 0],
    [large, machine, { executors: 1, executorCores: 8, executorMemory: 16 * GIB, limitedBy: "clusterCores" }, 3],
    [
      { ...large, maxCores: 2, executorCores: 1 },
      machine,
      { executors: 2, executorMemory: 8 * GIB, limitedBy: "maxCores" },
      1,
    ],
  ])("%j", (request, capacity, expected, notices) => {
    const sizing = sizeJob(request, capacity);
    expect(sizing).toMatchObject(expected);
    expect(sizing.notices).toHaveLength(notices);
  });

  test.each([
    [{ executorCores: 400 }, "executorCores is 400 but the cluster has 324 cores"],
    [{ executorCores: 4, maxCores: 2 }, "executorCores is 4 but maxCores is 2"],
    [{ executorMemory: "2t" }, "executorMemory is 2Ti but the cluster has 1.8Ti"],
    [{ executorMemory: "64m" }, "needs at least"],
  ])("a cluster refuses %j", (request, message) => expect(() => sizeJob(request, cluster)).toThrow(message));
});
