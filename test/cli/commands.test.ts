/** The built command, with real worker processes and real sockets. */
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { expect, test } from "vitest";
import { jobIn, modelIn } from "../support/job-folders.ts";
import { folderWith, keelfit, readTable, train } from "../support/jobs.ts";
import { PEOPLE, people, toCsv } from "../support/tables.ts";

const small = toCsv(people(200));

test("train, predict and evaluate print results to standard output, and all else to standard error", async () => {
  const cwd = jobIn(small, { split: { train: 3, test: 1 }, output: { path: "second" } });
  const trained = await keelfit(["train", "job.yaml", "--out", "first"], { cwd });
  expect(trained).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/test: 200 rows read[\s\S]*area under ROC +0\.\d+ +0\.\d+/),
  });
  // A stage that lasts prints lines on its way too.
  const lastOfEachStage = trained.stderr.replace(/^(\w+) .*\n(?=\1 )/gm, "");
  expect(lastOfEachStage).toMatch(/^load .* 200 rows .*\nprepare .*\nfit .* objective 0\.\d+\nevaluate .*\n$/);
  expect(readdirSync(join(cwd, "first"))).toEqual([
    "coefficients.csv",
    "metrics.json",
    "model.json",
    "pr.csv",
    "report.html",
    "roc.csv",
  ]);
  expect(readdirSync(join(cwd, "second"))).toEqual(readdirSync(join(cwd, "first")));

  expect((await keelfit(["predict", "first", "data.csv", "--out", "new/p.csv", "--keep", "y"], { cwd })).stdout).toBe(
    "Wrote 200 rows to new/p.csv\n",
  );
  expect(readdirSync(join(cwd, "new"))).toEqual(["p.csv"]);
  const right = readTable(readFileSync(join(cwd, "new/p.csv"), "utf8")).filter(({ y, prediction }) => y === prediction);
  const evaluated = await keelfit(["evaluate", "first/model.json", "*.csv", "--json"], { cwd });
  expect(JSON.parse(evaluated.stdout).test.accuracy).toBe(right.length / 200);

  // The curves of the binary model must not outlive it.
  await keelfit(["train", "job.yaml", "--set", "label=n", "--set", "features.numeric=[x]"], { cwd });
  expect(readdirSync(join(cwd, "second"))).toEqual(["coefficients.csv", "metrics.json", "model.json", "report.html"]);
});

test("scale runs each size, and reports times, speed-up and that the models are identical", async () => {
  const cwd = jobIn(small, { output: { path: "unwanted" } });
  const { status, stdout } = await keelfit(["scale", "job.yaml", "--max-cores", "1,2,999"], { cwd });
  expect([status, stdout]).toEqual([
    0,
    expect.stringMatching(/speed-up +efficiency\n +1 +1 +1 .* 1\.00 +100%\n[\s\S]*models are identical/),
  ]);
  const [one, , all] = readTable(readFileSync(join(cwd, "out/test/scale.csv"), "utf8"));
  expect([all.maxCores, Number(all.cores) <= availableParallelism()]).toEqual(["999", true]);
  expect(Number(all.efficiency)).toBeCloseTo(Number(one.seconds) / Number(all.seconds) / Number(all.cores), 2);
  const parts = ["starting", "computing", "waiting", "network", "driver"].map((part) => Number(one[part]));
  expect(parts.reduce((sum, part) => sum + part)).toBeLessThan(Number(one.seconds));
  expect(parts[1]).toBeGreaterThan(0);
  expect(stdout).toMatch(/the largest part of the time is [a-z ]+: \d+%\. Beyond about \d+ cores?, twice as many/);
  await keelfit(["train", "job.yaml", "--set", "output=null"], { cwd });
  expect(all.modelSha256).toBe(createHash("sha256").update(modelIn(cwd)).digest("hex"));
  expect(existsSync(join(cwd, "unwanted"))).toBe(false);
});

