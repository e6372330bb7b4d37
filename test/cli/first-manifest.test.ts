import { appendFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { folderWith, keelfit } from "../support/jobs.ts";
import { people, toCsv } from "../support/tables.ts";

const rows = people(3000).map((row) => ({
  ...row,
  x: row.id % 11 === 0 ? null : row.x,
  day: `2024-01-${10 + (row.id % 9)}`,
}));

describe("train with no manifest", () => {
  const table = rows.map(({ id, ...row }) => ({
    "": id,
    customerId: (id * 7919) % 100_003,
    note: `text ${id}`,
    same: 1,
    ...row,
    city: id % 13 ? row.city : null,
  }));
  const trainIn = (cwd: string, ...flags: string[]) =>
    keelfit(["train", "My Data.csv", "--out", "out", "--max-cores", "1", ...flags], { cwd });
  const read = (cwd: string, path: string) => readFileSync(join(cwd, path), "utf8");

  test("picks the features, says what it left out, and writes a manifest that gives the same model", async () => {
    const cwd = folderWith({ "My Data.csv": toCsv(table) });
    const { status, stderr } = await trainIn(cwd, "--label", "Y", "--set", "split.seed=3");
    expect([status, stderr.match(/note: .*/g)]).toEqual([
      0,
      [
        "note: Left out, as an identifier: _c0, customerId.",
        "note: Left out, as free text or an identifier: note.",
        "note: Left out, as constant: same.",
      ],
    ]);
    expect(parse(read(cwd, "out/job.yaml"), { version: "1.1" })).toMatchObject({
      metadata: { name: "my-data" },
      spec: {
        label: "y",
        features: {
          numeric: ["x", "n", "grade", "day_year", "day_epoch"],
          categorical: ["city", "day_month", "day_dayofweek"],
        },
        split: { test: 0.2, seed: 3 },
      },
    });
    const { rows: counts } = JSON.parse(read(cwd, "out/metrics.json"));
    expect(counts.train + counts.test).toBe(3000);
    await keelfit(["train", "out/job.yaml", "--out", "again"], { cwd });
    expect(read(cwd, "again/model.json")).toBe(read(cwd, "out/model.json"));

    expect((await trainIn(cwd, "--label", "x", "--features", "n,city")).status).toBe(0);
    expect(parse(read(cwd, "out/job.yaml")).spec).toMatchObject({
      features: { numeric: ["n"], categorical: ["city"] },
      model: { randomForest: { task: "regression" } },
    });
    appendFileSync(join(cwd, "out/job.yaml"), "  backoffLimit: 1\n");
    expect(await trainIn(cwd, "--label", "y")).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("holds changes that this run would overwrite"),
    });
  });

  test("suggests auto, which warns of an id on both sides and of a feature that is the label, and saves its winner", async () => {
    const some = rows
      .slice(0, 400)
      .map(({ id, n, y }) => ({ n, customer: id % 80, paid: (id === 7 ? 1 - y : y) * 10 + (id % 3), y }));
    const cwd = folderWith({ "My Data.csv": toCsv(some) });
    const plain = await trainIn(cwd, "--label", "y");
    expect(plain.stdout).toMatch(/^actual 1 \(positive\) .*add --model auto/ms);
    const { stdout } = await trainIn(cwd, "--label", "y", "--model", "auto", "--set", "model.auto.maxTrials=2");
    expect(stdout).toMatch(/^on folds +log loss +weight$/m);
    expect(stdout).not.toContain("--model auto");
    expect(JSON.parse(read(cwd, "out/metrics.json")).warnings.slice(-2)).toEqual([
      expect.stringMatching(/^Column "customer" repeats 80 ids over 400 rows.*set split.group/),
      expect.stringContaining('The feature "paid" alone nearly gives away "y"'),
    ]);
    await keelfit(["train", "out/best.yaml", "--out", "again"], { cwd });
    expect(read(cwd, "again/model.json")).toBe(read(cwd, "out/model.json"));
    expect(
      (await trainIn(cwd, "--label", "y", "--features", "n", "--set", "split.group=customer")).stderr,
    ).not.toContain("warning");
  });

  test.each([
    [[], "or data with --label"],
    [["--label", "grad"], 'Did you mean "grade"?'],
    [["--label", "x", "--model", "logisticRegression"], "is a quantity"],
  ])("refuses %j", async (flags, message) => {
    expect(await trainIn(folderWith({ "My Data.csv": toCsv(table) }), ...flags)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(message),
    });
  });
});
