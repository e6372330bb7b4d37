/** The reference jobs, unchanged, through the built command. Expected values are those of their README. */
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { readManifest } from "../../engine/spec/manifest.ts";
import { Coordinator } from "../support/coordinator.ts";
import { describeWithSharedData, folderWith, keelfit, readTable, SHARED, trainIn } from "../support/jobs.ts";
import { expectClose, sum } from "../support/naive.ts";

const reference = (path: string) => join(SHARED, "reference", path);

async function run(manifest: string, ...flags: string[]) {
  const out = folderWith();
  const { status, stdout, stderr } = await keelfit(["train", reference(manifest), "--out", out, "--json", ...flags]);
  expect(status, stderr).toBe(0);
  const read = (name: string) => readFileSync(join(out, name), "utf8");
  expect(stdout).toBe(read("metrics.json"));
  const table = readTable(read(readdirSync(out).includes("coefficients.csv") ? "coefficients.csv" : "importances.csv"));
  const expectCoefficients = (expected: Record<string, number>, tolerance: number) => {
    const found = Object.keys(expected).map((name) =>
      Number(table.find(({ feature }) => feature === name)?.coefficient),
    );
    expectClose(found, Object.values(expected), tolerance);
  };
  return { out, table, expectCoefficients, metrics: JSON.parse(stdout), model: JSON.parse(read("model.json")) };
}

function standIn(...args: string[]): string {
  const folder = folderWith();
  execFileSync(process.execPath, [join(SHARED, "tools/stand-in-data.mjs"), args[0], folder, ...args.slice(1)]);
  return folder;
}

let linkageFolder: string | undefined;
const linkage = () => (linkageFolder ??= standIn("linkage"));

describeWithSharedData("reference jobs", () => {
  test.each([
    ...["logistic", "one-hot", "titles", "tree"].map((name) => `titanic/${name}.yaml`),
    ...["airline/lasso.yaml", "airline/forest.yaml", "linkage/logistic.yaml"],
  ])("%s gives the same model.json over gRPC as from keelfit train", async (manifest) => {
    const dataRoot = manifest.startsWith("linkage") ? linkage() : dirname(reference(manifest));
    const coordinator = await Coordinator.start({ dataRoot });
    const out = folderWith();
    const submitted = await coordinator.keelfit("submit", reference(manifest), "--wait", "--out", out);
    expect(submitted.status, submitted.stderr).toBe(0);
    const local = await run(manifest, "--data-root", dataRoot);
    expect(readFileSync(join(out, "model.json"), "utf8")).toBe(readFileSync(join(local.out, "model.json"), "utf8"));
  });

  test("describe and sql count the linkage stand-in's matches", async () => {
    const described = await keelfit(["describe", linkage(), "--by", "is_match"]);
    expect(described.stdout.match(/^is_match = .*/gm)).toEqual([
      "is_match = false: 5,728,201 rows",
      "is_match = true: 20,931 rows",
    ]);
    const { stdout } = await keelfit([
      "sql",
      "SELECT is_match, count(*) FROM t GROUP BY 1",
      "--table",
      `t=${linkage()}`,
      "--csv",
    ]);
    expect(stdout.split("\n").slice(1, 3).sort()).toEqual(["false,5728201", "true,20931"]);
  });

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

  test("airline/forest.yaml on the real sample", async () => {
    const { metrics } = await run("airline/forest.yaml");
    expect(metrics.fit).toMatchObject({ trees: 100, depth: 5, passes: 5, features: 22 });
    expect(metrics.test.areaUnderROC).toBeGreaterThanOrEqual(0.59);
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

  test("airline/lasso.yaml on the real sample", async () => {
    expectClose([(await run("airline/lasso.yaml")).metrics.test.areaUnderROC], [0.608], 0.01);
    const { metrics, expectCoefficients } = await run("airline/lasso.yaml", "--set", "split=null");
    expect([metrics.rows.train, metrics.fit.features]).toEqual([126_207, 719]);
    expectClose([metrics.fit.objective], [0.6766123995], 1e-9);
    expectClose([metrics.train.areaUnderROC], [0.613544], 1e-6);
    expectCoefficients(
      { "Month=12": 0.142572, "Month=9": -0.30366, "Origin=ATL": 0.351279, "Dest=EWR": 0.15914 },
      1e-6,
    );
  });

  test("airline/lasso.yaml on the 0.04 stand-in converges in at most 12 passes", async () => {
    const { metrics } = await run(
      "airline/lasso.yaml",
      "--set",
      "split=null",
      "--data-root",
      standIn("airline", "0.04"),
    );
    expectClose([metrics.fit.objective], [0.6795059551], 1e-9);
    expect(metrics.fit.converged).toBe(true);
    expect(metrics.fit.passes).toBeLessThanOrEqual(12);
  });

  test("linkage/logistic.yaml on its stand-in", async () => {
    const { metrics } = await run("linkage/logistic.yaml", "--data-root", linkage());
    const splits = [metrics.train, metrics.validation, metrics.test];
    expect(metrics.rows.read).toBe(5_749_132);
    expect(metrics.labels).toEqual(["FALSE", "TRUE"]);
    expect(sum(splits.flatMap(({ confusionMatrix }) => confusionMatrix[1]))).toBe(20_931);
    expectClose(
      splits.map(({ accuracy }) => accuracy),
      [0.99979, 0.99979, 0.99979],
      5e-5,
    );
  });

  test("linkage/logistic.yaml on the real files' first rows, which are all matches, is refused", async () => {
    const { status, stderr } = await keelfit(["train", reference("linkage/logistic.yaml")]);
    expect([status, stderr]).toEqual([
      2,
      expect.stringContaining('"is_match" has only one value in the training rows, "TRUE"'),
    ]);
  });

  test.each([
    ["96g", 9, "clusterCores"],
    ["250g", 7, "clusterMemory"],
  ])("the published cluster gives %s executors: %i", async (memory, executors, limitedBy) => {
    const cluster = ["--cluster-cores", "324", "--cluster-memory", "1800g"];
    const { stdout } = await keelfit([
      "plan",
      reference("airline/lasso.yaml"),
      ...cluster,
      "--executor-memory",
      memory,
      "--json",
    ]);
    expect(JSON.parse(stdout)).toMatchObject({ executors, cores: 36 * executors, limitedBy });
  });
});
