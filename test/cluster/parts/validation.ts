import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { MODEL_SCHEMAS } from "../../../engine/learners/learners.ts";
import { parseManifest } from "../../../engine/spec/manifest.ts";
import { SMALL_DATA, smallJob } from "../../support/coordinator.ts";
import { manifestOf } from "../../support/jobs.ts";
import { LASTING } from "../../support/learner-cases.ts";
import { localModel } from "../cluster.ts";
import { cluster, patch, untilStatus } from "../installed.ts";

describe("kubectl apply", () => {
  const features = { numeric: ["x"] };
  const yamlWith = (fields: string) =>
    `apiVersion: keelfit.dev/v1\nkind: TrainingJob\nmetadata: {name: plain}\nspec:\n  data: {paths: [words.csv]}\n  features: {numeric: [x]}\n  model:\n    logisticRegression: {}\n${fields}`;

  test.each([
    [{ features, lable: "y" }, 'unknown field "spec.lable"'],
    [
      { features, model: { logisticRegression: { regParam: -1 } } },
      "regParam in body should be greater than or equal to 0",
    ],
    [{ features, model: { decisionTree: {}, randomForest: {} } }, "spec.model: Too many"],
    [{ features, cluster: { executorMemory: "4096" } }, "executorMemory in body should match"],
    [{ features, cluster: { maxCores: 1, executorCores: 2 } }, "must be at least cluster.executorCores"],
    [{ features: {} }, "features is empty"],
    [{ features, steps: [{ fillNulls: { columns: ["x"] } }] }, "must validate one and only one schema"],
    [{ features, testData: { paths: ["t"] }, split: { train: 1, test: 1 } }, "both give a test set"],
  ])("rejects %j", async (spec, message) => {
    await expect(cluster.apply(manifestOf(spec))).rejects.toThrow(message);
  });

  test.each(Object.keys(MODEL_SCHEMAS))(
    "takes %s with every default written out, as keelfit submit sends it",
    async (name) => {
      const parameters = name === "blend" ? LASTING.blend.model.blend : {};
      const { spec } = parseManifest(manifestOf({ features, model: { [name]: parameters } }), "job.yaml");
      expect(await cluster.apply(manifestOf(spec), "--dry-run=server")).toContain("created");
    },
  );

  test("lets only maxCores and suspend change", async () => {
    await cluster.apply(smallJob("fixed", { suspend: true, positiveLabel: 1 }));
    for (const spec of [
      { label: "n" },
      { weight: "n" },
      { positiveLabel: 0 },
      { cluster: { executorCores: 1 } },
      { suspend: false, model: { logisticRegression: { tol: 1 } } },
    ]) {
      await expect(patch("fixed", spec), JSON.stringify(spec)).rejects.toThrow(
        "Only cluster.maxCores and suspend can change",
      );
    }
    await patch("fixed", { cluster: null });
    await untilStatus("fixed", { phase: "Suspended", observedGeneration: 2 });
  });

  test("never misreads a word that kubectl takes for a boolean", async () => {
    writeFileSync(join(cluster.dataRoot, "words.csv"), SMALL_DATA.replace(/,1$/gm, ",yes").replace(/,0$/gm, ",no"));
    await expect(cluster.apply(yamlWith("  label: y"))).rejects.toThrow(/spec.label.*boolean/);
    const manifest = yamlWith('  label: "y"\n  positiveLabel: no');
    await cluster.apply(manifest);
    expect(await cluster.modelOf("plain")).toBe(await localModel(manifest, cluster.dataRoot));
  });
});
