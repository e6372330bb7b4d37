/** `loadModel`, held to `keelfit predict`. */
import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { tableFromArrays, tableFromIPC, tableToIPC } from "apache-arrow";
import { describe, expect, test } from "vitest";
import { loadModel } from "../../../clients/typescript/index.ts";
import { asCsv, FIXTURES, folderWith, predict, readTable, train } from "../../support/jobs.ts";
import { PEOPLE, people, toCsv } from "../../support/tables.ts";

const PLAIN_STEPS = [
  { fillNulls: { columns: ["x"], strategy: "mean" } },
  { standardize: { column: "x" } },
  { polynomial: { column: "x", degree: 2 } },
  { cyclic: { column: "n", period: 5 } },
];
const SQL_STEPS = [
  { filter: { sql: "n < 99" } },
  { derive: { column: "short", sql: "CASE WHEN length(city) < 5 THEN upper(city) ELSE 'long' END" } },
  { derive: { column: "ratio", sql: "CAST(x AS DECIMAL(6, 2)) + n // 2 + dayofweek(day) + flag::INTEGER" } },
  ...PLAIN_STEPS,
];
const dated = (rows) => rows.map((row) => ({ ...row, day: `2024-02-${10 + (row.id % 9)}`, flag: row.id % 3 === 0 }));

async function trained(spec, classes = 2) {
  const { files, model } = await train(toCsv(dated(people(600, 1, classes))), { ...PEOPLE, ...spec });
  return { model, loaded: loadModel(folderWith(files)) };
}

describe.each([
  ["plain steps", PLAIN_STEPS, { numeric: ["x", "x2", "nSine"], categorical: ["city", "grade"] }],
  ["SQL steps", SQL_STEPS, { numeric: ["ratio", "x2"], categorical: ["short", "grade"] }],
])("with %s", (_, steps, features) => {
  test.each([
    ["a binomial model", { model: { logisticRegression: { threshold: 0.4 } } }, 2],
    ["a multinomial model", {}, 3],
    ["a tree", { model: { decisionTree: { maxDepth: 7 } } }, 3],
    ["a forest", { model: { randomForest: { numTrees: 7 } } }, 2],
    ["a regression forest", { label: "id", model: { randomForest: { task: "regression" } } }, 2],
  ])(
    "%s gives the very numbers of keelfit predict, for values and for text, singly and in batches",
    async (_, spec, classes) => {
      const { model, loaded } = await trained({ steps, features, ...spec }, classes);
      const rows = dated(people(80, 2));
      for (const [at, odd] of [{ x: null }, { city: "Atlantis" }, { grade: 9 }, { n: null }, { x: 1e7 }].entries()) {
        Object.assign(rows[10 + at], odd);
      }
      const expected = await predict(model, toCsv(rows));
      const written = (predictions) => predictions.map((found) => asCsv(found, loaded.labels));
      for (const given of [rows, readTable(toCsv(rows)), rows.map((row) => ({ ...row, day: new Date(row.day) }))]) {
        expect(written(await Promise.all(given.map((row) => loaded.predict(row))))).toEqual(expected.rows);
        const { predictions, warnings } = await loaded.predictAll(given);
        expect([written(predictions), warnings]).toEqual([expected.rows, expected.report.warnings]);
      }
    },
  );
});

test("a prediction has the label's own type, and names match in any case", async () => {
  const row = { X: 5, " n ": 4n, City: " Oslo ", GRADE: "3.0" };
  for (const [no, yes, expected] of [
    [0, 1, 1],
    ["FALSE", "TRUE", true],
    ["no", "Yes", "Yes"],
  ]) {
    const { files } = await train(toCsv(people(200).map((known) => ({ ...known, y: known.y ? yes : no }))), PEOPLE);
    const { prediction, probability, probabilities, warnings } = await loadModel(folderWith(files)).predict(row);
    expect([prediction, warnings, probabilities]).toEqual([
      expected,
      [],
      { [no]: 1 - probability, [yes]: probability },
    ]);
  }
});

