/** The built command, with real worker processes and real sockets. */
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { credentials, Metadata, status } from "@grpc/grpc-js";
import { describe, expect, test, vi } from "vitest";
import { Display } from "../../cli/display.ts";
import { BUILD } from "../../engine/version.ts";
import { WorkerServiceClient } from "../../proto/generated/keelfit/worker/v1/worker.ts";
import { folderWith, isAlive, keelfit, manifestOf, readTable, start } from "../support/jobs.ts";
import { PEOPLE, people, toCsv } from "../support/tables.ts";

const small = toCsv(people(200));
const large = toCsv(
  people(150_000).map((row) => ({ ...row, note: row.id % 9 === 0 ? "two\nlines" : "", code: row.id % 600 })),
);
const LARGE_SPEC = {
  features: { ...PEOPLE.features, categorical: ["city", "code"] },
  data: { partitionSize: "64k" },
  split: { train: 9, test: 1 },
};
const jobIn = (csv: string, spec = {}) =>
  folderWith({ "data.csv": csv, "job.yaml": manifestOf({ ...PEOPLE, ...spec }), "tmp/.keep": "" });
const modelIn = (cwd: string) => readFileSync(join(cwd, "out/test/model.json"), "utf8");

test("train, predict and evaluate print results to standard output, and all else to standard error", async () => {
  const cwd = jobIn(small, { split: { train: 3, test: 1 }, output: { path: "second" } });
  const trained = await keelfit(["train", "job.yaml", "--out", "first"], { cwd });
  expect(trained).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/test: 200 rows read[\s\S]*area under ROC +0\.\d+ +0\.\d+/),
  });
  expect(trained.stderr).toMatch(/^load .* 200 rows .*\nprepare .*\nfit .* objective 0\.\d+\nevaluate .*\n$/);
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
    const cwd = jobIn(large, { ...LARGE_SPEC, ...spec });
    const flags = ["--max-cores", `${executors * cores}`, "--executor-cores", `${cores}`, "--log-level", "debug"];
    const { stderr } = await keelfit(["train", "job.yaml", ...flags], { cwd });
    const loads = stderr
      .split("\n")
      .filter((line) => line.includes('"pass":"survey"'))
      .map((line) => JSON.parse(line));
    expect(loads.length).toBeGreaterThan(30);
    expect(new Set(loads.map(({ pid, thread }) => `${pid}/${thread}`)).size).toBe(executors * cores);
    expect(new Set(loads.map(({ pid }) => pid)).size).toBe(executors);
    models.push(modelIn(cwd));
  }
  expect(models.slice(1)).toEqual([models[0], models[0]]);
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
  await keelfit(["train", "job.yaml", "--set", "output=null"], { cwd });
  expect(all.modelSha256).toBe(createHash("sha256").update(modelIn(cwd)).digest("hex"));
  expect(existsSync(join(cwd, "unwanted"))).toBe(false);
});