test("show prints a tree as rules, and a linear model as a table", async () => {
  const csv = "size,colour,y\n1,red,no\n2,red,no\n3,red,no\n3,red,no\n1,blue,no\n2,blue,yes\n3,blue,yes\n";
  const fitted = (model) => train(csv, { features: { numeric: ["size"], categorical: ["colour"] }, model });
  const [tree, linear] = [await fitted({ decisionTree: {} }), await fitted({ logisticRegression: { regParam: 0.1 } })];
  const cwd = folderWith({
    "tree/model.json": tree.files["model.json"],
    "linear/model.json": linear.files["model.json"],
  });
  expect((await keelfit(["show", "tree"], { cwd })).stdout).toBe(`decisionTree of y

if colour in {blue}
  if size <= 1.5
    predict no  (100.0% of 1 row)
  else
    predict yes  (100.0% of 2 rows)
else
  predict no  (100.0% of 4 rows)
`);
  expect(JSON.parse((await keelfit(["show", "tree", "--json"], { cwd })).stdout).rule).toMatchObject({
    feature: "colour",
    in: ["blue"],
  });
  expect(await keelfit(["show", "tree", "--tree", "1"], { cwd })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("no tree 1"),
  });

  const lines = (await keelfit(["show", "linear"], { cwd })).stdout.trimEnd().split("\n");
  expect(lines[0]).toBe("logisticRegression of y = yes");
  expect(lines.slice(3).map((line) => line.split(/ +/))).toEqual(
    linear.table.map(({ feature, coefficient }) => [feature, String(Number(Number(coefficient).toPrecision(6)))]),
  );
});

test.each([
  ["a missing manifest", ["train", "nothing.yaml"], "Cannot read the manifest nothing.yaml: it does not exist."],
  ["a missing file", ["train", "job.yaml", "--set", "data.paths=[dta.csv]"], 'Did you mean "data.csv"?'],
  [
    "an unknown column",
    ["train", "job.yaml", "--set", "features.numeric=[grades]"],
    'Unknown column "grades" in spec.features.numeric. Did you mean "grade"?',
  ],
  [
    "an unknown field",
    ["train", "job.yaml", "--set", "feature=1"],
    "unknown field spec.feature. Did you mean features?",
  ],
  ["bad SQL", ["train", "job.yaml", "--set", "steps=[{filter: {sql: x >> > 1}}]"], "Bad SQL in spec.steps[0] (filter)"],
  [
    "a label with one value",
    ["train", "job.yaml", "--set", "steps=[{filter: {sql: y = 1}}]"],
    'The label "y" has only one value',
  ],
  [
    "an empty training set",
    ["train", "job.yaml", "--set", "steps=[{filter: {sql: x > 99}}]"],
    "The training set is empty: of 200 rows read",
  ],
  [
    "a truncated model",
    ["predict", "cut.json", "data.csv", "--out", "p.csv"],
    "The model cut.json is truncated or damaged",
  ],
  ["a missing model", ["evaluate", "tmp", "data.csv"], "Cannot read the model tmp/model.json"],
  [
    "an output folder that is a file",
    ["train", "job.yaml", "--out", "data.csv/out"],
    "data.csv is a file, not a folder",
  ],
  [
    "predictions of no known format",
    ["predict", "cut.json", "data.csv", "--out", "p.xlsx"],
    "must end in .csv, .parquet or .arrow",
  ],
])("%s exits 2 with one clear line, and writes nothing", async (_, args, message) => {
  const cwd = jobIn(small, { cluster: { maxCores: 1 } });
  writeFileSync(join(cwd, "cut.json"), '{\n  "formatVersion": 1,\n  "reading": {');
  const { status, stdout, stderr } = await keelfit(args, { cwd });
  expect([status, stdout]).toEqual([2, ""]);
  expect(stderr.split("\n").filter((line) => !/^(load|prepare) /.test(line))).toEqual([
    expect.stringContaining(message),
    "",
  ]);
  expect(readdirSync(cwd)).toEqual(["cut.json", "data.csv", "job.yaml", "tmp"]);
});

test.each([[["train"]], [["trian"]], [["plan", "job.yaml", "--executor-memory", "4096"]]])(
  "bad usage exits 2: %j",
  async (args) => {
    expect(await keelfit(args)).toMatchObject({ status: 2, stderr: expect.stringMatching(/^error: /) });
  },
);

test("predict will not overwrite its input", async () => {
  const cwd = folderWith({ "data.csv": small, "model/model.json": (await train(small, PEOPLE)).files["model.json"] });
  expect(await keelfit(["predict", "model", "*.csv", "--out", "data.csv"], { cwd })).toMatchObject({ status: 2 });
  expect(readFileSync(join(cwd, "data.csv"), "utf8")).toBe(small);
});
