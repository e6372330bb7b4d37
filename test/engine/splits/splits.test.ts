/** Which rows each split and fold gets, on seeded tables that are cut into partitions in two ways. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { decodeNumbers } from "../../../engine/columns/coding.ts";
import { gather } from "../../../engine/examples/gather.ts";
import { loadTraining } from "../../../engine/jobs/load-training.ts";
import { withCheckpoint } from "../../../engine/passes/checkpoints.ts";
import { shuffleOf } from "../../../engine/random.ts";
import { openInput } from "../../../engine/sources/input.ts";
import { parseManifest } from "../../../engine/spec/manifest.ts";
import { foldingFor } from "../../../engine/tuning/folding.ts";
import { foldStage, viewStage } from "../../../engine/tuning/folds.ts";
import { withCluster } from "../../support/in-process.ts";
import { describeWithSharedData, folderWith, manifestOf, SHARED, train, trainIn } from "../../support/jobs.ts";
import { expectClose } from "../../support/naive.ts";
import { bell, below, seeded } from "../../support/random.ts";
import { toCsv } from "../../support/tables.ts";

const SEEDS = [1, 2, 3, 4].map((seed) => seed + Number(process.env.PROPERTY_SEED ?? 0));
const FOLDS = 4;
const THREE_WAYS = { train: 6, validation: 1, test: 3 };

/** Groups of unlike sizes, days with many ties, a rare class, and rows that will be left out. */
function visits(seed: number) {
  const random = seeded(seed);
  const [count, groups, days] = [400 + below(random, 600), 25 + below(random, 100), 30 + below(random, 300)];
  return Array.from({ length: count }, (_, id) => {
    const x = bell(random);
    return {
      ...{ id, x: random() < 0.1 ? null : x, who: `p${Math.floor(groups * random() ** 2)}` },
      day: new Date(Date.UTC(2020, 0, 1 + below(random, days))).toISOString().slice(0, 10),
      y: id % 30 === 7 ? "rare" : x + bell(random) > 0.5 ? "yes" : "no",
    };
  });
}

/** The rows of each split, and of each fold those that train and those that are held out. */
async function dealt(rows, given) {
  const [coarse, fine] = await Promise.all([
    idsOf(rows, given, "1m", {}),
    idsOf(rows, given, "2k", { executors: 3, threads: 2, deathRate: 0.05 }),
  ]);
  expect(fine).toEqual(coarse);
  const rowsOf = (ids: number[]) => ids.map((id) => rows[id]);
  return { splits: coarse.splits.map(rowsOf), folds: coarse.folds.map((sides) => sides.map(rowsOf)) };
}

function idsOf(rows, given, partitionSize: string, shape) {
  const whole = {
    features: { numeric: ["id", "x"] },
    tuning: { grid: {}, folds: FOLDS },
    data: { partitionSize },
    ...given,
  };
  const { spec } = parseManifest(manifestOf(whole), "job.yaml");
  return withCluster(shape, async (cluster) => {
    const context = { ...withCheckpoint(cluster, undefined), reserve() {}, progress() {}, warn() {} };
    const input = await openInput(context, spec.data, folderWith({ "data.csv": toCsv(rows) }), "data");
    const { training } = await loadTraining(context, input, spec);
    const idsIn = async (examples, split: number) =>
      [...decodeNumbers((await gather(cluster, examples, { split, chances: [1] })).numeric[0])].sort((a, b) => a - b);
    const [splits, folds] = [[], []];
    for (const split of [0, 1, 2]) splits.push(await idsIn(training.examples, split));
    const folded = training.examples.through(foldStage, {
      folding: await foldingFor(cluster, training, spec.split ?? {}, FOLDS),
    });
    for (let fold = 0; fold < FOLDS; fold++) {
      const view = folded.through(viewStage, fold);
      folds.push([await idsIn(view, 0), await idsIn(view, 2)]);
    }
    return { splits, folds };
  });
}

const valuesOf = (rows, name: string) => [...new Set(rows.map((row) => row[name]))].sort();
const countOf = (rows, label: string) => rows.filter(({ y }) => y === label).length;

function expectApart(parts, name: string) {
  const values = parts.flatMap((part) => valuesOf(part, name));
  expect(parts.map(({ length }) => length)).not.toContain(0);
  expect(new Set(values).size).toBe(values.length);
}

function expectInOrder(parts) {
  const days = parts.flatMap((part) => valuesOf(part, "day"));
  expectApart(parts, "day");
  expect(days).toEqual(days.toSorted());
}