test("show prints a tree as rules, and a linear model as a table", async () => {
  const csv = "size,colour,y\n1,red,no\n2,red,no\n3,red,no\n3,red,no\n1,blue,no\n2,blue,yes\n3,blue,yes\n";
  const cwd = jobIn(csv, { features: { numeric: ["size"], categorical: ["colour"] } });
  await keelfit(["train", "job.yaml", "--out", "tree", "--set", "model={decisionTree: {}}"], { cwd });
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

  await keelfit(["train", "job.yaml", "--out", "linear", "--set", "model.logisticRegression.regParam=0.1"], { cwd });
  const lines = (await keelfit(["show", "linear"], { cwd })).stdout.trimEnd().split("\n");
  const written = readTable(readFileSync(join(cwd, "linear/coefficients.csv"), "utf8"));
  expect(lines[0]).toBe("logisticRegression of y = yes");
  expect(lines.slice(3).map((line) => line.split(/ +/))).toEqual(
    written.map(({ feature, coefficient }) => [feature, String(Number(Number(coefficient).toPrecision(6)))]),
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
  const cwd = jobIn(small);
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
  const cwd = jobIn(small);
  await keelfit(["train", "job.yaml"], { cwd });
  expect(await keelfit(["predict", "out/test", "*.csv", "--out", "data.csv"], { cwd })).toMatchObject({ status: 2 });
  expect(readFileSync(join(cwd, "data.csv"), "utf8")).toBe(small);
});

describe("a running job", () => {
  /** Resolves at the job's first task of the given pass. */
  async function runUntil(pass: string, flags: string[] = []) {
    const cwd = jobIn(large, LARGE_SPEC);
    const env = { ...process.env, TMPDIR: join(cwd, "tmp") };
    const { child, ended } = start(
      ["train", "job.yaml", "--executor-cores", "1", "--max-cores", "2", "--log-level", "debug", ...flags],
      { cwd, env, detached: true },
    );
    const logs = [];
    await new Promise((reached) =>
      createInterface(child.stderr).on("line", (line) => {
        if (line.startsWith("{") && logs[logs.push(JSON.parse(line)) - 1].pass === pass) reached(null);
      }),
    );
    const workers = () => logs.flatMap(({ workerPid }) => workerPid ?? []);
    const expectNothingLeft = async () => {
      await expect.poll(() => workers().filter(isAlive), { timeout: 30_000 }).toEqual([]);
      expect(readdirSync(join(cwd, "tmp"))).toEqual([".keep"]);
    };
    return { cwd, child, ended, workers, expectNothingLeft, address: logs.find(({ address }) => address).address };
  }

  test.each(["Ctrl-C", "SIGTERM", "SIGHUP", "SIGKILL"])(
    "leaves no process, scratch file or output after %s",
    async (how) => {
      const { cwd, child, ended, expectNothingLeft } = await runUntil("survey");
      // A terminal sends SIGINT to the whole process group.
      if (how === "Ctrl-C") process.kill(-child.pid, "SIGINT");
      else child.kill(how);
      expect((await ended).signal).toBe(how === "Ctrl-C" ? "SIGINT" : how);
      await expectNothingLeft();
      expect(existsSync(join(cwd, "out"))).toBe(false);
    },
  );

  test("survives its workers being killed, with the same model", async () => {
    const undisturbed = jobIn(large, LARGE_SPEC);
    await keelfit(["train", "job.yaml"], { cwd: undisturbed });
    const { cwd, ended, workers, expectNothingLeft } = await runUntil("linear-summary");
    for (const pid of workers()) process.kill(pid, "SIGKILL");
    expect(await ended).toMatchObject({
      status: 0,
      stderr: expect.stringContaining("executor-1 was killed by SIGKILL"),
    });
    expect(modelIn(cwd)).toBe(modelIn(undisturbed));
    await expectNothingLeft();
  });

  test("survives its only worker being frozen, with the same model", async () => {
    const undisturbed = jobIn(large, LARGE_SPEC);
    await keelfit(["train", "job.yaml"], { cwd: undisturbed });
    const { cwd, ended, workers, expectNothingLeft } = await runUntil("survey", ["--max-cores", "1"]);
    process.kill(workers()[0], "SIGSTOP");
    expect(await ended).toMatchObject({ status: 0, stderr: expect.stringContaining("executor-1 sent no heartbeat") });
    expect(modelIn(cwd)).toBe(modelIn(undisturbed));
    await expectNothingLeft();
  });

  test("fails with status 1 past its backoffLimit", async () => {
    const { ended, workers, expectNothingLeft } = await runUntil("survey", ["--set", "backoffLimit=0"]);
    process.kill(workers()[0], "SIGKILL");
    expect(await ended).toMatchObject({ status: 1, stderr: expect.stringContaining("more than its backoffLimit") });
    await expectNothingLeft();
  });

  test("fails with status 1, and the setting to change, when it outgrows its executor", async () => {
    const cwd = jobIn(large, {
      ...LARGE_SPEC,
      steps: [{ derive: { column: "wide", sql: "repeat(x::VARCHAR || id, 200)" } }],
    });
    const ended = await keelfit(["train", "job.yaml", "--max-cores", "1", "--executor-memory", "180m"], { cwd });
    expect(ended).toMatchObject({ status: 1, stderr: expect.stringContaining("Raise cluster.executorMemory") });
  });

  test("listens on loopback, and sends nothing to a caller without its token", async () => {
    const { address, ended, workers } = await runUntil("survey");
    // Paused workers keep the job, and so its port, open.
    for (const pid of workers()) process.kill(pid, "SIGSTOP");
    const client = new WorkerServiceClient(address, credentials.createInsecure(), { "grpc.enable_http_proxy": 0 });
    try {
      expect(address).toMatch(/^127\.0\.0\.1:/);
      for (const authorization of [undefined, "Bearer ", "Bearer wrong"]) {
        const stream = client.attach(Metadata.fromHttp2Headers(authorization ? { authorization } : {}));
        const value = {
          name: "stranger",
          version: BUILD,
          threads: 1,
          holdings: [],
          memoryBytes: 1,
          machine: "local",
          pid: 0,
        };
        stream.write({ message: { $case: "hello", value } });
        const first = await new Promise((heard) => stream.on("data", heard).on("error", heard));
        expect(first).toMatchObject({ code: status.UNAUTHENTICATED });
      }
    } finally {
      client.close();
      for (const pid of workers()) process.kill(pid, "SIGCONT");
    }
    expect((await ended).status).toBe(0);
  });
});

test("on a terminal, progress is one line redrawn in place, and a file's text cannot control it", () => {
  vi.stubEnv("TERM", "xterm");
  let written = "";
  const display = new Display({ isTTY: true, columns: 100, write: (text) => (written += text) });
  display.progress({ stage: "load" });
  display.progress({ stage: "load", rows: 1_234_567, fraction: 0.5 });
  expect(written.split("\r").at(-1)).toMatch(/load .* █{10}░{10} 50% +1,234,567 rows .* rows\/s$/);
  expect(written).not.toContain("\n");
  display.warn("level \x1b[31mred");
  display.close(true);
  expect(written).not.toContain("\x1b[31m");
});
