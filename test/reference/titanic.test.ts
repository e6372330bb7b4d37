import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readManifest } from "../../engine/spec/manifest.ts";
import { describeWithSharedData, folderWith, keelfit, readTable, trainIn } from "../support/jobs.ts";
import { expectClose, sum } from "../support/naive.ts";
import { reference, run } from "../support/reference-jobs.ts";

describeWithSharedData("the Titanic jobs", () => {
  test("Titanic trains with no manifest", async () => {
    const { stdout, stderr } = await keelfit([
      "train",
      reference("titanic/train.csv"),
      "--label",
      "Survived",
      "--out",
      folderWith(),
      "--json",
    ]);
    const { rows, test } = JSON.parse(stdout);
    expect([rows.train + rows.test, test.areaUnderROC > 0.8, stderr]).toEqual([
      891,
      true,
      expect.stringContaining("PassengerId"),
    ]);
  });

  test("titanic/logistic.yaml", async () => {
    const { out, table, metrics, expectCoefficients } = await run("titanic/logistic.yaml");
    expect(readdirSync(out).sort()).toEqual([
      "coefficients.csv",
      "metrics.json",
      "model.json",
      "pr.csv",
      "report.html",
      "roc.csv",
    ]);
    expect(metrics.rows).toEqual({ read: 891, train: 714, validation: 0, test: 331 });
    expectCoefficients(
      {
        "(intercept)": -0.9760996,
        Gender: 2.5334182,
        Age: -0.0215143,
        SibSp: -0.4083064,
        Parch: -0.2325149,
        Fare: 0.0172466,
      },
      1e-7,
    );
    expectClose(
      table.map(({ stdError }) => Number(stdError)),
      [0.252866, 0.2051637, 0.0071819, 0.1226077, 0.1173366, 0.0031431],
      1e-7,
    );
    expectClose(
      [metrics.fit.objective, metrics.train.areaUnderROC, metrics.test.areaUnderROC],
      [0.4868755654, 0.8337101, 0.9799676],
      1e-7,
    );
    expect(metrics.train.confusionMatrix).toEqual([
      [361, 63],
      [95, 195],
    ]);
    expect(metrics.test.confusionMatrix).toEqual([
      [193, 11],
      [3, 124],
    ]);
    expect(metrics.warnings).toEqual([]);

    const joined = `data.join={paths: [${JSON.stringify(reference("titanic/gender_submission.csv"))}], using: [PassengerId]}`;
    const evaluated = await keelfit(["evaluate", out, reference("titanic/test.csv"), "--set", joined, "--json"]);
    expect(JSON.parse(evaluated.stdout).test).toEqual(metrics.test);
  });

  test("titanic/one-hot.yaml", async () => {
    const split = await run("titanic/one-hot.yaml");
    expect(split.metrics.rows.train + split.metrics.rows.test).toBe(183);
    const { expectCoefficients } = await run("titanic/one-hot.yaml", "--set", "split=null");
    expectCoefficients(
      {
        "(intercept)": 3.2270279,
        Pclass: -0.6080035,
        Age: -0.0412768,
        SibSp: 0.2037712,
        Parch: -0.4446284,
        Fare: 0.0013351,
        "Sex=male": -2.9113603,
        "Embarked=S": 1.5635873,
        "Embarked=C": 1.9471942,
      },
      1e-7,
    );
  });

  test("titanic/one-hot.yaml is usable under every seed, and warns when Embarked=Q is unseen or separated", async () => {
    const { spec } = readManifest(reference("titanic/one-hot.yaml"));
    const reports = [];
    for (let seed = 0; seed < 60; seed++) {
      reports.push((await trainIn(reference("titanic"), { ...spec, split: { ...spec.split, seed } })).report);
    }
    expectClose([sum(reports.map(({ test }) => test.accuracy)) / reports.length], [0.737], 0.025);
    expect(reports.every(({ fit, test }) => fit.converged && Number.isFinite(test.logLoss))).toBe(true);
    // Of the two Q rows, one survived. Unless both train, which is 49% of the time, there must be a warning.
    const warnings = reports.map((report) => report.warnings.join());
    expect(warnings.filter((text) => text.includes("unseen in training")).length).toBeGreaterThan(1);
    expect(warnings.filter((text) => text.includes("perfectly separable")).length).toBeGreaterThan(15);
    expect(warnings.filter((text) => text === "").length).toBeGreaterThan(15);
  });

  test("titanic/tree.yaml, and its mean test accuracy over 30 seeds", async () => {
    const { out, table } = await run("titanic/tree.yaml");
    expect(readdirSync(out).sort()).toEqual([
      "importances.csv",
      "metrics.json",
      "model.json",
      "pr.csv",
      "report.html",
      "roc.csv",
    ]);
    expect(table[0].feature).toBe("Sex");
    const { spec } = readManifest(reference("titanic/tree.yaml"));
    const accuracies = [];
    for (let seed = 0; seed < 30; seed++) {
      accuracies.push(
        (await trainIn(reference("titanic"), { ...spec, split: { ...spec.split, seed } })).report.test.accuracy,
      );
    }
    expect(sum(accuracies) / 30).toBeGreaterThanOrEqual(0.71);
  });

  test("titanic/titles.yaml, and its predictions", async () => {
    const { out, model, metrics, expectCoefficients } = await run("titanic/titles.yaml");
    expect(model.features.categorical[3].levels).toEqual([
      "Mr",
      "Miss",
      "Mrs",
      "Master",
      "Dr",
      "Rev",
      "Col",
      "Ms",
      "Sir",
    ]);
    expectClose(
      model.steps.slice(3, 5).map(({ value }) => value),
      [29.699118, 32.204208],
      1e-6,
    );
    expectClose([metrics.fit.objective], [0.4173525247], 1e-9);
    expectCoefficients({ "Title=Master": 1.820766, FamilySize: -0.375412 }, 1e-6);

    const file = join(folderWith(), "predictions.csv");
    expect(
      (await keelfit(["predict", out, reference("titanic/test.csv"), "--keep", "PassengerId", "--out", file])).status,
    ).toBe(0);
    const rows = readTable(readFileSync(file, "utf8"));
    expect(rows.map(({ PassengerId }) => Number(PassengerId))).toEqual(Array.from({ length: 418 }, (_, i) => 892 + i));
    expect(rows.filter(({ prediction }) => prediction === "1").length).toBe(165);
    expectClose(
      rows.slice(0, 3).map(({ probability }) => Number(probability)),
      [0.097116, 0.582703, 0.142201],
      1e-6,
    );
  });
});