test("a row that is scored in doubt, or not at all, says why", async () => {
  const { loaded } = await trained({});
  const [row] = people(1);
  expect((await loaded.predict({ ...row, city: "Atlantis" })).warnings).toEqual([
    expect.stringContaining("unseen in training (city: 1)"),
  ]);
  for (const x of [null, undefined, Number.NaN, "", "NA"]) {
    expect(await loaded.predict({ ...row, x })).toMatchObject({
      prediction: null,
      warnings: [expect.stringContaining("null feature (x: 1)")],
    });
  }
  expect(await loaded.predictAll([])).toEqual({ predictions: [], warnings: [] });
});

test.each([
  [
    ({ grade, ...row }) => ({ ...row, grades: 1 }),
    'Row 2 has no column "grade", which the model reads. Is it "grades"?',
  ],
  [(row) => ({ ...row, x: "1,5" }), 'Row 2, column "x": "1,5" is not a finite number.'],
  [(row) => ({ ...row, x: Infinity }), 'Row 2, column "x": "Infinity" is not a finite number.'],
  [(row) => ({ ...row, city: ["Oslo"] }), 'Row 2, column "city" holds no single value.'],
  [({ x, ...row }) => ({ ...row, X: 1, " x": 2 }), 'Row 2 has "X", " x". Keep one.'],
  [() => null, "Row 2 is not an object."],
])("a bad row is refused by its place (%#)", async (spoil, message) => {
  const [row] = people(1);
  await expect((await trained({})).loaded.predictAll([row, spoil(row)])).rejects.toMatchObject({
    code: "data",
    message: expect.stringContaining(message),
  });
});

test("an Arrow batch gives the same predictions as its rows", async () => {
  const { loaded } = await trained({});
  const rows = people(50, 3);
  const table = tableFromArrays(
    Object.fromEntries(Object.keys(rows[0]).map((name) => [name, rows.map((row) => row[name])])),
  );
  const expected = (await loaded.predictAll(rows)).predictions.map(({ prediction, probability }) => [
    BigInt(prediction),
    probability,
  ]);
  const predicted = async (bytes) =>
    tableFromIPC((await loaded.predictArrow(bytes)).arrow)
      .toArray()
      .map((row) => row.toArray());
  for (const form of ["stream", "file"]) expect(await predicted(tableToIPC(table, form))).toEqual(expected);
  expect(await predicted(tableToIPC(table.slice(0, 0)))).toEqual([]);
  await expect(predicted(tableToIPC(table.select(["x"])))).rejects.toThrow('0 columns named "n"');
  for (const bytes of [Buffer.from("x,n\n1,2\n"), Buffer.of(1), tableToIPC(table).slice(0, -200)]) {
    await expect(predicted(bytes)).rejects.toThrow("is not a readable Arrow file");
  }
});

test("a model's SQL is checked before it runs", async () => {
  const step = { kind: "derive", column: "n", sql: "(SELECT size FROM read_text('model.json'))", reads: [] };
  const folder = folderWith({ "model.json": JSON.stringify({ ...(await trained({})).model, steps: [step] }) });
  await expect(loadModel(folder).predict(people(1)[0])).rejects.toThrow("it uses a subquery");
});

test("scoring, by any learner, loads no trainer, solver, gRPC or Kubernetes code", () => {
  const hooks = `export function load(url, context, next) { process._rawDebug(url); return next(url, context); }`;
  const models = ["v1", "v2", "v4"].flatMap((version) =>
    readdirSync(join(FIXTURES, "models", version)).map((name) => join(FIXTURES, "models", version, name)),
  );
  const script = `
    import { register } from "node:module";
    register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hooks)}`)});
    const { loadModel } = await import("keelfit/model");
    const row = ${JSON.stringify(readTable(readFileSync(join(FIXTURES, "models/rows.csv"), "utf8"))[0])};
    for (const path of ${JSON.stringify(models)}) await loadModel(path).predict(row);`;
  const { status, stderr } = spawnSync(process.execPath, ["--input-type=module", "--eval", script], {
    encoding: "utf8",
  });
  const loaded = stderr.split("\n");
  expect([status, loaded.filter((url) => url.endsWith("/learners/learners.js")).length]).toEqual([0, 1]);
  expect(loaded.filter((url) => /\/solvers\/|trainer\.js|grpc|kubernetes/.test(url))).toEqual([]);
});