describe.each(SEEDS)("on table %i", (seed) => {
  const rows = visits(seed);
  const usable = rows.filter(({ x }) => x !== null);

  test("each split and fold has each class's share, to within a row, of the rows that the steps leave", async () => {
    const steps = [
      { standardize: { column: "x" } },
      { derive: { column: "y", sql: "upper(y)" } },
      { filter: { sql: "id % 7 > 0" } },
    ];
    const { splits, folds } = await dealt(rows, { steps, split: { ...THREE_WAYS, stratify: true, seed } });
    for (const label of ["yes", "no", "rare"]) {
      const all = countOf(
        usable.filter(({ id }) => id % 7 > 0),
        label,
      );
      for (const [at, share] of [0.6, 0.1, 0.3].entries())
        expect(Math.abs(countOf(splits[at], label) - share * all)).toBeLessThanOrEqual(1);
      for (const [, held] of folds)
        expect(Math.abs(countOf(held, label) - countOf(splits[0], label) / FOLDS)).toBeLessThan(1);
    }
    expectClose([splits[2].filter(({ id }) => id < rows.length / 2).length / splits[2].length], [0.5], 0.15);
  });

  test.each([false, true])(
    "no group straddles a split or a fold, and no fold lacks a class; stratified: %s",
    async (stratify) => {
      const { splits, folds } = await dealt(rows, { split: { ...THREE_WAYS, group: "who", stratify, seed } });
      expectApart(splits, "who");
      expectClose([splits[0].length / usable.length], [0.6], 0.15);
      expect(splits.flat()).toHaveLength(usable.length);
      expectApart(
        folds.map(([, held]) => held),
        "who",
      );
      for (const sides of folds) {
        expectApart(sides, "who");
        expect(sides.flat()).toHaveLength(splits[0].length);
        expect(valuesOf(sides[1], "y")).toEqual(["no", "rare", "yes"]);
      }
    },
  );

  test("no training row is as late as a held-out one, and folds roll forward", async () => {
    const { splits, folds } = await dealt(rows, { split: { ...THREE_WAYS, time: "day" } });
    expectInOrder(splits);
    expectClose(
      splits.map(({ length }) => length / usable.length),
      [0.6, 0.1, 0.3],
      0.04,
    );
    expectInOrder([folds[0][0], ...folds.map(([, held]) => held)]);
    for (const [at, sides] of folds.entries())
      expect(sides.flat()).toHaveLength((folds[at + 1]?.[0] ?? splits[0]).length);
  });

  test.each([
    [{ group: "who" }, { model: { auto: { maxTrials: 3 } }, balanceClasses: true }],
    [
      { time: "day" },
      { tuning: { grid: { maxDepth: [1, 3] }, metric: "logLoss" }, model: { gradientBoostedTrees: { maxIter: 3 } } },
    ],
    [
      { testWhere: "id % 3 = 0", stratify: true },
      { tuning: { grid: { regParam: [1, 0.01] } }, balanceClasses: true },
    ],
  ])("the test rows' labels cannot change the model, under %j", async (rule, more) => {
    const split = { train: 7, test: 3, seed, ...rule };
    const held = new Set((await dealt(rows, { split })).splits[2]);
    const spec = { features: { numeric: ["id", "x"] }, split, ...more };
    const changed = rows.map((row) =>
      held.has(row) ? { ...row, y: { yes: "no", no: "rare", rare: "new" }[row.y] } : row,
    );
    const [before, after] = [await train(toCsv(rows), spec), await train(toCsv(changed), spec)];
    expect(after.files["model.json"]).toBe(before.files["model.json"]);
    expect(after.report.test).not.toEqual(before.report.test);
  });
});

