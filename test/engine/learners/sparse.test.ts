import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { LibsvmRow } from "../../../engine/sources/lines/libsvm-row.ts";
import { evaluate, folderWith, keelfit, predict, train } from "../../support/jobs.ts";
import { expectClose } from "../../support/naive.ts";
import { bell, below, seeded } from "../../support/random.ts";
import { people, toCsv } from "../../support/tables.ts";

const WIDTH = 300;

/** f1 is never zero and has a large offset, f2 is never set, and the rest are mostly zero. */
function sparseRows(count: number, seed = 1) {
  const random = seeded(seed);
  return Array.from({ length: count }, () => {
    const row = Object.fromEntries(Array.from({ length: WIDTH }, (_, at) => [`f${at + 1}`, 0]));
    for (let draw = 0; draw < 25; draw++) row[`f${5 + below(random, WIDTH - 4)}`] = Number(bell(random).toFixed(3));
    Object.assign(row, { f1: 1e7 + below(random, 50), f3: below(random, 3), f4: below(random, 4) });
    const margin = (row.f1 - 1e7) / 25 - row.f3 + row.f7 - row.f9 + 2 * bell(random);
    return { label: Number(margin > 0) + Number(margin > 2), ...row };
  });
}

function toLibsvm(rows, order = (pairs: string[]) => pairs): string {
  const pairsOf = (row) => Object.entries(row).flatMap(([name, value]) => (value ? `${name.slice(1)}:${value}` : []));
  return rows.map(({ label, ...row }) => `${[label, ...order(pairsOf(row))].join(" ")}\n`).join("");
}

const three = sparseRows(2500);
const two = three.map((row) => ({ ...row, label: Math.min(1, row.label) }));
const specOf = (logisticRegression, more = {}) => ({
  label: "label",
  features: { numeric: ["f*"] },
  model: { logisticRegression: { tol: 1e-12, maxIter: 500, ...logisticRegression } },
  ...more,
});

describe("sparse rows give the model of their dense twin", () => {
  const mixed = {
    steps: [{ derive: { column: "f6", sql: "f6 * f7" } }, { filter: { sql: "f8 < 1" } }],
    features: { numeric: ["f300", "f*"], categorical: ["f3"] },
    weight: "f4",
    split: { train: 0.8, test: 0.2 },
  };
  test.each([
    ["with no penalty", two, specOf({})],
    ["under a lasso, with no intercept", two, specOf({ regParam: 0.01, elasticNetParam: 1, fitIntercept: false })],
    ["by L-BFGS, with three classes", three, specOf({ regParam: 0.05, solver: "l-bfgs" })],
    ["beside steps, levels, weights and a split", two, specOf({ regParam: 0.01 }, mixed)],
  ])("%s", async (_, rows, spec) => {
    const [found, expected] = [await train(toLibsvm(rows), spec), await train(toCsv(rows), spec)];
    expect(found.model.features).toEqual(expected.model.features);
    expect(found.report.warnings).toEqual(expected.report.warnings);
    expectClose([found.report.fit.objective], [expected.report.fit.objective], 1e-10);
    expectClose([found.report.train.logLoss], [expected.report.train.logLoss], 1e-7);
    for (const column of ["coefficient", ...("stdError" in expected.table[0] ? ["stdError"] : [])]) {
      const slopes = ({ table }) => table.filter(({ feature }) => feature !== "(intercept)").map((row) => +row[column]);
      expectClose(slopes(found), slopes(expected), 1e-5);
    }
  });
});

describe("a sparse model", () => {
  const spec = specOf({ regParam: 0.05, tol: 1e-6 }, { data: { partitionSize: "64Ki" } });
  const trained = () => train(toLibsvm(two), spec);

  test("has the same bytes on any cluster", async () => {
    const chaotic = await train(toLibsvm(two), spec, { executors: 5, seed: 3 });
    expect(chaotic.files["model.json"]).toBe((await trained()).files["model.json"]);
  });

  test("scores LIBSVM, in any order and lacking its last features, to the very bits that it scores CSV", async () => {
    const { model } = await trained();
    const rows = sparseRows(50, 2).map((row) => ({ ...row, label: Math.min(1, row.label), f299: 0, f300: 0 }));
    const text = toLibsvm(rows, (pairs) => pairs.reverse());
    const keep = ["f7"];
    expect((await predict(model, text, { keep })).rows).toEqual((await predict(model, toCsv(rows), { keep })).rows);
    expect((await evaluate(model, text)).report.test).toEqual((await evaluate(model, toCsv(rows))).report.test);
  });

  test("refuses an infinite value by its line and column, or skips it", async () => {
    const text = `${toLibsvm(two.slice(0, 400))}1 17:inf\n`;
    await expect(train(text, spec)).rejects.toThrow('line 401: the row has an infinite value in column "f17"');
    const { report } = await train(text, { ...spec, data: { badRows: "skip" } });
    expect(report.rows).toMatchObject({ read: 401, train: 400 });
  });

  test("refuses values too large to square", () =>
    expect(train(`${toLibsvm(two.slice(0, 400))}1 17:1e200\n`, spec)).rejects.toThrow('"f17" has values too large'));

  test("cannot be a forest's, which is refused before it fills the disk", () => {
    const forest = { ...spec, model: { randomForest: {} } };
    return expect(train("0 1:1\n1 100000:1\n".repeat(20_000), forest)).rejects.toThrow(
      "As 100,001 columns, the sparse rows",
    );
  });

  test("of 100,000 features comes from train --label", async () => {
    const folder = folderWith({ "data.libsvm": `${toLibsvm(two)}1 100000:1\n` });
    const { status, stdout, stderr } = await keelfit(["train", "data.libsvm", "--label", "label", "--json"], {
      cwd: folder,
    });
    expect(status, stderr).toBe(0);
    expect(JSON.parse(stdout).fit.features).toBe(100_000);
  });
});

test("a LIBSVM value is the double that its text means", () => {
  const row = new LibsvmRow();
  const digits = fc.stringMatching(/^[-+]?(\d{1,12}\.?\d{0,12}|\.\d{1,18})(e-?\d)?$/);
  fc.assert(
    fc.property(fc.array(digits), (texts) => {
      expect(row.parse(["1", ...texts.map((text, at) => `${at + 1}:${text}`)].join(" \t"))).toBeUndefined();
      expect(row.values.slice(0, row.size)).toEqual(texts.map((text) => Number(text) + 0));
    }),
  );
  for (const pair of ["1:", ":1", "1:-", "1:.", "1:1.2.3", "1:2:3", "x:1", "7", "1:nan"]) {
    expect(row.parse(`1 ${pair}`), pair).toBe("has a part that is not INDEX:NUMBER");
  }
});

describe("a pattern among the features", () => {
  const rows = people(200).map(({ x, n, y }, at) => ({ a1: x, b: at % 3, a2: n, "a*": at % 7, ay: y, a3: at % 2 }));
  const featuresOf = async (features) => (await train(toCsv(rows), { label: "ay", features })).model.features;

  test("takes columns in the files' order, but none that has another use", async () => {
    const { numeric } = await featuresOf({ numeric: ["b", "A**"], categorical: ["a3"] });
    expect(numeric).toEqual(["b", "a1", "a2", "a*"]);
  });

  test("is only itself if a column has that name", async () => {
    expect((await featuresOf({ numeric: ["a*"] })).numeric).toEqual(["a*"]);
  });

  test("must match something", () =>
    expect(featuresOf({ numeric: ["b*b"] })).rejects.toThrow('No column is left for "b*b" in spec.features.numeric'));
});
