import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import {
  describeWithSharedData,
  folderWith,
  keelfit,
  manifestOf,
  predict,
  ROOT,
  SHARED,
  train,
} from "../support/jobs.ts";
import { bell, seeded } from "../support/random.ts";
import { PEOPLE, people, toCsv } from "../support/tables.ts";
import { barsOf, cardOf, MARKUP, openOffline, rowsOf } from "./browser.ts";

const rows = people(400);
const numbersIn = async (page) => (await rowsOf(page.locator("#confusion"))).map((row) => row.slice(1).map(Number));

test("the slider starts at the model's confusion matrix, and moves to that of each threshold", async () => {
  const { files, report, model } = await train(toCsv(rows), PEOPLE);
  const page = await openOffline(files["report.html"]);
  expect(await rowsOf(cardOf(page, "Metrics by split"))).toContainEqual([
    "accuracy",
    report.train.accuracy.toFixed(4),
    report.judged.intervals.accuracy.map((end) => end.toFixed(4)).join(" to "),
    report.judged.baseline.accuracy.toFixed(4),
  ]);
  expect(await numbersIn(page)).toEqual(report.train.confusionMatrix);

  const probabilities = (await predict(model, toCsv(rows))).rows.map(({ probability }) => Number(probability));
  for (const stop of ["0", "37", "350"]) {
    await page.getByRole("slider").fill(stop);
    const shown = /probability of (\S+) or more/.exec(await page.locator("output").textContent())[1];
    const threshold = probabilities.find((probability) => Number(probability.toPrecision(4)) === Number(shown));
    const count = (y, predicted) =>
      rows.filter((row, at) => +row.y === y && +(probabilities[at] >= threshold) === predicted).length;
    expect(await numbersIn(page)).toEqual([0, 1].map((y) => [count(y, 0), count(y, 1)]));
  }
});

test("a row's contributions are those that predict --explain gives it", async () => {
  const { files, model } = await train(toCsv(rows), {
    ...PEOPLE,
    split: { train: 3, test: 1 },
    model: { gradientBoostedTrees: {} },
  });
  const page = await openOffline(files["report.html"]);
  await page.getByLabel("Explained row").selectOption({ index: 7 });
  const card = cardOf(page, "One row");
  const row = Object.fromEntries((await barsOf(card)).map((name) => name.split(" = ")));
  const [explained] = (await predict(model, toCsv([row]), { detail: { explain: true } })).rows;
  const shown = (
    await card.locator('[aria-label="text"] text').evaluateAll((all) => all.map((text) => text.firstChild.textContent))
  ).map((text) => Number(text.replace("−", "-")));
  expect(shown).toEqual(Object.keys(row).map((name) => expect.closeTo(Number(explained[`contribution_${name}`]), 2)));
  expect(await cardOf(page, "Contributions").locator("circle").count()).toBe(
    4 * (await card.locator("option").count()),
  );
});

test("it follows the reader's light or dark scheme, and fits a phone", async () => {
  const { files } = await train(toCsv(rows), PEOPLE);
  const brightness = async (colorScheme) => {
    const page = await openOffline(files["report.html"], { colorScheme, viewport: { width: 390, height: 800 } });
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(390);
    const colours = await page.evaluate(() => [
      getComputedStyle(document.body).backgroundColor,
      getComputedStyle(document.body).color,
    ]);
    return colours.map((colour) => Number(/\d+/.exec(colour)[0]) > 128);
  };
  expect([await brightness("light"), await brightness("dark")]).toEqual([
    [true, false],
    [false, true],
  ]);
});

test.each([
  ["logisticRegression", {}],
  ["decisionTree", {}],
])("markup in a column, a level, a label or SQL shows as text, under %s", async (learner, parameters) => {
  const table = rows.map(({ x, y, id }) => ({ x, [MARKUP]: y ? `a${MARKUP}` : `b${id % 3}`, y: y ? MARKUP : "!" }));
  const steps = [{ filter: { sql: `x > -1 OR '${MARKUP.replaceAll("'", "''")}' = ''` } }];
  const spec = { steps, features: { numeric: ["x"], categorical: [MARKUP] }, model: { [learner]: parameters } };
  const page = await openOffline((await train(toCsv(table), spec)).files["report.html"]);
  expect(await page.locator("body > .note").first().textContent()).toContain(`y = ${MARKUP}`);
  expect((await page.locator("svg title").allTextContents()).some((text) => text.startsWith(MARKUP))).toBe(true);
  expect(await rowsOf(cardOf(page, "Rows"))).toEqual([
    [`The filter ${steps[0].filter.sql}`, String(rows.filter(({ x }) => x <= -1).length), expect.any(String)],
  ]);
  expect([await page.locator("img").count(), await page.title()]).toEqual([0, "y · Keelfit"]);
});

