import { Readable } from "node:stream";
import { describe, expect, test } from "vitest";
import { gridShift } from "../../../engine/passes/sums.ts";
import { AREAS } from "../../../engine/tasks/classification/evaluate.ts";
import { refinePass, tabulatePass } from "../../../engine/tasks/classification/passes.ts";
import { areaUnder, curvesOf, sweep } from "../../../engine/tasks/classification/ranking.ts";
import { refineBins } from "../../../engine/tasks/classification/refine.ts";
import { evaluate, predict, readTable, train } from "../../support/jobs.ts";
import { areaUnderPR, areaUnderROC, expectClose, sum } from "../../support/naive.ts";
import { bell, seeded } from "../../support/random.ts";
import { PEOPLE, people, toCsv } from "../../support/tables.ts";

const rows = people(1500).map((row) => ({ ...row, w: (row.id % 5) / 3 }));

test.each([
  ["distinct scores", PEOPLE],
  ["tied scores", { features: { numeric: ["n"], categorical: ["city"] } }],
  ["weights", { ...PEOPLE, weight: "w" }],
])("binary metrics follow their definitions, with %s", async (_, spec) => {
  const { model, report, files } = await train(
    toCsv(rows),
    { ...spec, data: { partitionSize: "4k" } },
    { executors: 3 },
  );
  const { rows: predicted } = await predict(model, toCsv(rows));
  const scored = rows.map(({ y, w }, i) => ({
    score: Number(predicted[i].probability),
    positive: y === 1,
    weight: spec.weight ? w : 1,
  }));
  const weightOf = (keep) => sum(scored.filter(keep).map(({ weight }) => weight));
  const [[tn, fp], [fn, tp]] = [false, true].map((truth) =>
    [false, true].map((guess) => weightOf(({ positive, score }) => positive === truth && score > 0.5 === guess)),
  );
  const all = tn + fp + fn + tp;
  const expected = {
    accuracy: (tn + tp) / all,
    areaUnderROC: areaUnderROC(scored),
    areaUnderPR: areaUnderPR(scored),
    logLoss: -sum(scored.map(({ score, positive, weight }) => weight * Math.log(positive ? score : 1 - score))) / all,
    precision: tp / (tp + fp),
    recall: tp / (tp + fn),
    f1: (2 * tp) / (2 * tp + fp + fn),
    confusionMatrix: [
      [tn, fp],
      [fn, tp],
    ],
  };
  expect(Object.keys(report.train)).toEqual(Object.keys(expected));
  expectClose(Object.values(report.train).flat(2), Object.values(expected).flat(2), 1e-8);

  const [roc, pr] = [readTable(files["roc.csv"]), readTable(files["pr.csv"])];
  expect(Math.max(roc.length, pr.length)).toBeLessThanOrEqual(1000);
  expect([roc[0], roc.at(-1)]).toMatchObject(
    [0, 1].map((rate) => ({ falsePositiveRate: `${rate}`, truePositiveRate: `${rate}` })),
  );
  expect([pr[0].recall, pr[0].precision]).toEqual(["0", pr[1].precision]);
  for (const { threshold, precision, recall } of pr.slice(1)) {
    const isAbove = ({ score }) => score >= Number(threshold) - 1e-14;
    const hits = weightOf((row) => isAbove(row) && row.positive);
    expectClose([precision, recall].map(Number), [hits / weightOf(isAbove), hits / (tp + fn)], 1e-9);
  }
});

test("beyond two classes, precision, recall and f1 are weighted by class, and there are no curves", async () => {
  const table = people(900, 2, 3);
  const { model, report, files } = await train(toCsv(table), PEOPLE);
  const { rows: predicted } = await predict(model, toCsv(table));
  const count = (truth, guess) =>
    table.filter(({ y }, i) => (truth ?? y) === y && `${guess ?? predicted[i].prediction}` === predicted[i].prediction)
      .length;
  const mean = (of) => sum([0, 1, 2].map((k) => (of(k) * count(k)) / table.length));
  expect(report.train.confusionMatrix).toEqual([0, 1, 2].map((truth) => [0, 1, 2].map((guess) => count(truth, guess))));
  expectClose(
    [report.train.precision, report.train.recall, report.train.f1, report.train.logLoss],
    [
      mean((k) => count(k, k) / count(null, k)),
      mean((k) => count(k, k) / count(k)),
      mean((k) => (2 * count(k, k)) / (count(k) + count(null, k))),
      -sum(table.map(({ y }, i) => Math.log(Number(predicted[i][`probability_${y}`])))) / table.length,
    ],
    1e-12,
  );
  expect(Object.keys(files).sort()).toEqual(["coefficients.csv", "model.json", "report.html"]);
});

test("areas do not depend on partitioning, to the last bit", async () => {
  const { model } = await train(toCsv(rows), { ...PEOPLE, weight: "w" });
  const [whole, cut] = [
    await evaluate(model, toCsv(rows)),
    await evaluate(model, toCsv(rows), ["data.partitionSize=1k"], { executors: 4 }),
  ];
  expect({ ...cut.report.test, logLoss: 0 }).toEqual({ ...whole.report.test, logLoss: 0 });
  expect(cut.files).toEqual(whole.files);
});

test("rows of one class have no area under ROC, and rows of an unknown class are counted", async () => {
  const { model } = await train(toCsv(rows), PEOPLE);
  const { report } = await evaluate(
    model,
    toCsv(rows.slice(0, 10).map((row) => ({ ...row, y: row.id < 2 ? "maybe" : 0 }))),
  );
  expect([report.rows, report.test.areaUnderROC, report.test.areaUnderPR]).toEqual([{ read: 10, test: 8 }, null, null]);
  expect(report.warnings).toEqual(["Left out 2 rows whose label was not seen in training (y: 2)."]);
});

describe("beyond a million rows, areas are within 1e-5 of the exact ones", () => {
  test.each([
    ["ordinary scores", 0, (signal) => signal],
    ["rare positives", -4, (signal) => 3 * signal - 12],
    ["scores a billionth apart", 0, (signal) => 0.3 + signal * 1e-9],
    ["a few enormous scores", 0, (signal, row) => (row % 100_000 === 0 ? 1e12 : 100 + signal)],
    ["close clusters of ties", -1, (signal) => Math.round(signal) * 1e-6],
  ])("%s", async (_, bias, rankOf) => {
    const random = seeded(8);
    const signals = Float64Array.from({ length: 1_000_001 }, () => bell(random));
    const classes = Uint8Array.from(signals, (signal) => Number(signal + bias + bell(random) > 0));
    const examples = {
      rows: signals.length,
      numeric: [{ codes: null, values: signals.map(rankOf) }],
      categorical: [],
      classes,
      weights: null,
    };
    const partitions = () => Readable.from([{ index: 0, data: { splits: [examples] } }]);
    const scoring = {
      learner: "logisticRegression",
      compiled: { threshold: 0.5, margins: [{ intercept: 0, coefficients: [1] }] },
      schema: { features: { numeric: ["x"], categorical: [] }, label: { classes: [0, 1] } },
      split: 0,
      shift: gridShift(signals.length),
    };
    const { distinct } = await tabulatePass.run(partitions(), { ...scoring, firstBins: 0 });
    const { histogram } = await tabulatePass.run(partitions(), { ...scoring, firstBins: 1 << 16 });
    const refined = await refineBins(histogram, AREAS, (cut) => refinePass.run(partitions(), { ...scoring, ...cut }));
    const areasOf = (bins) => Object.values(curvesOf(sweep(bins))).map(areaUnder);
    expectClose(areasOf(refined), areasOf(distinct), 5e-6);
  });
});
