/** The shared cases of trees on users' tables, each with its right value. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { describeWithSharedData, predict, SHARED, trainIn } from "../support/jobs.ts";
import { expectClose } from "../support/naive.ts";

describeWithSharedData("the shared cases of trees", () => {
  const read = (name: string, file: string) => readFileSync(join(SHARED, "cases", name, file), "utf8");
  const run = (name: string, more = {}) =>
    trainIn(join(SHARED, "cases", name), { ...JSON.parse(read(name, "job.yaml")).spec, ...more });

  test.each(["w1", "wsum1", "wtiny"])("weight-scale, under %s", async (weight) => {
    const model = { gradientBoostedTrees: { task: "regression" } };
    const { recall } = (await run("weight-scale", { weight })).report.train;
    const { r2 } = (await run("weight-scale", { weight, model, label: "v" })).report.train;
    expectClose([recall, r2], [0.646, 0.975], 5e-4);
  });

  test.each(["w3", "w6", "w7", "w9"])("heavy-weight, under %s", async (weight) => {
    const { rows } = await predict((await run("heavy-weight", { weight })).model, read("heavy-weight", "score.csv"));
    expectClose(
      rows.map(({ prediction }) => Number(prediction)),
      [0, 10],
      0.001,
    );
  });

  test("many-levels comes within 0.01 of LightGBM", async () => {
    const { areaUnderROC, logLoss } = (await run("many-levels")).report.test;
    expectClose([areaUnderROC, logLoss], [0.773, 0.581], 0.01);
  });

  test("missing-values trains on every row, and scores every row", async () => {
    const { report } = await run("missing-values", { features: { numeric: ["x*"], nulls: "keep" } });
    expect(report.rows).toMatchObject({ train: 900, test: 300 });
    expect(report.test.areaUnderROC).toBeGreaterThan(0.736);
    const informative = await run("missing-values", {
      ...{ data: { paths: ["informative.csv"] }, testData: null },
      features: { numeric: ["income", "age"], nulls: "keep" },
    });
    expect(informative.report.train.areaUnderROC).toBeGreaterThan(0.856);
    const { rows } = await predict(informative.model, read("missing-values", "score.csv"));
    expect(rows.map(({ probability }) => probability)).not.toContain("");
  });
});