test("a column's terms are one curve, in the column's own units", async () => {
  const random = seeded(4);
  const table = Array.from({ length: 20_000 }, () => {
    const [age, hour] = [20 + 60 * random(), 24 * random()];
    const margin = -(((age - 45) / 15) ** 2) + 2 * Math.cos(((hour - 18) * Math.PI) / 12) + 1;
    return { age, hour, y: Number(margin + 1.7 * bell(random) > 0) };
  });
  const steps = [
    { standardize: { column: "age", as: "z" } },
    { polynomial: { column: "z", degree: 2 } },
    { cyclic: { column: "hour", period: 24 } },
  ];
  const { files } = await train(toCsv(table), { steps, features: { numeric: ["z", "z2", "hourSine", "hourCosine"] } });
  const page = await openOffline(files["report.html"]);
  const endsOf = async (title) =>
    /Highest near (\S+), and lowest near (\S+)\. /
      .exec(await cardOf(page, title).textContent())
      .slice(1)
      .map(Math.round);
  expect([await endsOf("age"), await endsOf("hour")]).toEqual([
    [45, 80],
    [18, 6],
  ]);
  expect(await cardOf(page, "Numeric features").count()).toBe(0);
});

test("a tree is drawn with its tests and leaves, and a regression with its predictions", async () => {
  const table = Array.from({ length: 40 }, (_, x) => ({ x, y: x < 10 ? 5 : 7 }));
  const { files } = await train(toCsv(table), {
    features: { numeric: ["x"] },
    model: { decisionTree: { task: "regression", maxBins: 64 } },
  });
  const page = await openOffline(files["report.html"]);
  expect(await cardOf(page, "The tree").locator("title").allTextContents()).toEqual([
    "x ≤ 9.5",
    "5  (10 rows)",
    "7  (30 rows)",
  ]);
  expect(await cardOf(page, "Predicted and actual").locator("circle").count()).toBe(40);
  expect(await cardOf(page, "Residuals").locator("circle").count()).toBe(40);
  expect(await barsOf(cardOf(page, "Importances"))).toEqual(["x"]);
});

test("with three classes, the reader picks whose coefficients to see", async () => {
  const { files, report, table } = await train(toCsv(rows), { label: "city", features: { numeric: ["x"] } });
  const page = await openOffline(files["report.html"]);
  expect(await numbersIn(page)).toEqual(report.train.confusionMatrix);
  await page.getByRole("combobox", { name: "Margin" }).selectOption({ index: 1 });
  const { coefficient } = table.find((row) => row.feature === "x" && row.class === report.labels[1]);
  expect(await cardOf(page, "Numeric features").textContent()).toContain(
    `${Number(Math.abs(coefficient).toPrecision(4))} a unit`,
  );
});

test("a tuned job shows its trials with the best first, and boosting its loss at each iteration", async () => {
  const spec = { ...PEOPLE, model: { gradientBoostedTrees: { maxIter: 4 } }, tuning: { grid: { maxDepth: [0, 2] } } };
  const { files, report } = await train(toCsv(rows), spec);
  const page = await openOffline(files["report.html"]);
  const trials = (await rowsOf(cardOf(page, "Trials"))).map((row) => row.slice(0, 2));
  expect(trials).toEqual([
    ["2", String(Number(report.tuning.trials[1].score.toPrecision(6)))],
    ["0", "0.5"],
  ]);
  expect(await cardOf(page, "The fit").locator("circle").count()).toBe(4);
});