describe("a split", () => {
  const rows = visits(9);
  const features = { numeric: ["x"] };

  test("by SQL picks those rows, from derived columns too, and shares out the others", async () => {
    const steps = [{ derive: { column: "late", sql: "day >= '2020-02-01'" } }];
    const { splits } = await dealt(rows, {
      steps,
      split: { testWhere: "late", validationWhere: "id < 100", test: 0.9 },
    });
    const roleOf = ({ day, id }) => (day >= "2020-02-01" ? 2 : Number(id < 100));
    expect(splits).toEqual([0, 1, 2].map((role) => rows.filter((row) => row.x !== null && roleOf(row) === role)));
  });

  test("comes before the steps take their statistics", async () => {
    const steps = [{ fillNulls: { columns: ["x"], strategy: "mean" } }];
    const { model } = await train(toCsv(rows), { features, steps, split: { testWhere: "id >= 200" } });
    const values = rows.slice(0, 200).flatMap(({ x }) => x ?? []);
    expectClose([model.steps[0].value], [values.reduce((a, b) => a + b) / values.length], 1e-12);
  });

  test("by time reads 1/31/11 as a date, and leaves out a row that has none", async () => {
    const short = rows.map((row) => ({
      ...row,
      when: row.id === 1 ? null : row.day.replace(/20(..)-0?(\d+)-0?(\d+)/, "$2/$3/$1"),
    }));
    expectInOrder((await dealt(short, { split: { ...THREE_WAYS, time: "when" } })).splits);
    const { report } = await train(toCsv(short), { features, split: { test: 0.2, time: "when" } });
    expect(report.warnings).toContain("Left out 1 row with no time to be split by (when: 1).");
  });

  test.each(["time", "group"])("by a %s of two values gives one to each side", async (rule) => {
    const two = rows.map((row) => ({ ...row, year: row.id < 20 ? 2019 : 2020 }));
    const { report } = await train(toCsv(two), { features: { numeric: ["id"] }, split: { test: 0.2, [rule]: "year" } });
    expect([report.rows.train, report.rows.test].sort((a, b) => a - b)).toEqual([20, rows.length - 20]);
  });

  test.each([
    [{ split: { time: "day", group: "who" } }, "leaves nothing for group to choose"],
    [{ split: { test: 2 } }, "leaves no rows to train on"],
    [{ split: { time: "who" } }, 'needs dates or numbers, but column "who" is text'],
    [{ split: { group: "whom" } }, 'Unknown column "whom" in spec.split.group'],
    [{ split: { testWhere: "id" } }, /spec.split.testWhere.*must be true or false/],
    [
      { split: { testWhere: "x > 1" }, steps: [{ standardize: { column: "x" } }] },
      "depends on a statistic that spec.steps[0]",
    ],
    [
      { split: { stratify: true }, label: "id", model: { linearRegression: {} } },
      "spec.split.stratify is for classification",
    ],
    [{ split: { stratify: true }, label: "id" }, "more than 256 values"],
  ])("is refused: %j", (spec, message) => expect(train(toCsv(rows), { features, ...spec })).rejects.toThrow(message));
});

test("balanceClasses fits as weights that even out the classes do, and measures without them", async () => {
  const rows = visits(5).filter(({ x }) => x !== null);
  const weighed = rows.map((row) => ({ ...row, w: rows.length / 3 / countOf(rows, row.y) }));
  const spec = { features: { numeric: ["x"] }, model: { logisticRegression: { regParam: 0.01 } } };
  const [even, byHand] = [
    await train(toCsv(rows), { ...spec, balanceClasses: true }),
    await train(toCsv(weighed), { ...spec, weight: "w" }),
  ];
  expectClose(
    even.table.map((row) => Number(row.coefficient)),
    byHand.table.map((row) => Number(row.coefficient)),
    1e-9,
  );
  expect(even.report.train.confusionMatrix.map((row) => row.reduce((a, b) => a + b))).toEqual(
    ["no", "rare", "yes"].map((y) => countOf(rows, y)),
  );
  expect([even.model.weight, even.report.judged.weighted, byHand.report.judged.weighted]).toEqual([null, false, true]);
});

test("tuning.maxTrials draws that many distinct combinations, by the seed", async () => {
  const values = Array.from({ length: 40 }, (_, at) => (at + 1) / 40);
  const tuning = { grid: { regParam: values, elasticNetParam: values }, maxTrials: 4, folds: 2 };
  const drawn = async (seed: number) =>
    (await train(toCsv(visits(1)), { features: { numeric: ["x"] }, split: { seed }, tuning })).report.tuning.trials.map(
      ({ parameters }) => JSON.stringify(parameters),
    );
  expect(await drawn(1)).toEqual(await drawn(1));
  expect(new Set([...(await drawn(1)), ...(await drawn(2))]).size).toBe(8);
});

test.each([1, 2, 3, 10, 17, 1000])("a shuffle of %i positions has each once", (count) => {
  const positions = [...Array(count).keys()];
  expect(positions.map(shuffleOf(count, 5)).sort((a, b) => a - b)).toEqual(positions);
});

describeWithSharedData("reported cases", () => {
  const run = (name: string, more) => {
    const folder = join(SHARED, "cases", name);
    return trainIn(folder, { ...JSON.parse(readFileSync(join(folder, "job.yaml"), "utf8")).spec, ...more });
  };

  test("a customer's rows no longer flatter the test", async () => {
    expect((await run("groups", {})).report.test.areaUnderROC).toBeGreaterThan(0.99);
    const { report } = await run("groups", { split: { train: 0.8, test: 0.2, group: "customer" } });
    expect(report.test.areaUnderROC).toBeLessThan(0.75);
  });

  test.each([0, 1, 2, 3, 4, 5, 6, 7])("five folds of a rare class are scored under the seed %i", async (seed) => {
    const { report } = await run("rare-class", { split: { train: 1, seed } });
    expect(report.tuning.trials[0].scores).toHaveLength(5);
  });
});