test("auto's report has its warnings first, its leaderboard, its held-out losses and its lift, and fits a phone", async () => {
  const gappy = rows.map((row) => ({ ...row, x: row.id === 0 ? null : row.x }));
  const spec = { ...PEOPLE, weight: "grade", split: { train: 3, test: 1 }, model: { auto: { maxTrials: 3 } } };
  const { files, report } = await train(toCsv(gappy), spec);
  const page = await openOffline(files["report.html"], { viewport: { width: 390, height: 800 } });
  expect(await page.locator(".card").first().textContent()).toBe(`Warnings${report.warnings.join("")}`);
  expect(await page.locator("dt").first().textContent()).toBe("test area under ROC, weighted");
  const board = await rowsOf(page.locator(".card").filter({ hasText: "trained on" }));
  expect(board.map((row) => Number(row[1]))).toEqual(
    report.leaderboard.map(({ score }) => Number(score.toPrecision(5))),
  );
  expect(await cardOf(page, "Held-out loss").locator("circle").count()).toBe(5);
  expect(await cardOf(page, "Lift").textContent()).toMatch(
    /The likeliest 1\d\S*% of the rows are 1 [\d.]+ times as often/,
  );
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(390);
});

test("the prediction moves with each feature as the model says, on one scale", async () => {
  const table = rows.map(({ x, n, city }) => ({ x, n, city, y: 10 * x + n + (city === "Oslo" ? 2 : 0) }));
  const spec = { features: { numeric: ["n", "x"], categorical: ["city"] }, model: { linearRegression: {} } };
  const page = await openOffline((await train(toCsv(table), spec)).files["report.html"]);
  const plots = page.locator('svg[aria-label^="The y by"]');
  expect(await plots.evaluateAll((all) => all.map((plot) => plot.ariaLabel))).toEqual(
    ["x", "n", "city"].map((name) => `The y by ${name}`),
  );
  expect(new Set(await plots.locator('[aria-label="y-axis tick label"]').allTextContents()).size).toBe(1);
  const means = (await plots.nth(1).locator("title").allTextContents()).map((text) =>
    Number(text.split(": ")[1].replace("−", "-")),
  );
  expect(means.map((mean) => Math.round(100 * (mean - means[0])) / 100)).toEqual([0, 1, 2, 3, 4]);
});

test("train --label says which columns it left out, and scale draws its runs", async () => {
  const cwd = folderWith({ "data.csv": toCsv(rows), "job.yaml": manifestOf(PEOPLE) });
  await keelfit(["train", "data.csv", "--label", "y", "--out", "out"], { cwd });
  const report = await openOffline(readFileSync(join(cwd, "out/report.html"), "utf8"));
  expect(await rowsOf(cardOf(report, "Columns"))).toContainEqual(["id", "an identifier"]);

  await keelfit(["scale", "job.yaml", "--max-cores", "1,2", "--out", "out"], { cwd });
  const scale = await openOffline(readFileSync(join(cwd, "out/scale.html"), "utf8"));
  expect((await rowsOf(cardOf(scale, "Runs"))).map(([cores]) => cores)).toEqual(["1", "2"]);
  expect(await cardOf(scale, "Speed-up").locator("svg").count()).toBe(1);
  const time = expect.stringMatching(/^[\d.]+\ss$/);
  expect(await rowsOf(cardOf(report, "Where the time went"))).toContainEqual(["computing", time]);
  expect(await rowsOf(cardOf(scale, "Where the time went"))).toContainEqual(["the driver", time, time]);
});

describeWithSharedData("on the real airline sample", () => {
  test("the report shows the worst months, days, airports and hours", async () => {
    const [out, data] = [folderWith(), join(SHARED, "reference/airline")];
    await keelfit([
      "train",
      join(ROOT, "examples/airline-lasso.yaml"),
      "--data-root",
      data,
      "--set",
      "split=null",
      "--out",
      out,
    ]);
    const page = await openOffline(readFileSync(join(out, "report.html"), "utf8"));
    const months = await barsOf(cardOf(page, "Month"));
    expect([months.slice(0, 4).sort(), months.at(-1)]).toEqual([["1", "12", "6", "7"], "9"]);
    expect((await barsOf(cardOf(page, "DayofWeek"))).slice(0, 2)).toEqual(["5", "4"]);
    expect((await barsOf(cardOf(page, "Origin"))).slice(0, 10)).toContain("ATL");
    expect((await barsOf(cardOf(page, "Dest"))).slice(0, 10)).toContain("EWR");
    await cardOf(page, "Origin").getByRole("checkbox").check();
    expect((await barsOf(cardOf(page, "Origin")))[0]).toBe("HHH");
    expect(await cardOf(page, "CRSDepTime").textContent()).toMatch(/Highest near 1800, and lowest near 600\./);
  });
});
