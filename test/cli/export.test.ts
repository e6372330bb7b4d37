/** The command, and DuckDB's SQL. test/exports has the other runtimes. */
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { exportModel } from "../../engine/export/export.ts";
import { folderWith, keelfit, predict, readTable, train } from "../support/jobs.ts";
import { PEOPLE, people, toCsv } from "../support/tables.ts";

const steps = [{ derive: { column: "initial", sql: "regexp_extract(city, '^[L-S]')" } }];
const spec = {
  steps,
  features: { ...PEOPLE.features, categorical: ["initial"] },
  model: { randomForest: { numTrees: 3 } },
};
const { model, files, report } = await train(toCsv(people(300)), spec);
const cwd = folderWith({ ...files, "metrics.json": JSON.stringify(report), "rows.csv": toCsv(people(50, 2)) });
const run = (line: string, ...more: string[]) => keelfit([...line.split(" "), ...more], { cwd });
const text = (name: string) => readFileSync(join(cwd, name), "utf8");
const duckdb = await (await DuckDBInstance.create()).connect();

test("the SQL gives what predict --explain starts with, from a table of any name", async () => {
  const table = 'a "table"; --';
  await run("export . --format sql --keep id --out sql/model.sql --table", table);
  await run("predict . rows.csv --keep id --explain --out explained.csv");
  await duckdb.run(`CREATE TABLE "a ""table""; --" AS FROM '${cwd}/rows.csv'`);
  const found = (await duckdb.runAndReadAll(`FROM (${text("sql/model.sql")})`)).getRowsJson();
  const expected = readTable(text("explained.csv"));
  expect(Object.keys(expected[0]).join()).toBe(
    "id,prediction,probability,margin,baseline,contribution_x,contribution_n,contribution_initial",
  );
  expect(found.map((row) => row.map(String))).toEqual(expected.map((row) => Object.values(row).slice(0, 3)));
});

test.each([
  ["sales.orders", '"sales"."orders"'],
  ['my-db."a.b"', '"my-db"."a.b"'],
  ["a b.c", '"a b.c"'],
])("the table %s is %s", async (table, spelled) => {
  expect((await exportModel(model, { format: "sql", table })).content).toContain(`FROM ${spelled}\n`);
});

test("DuckDB's SQL takes nested columns and long integers as a step did", async () => {
  const path = join(folderWith(), "data.parquet");
  const columns = "range(i % 4) AS items, {a: i % 3} AS s, (1::BIGINT << 60) + i AS id, i * 0.5::DOUBLE AS y";
  await duckdb.run(`COPY (SELECT ${columns} FROM range(40) r(i)) TO '${path}'; CREATE VIEW data AS FROM '${path}'`);
  const sqls = ["len(items) + s.a", "items LIKE '%1%'", "id % 7"];
  const steps = sqls.map((sql, at) => ({ derive: { column: `d${at}`, sql } }));
  const data = { "data.parquet": readFileSync(path) };
  const nested = await train(data, {
    data: { paths: ["data.parquet"] },
    steps,
    features: { numeric: ["d0", "d1", "d2"] },
    model: { linearRegression: {} },
  });
  const found = (await duckdb.runAndReadAll((await exportModel(nested.model, { format: "sql" })).content)).getRows();
  expect(found).toEqual(
    (await predict(nested.model, data)).rows.map(({ prediction }) => [expect.closeTo(Number(prediction), 10)]),
  );
  await expect(exportModel(nested.model, { format: "sql", dialect: "spark" })).rejects.toThrow(
    "Use the dialect duckdb",
  );
});

test("a step that fails on a row is null there, in predict and in SQL, even if the part that fails occurs twice", async () => {
  const squared = { steps: [{ derive: { column: "v", sql: "ln(x + 9) * ln(x + 9)" } }], features: { numeric: ["v"] } };
  const { model } = await train(toCsv(people(100)), squared);
  const { rows } = await predict(model, "x\n-10\n0\n");
  await duckdb.run("CREATE TABLE few AS SELECT unnest([-10, 0]) AS x");
  const found = await duckdb.runAndReadAll((await exportModel(model, { format: "sql", table: "few" })).content);
  expect([rows[0].probability, ...found.getColumns()[1]]).toEqual([
    "",
    null,
    expect.closeTo(Number(rows[1].probability), 12),
  ]);
});

test("a format that takes a step's column as an input prints its SQL, and says where it differs", async () => {
  const { stdout, stderr } = await run("export . --format lightgbm --out model.txt");
  expect(stdout).toContain(`initial = ${steps[0].derive.sql}`);
  expect(stderr).toMatch(/note: LightGBM scores every row.*"x"/);
});

test("MLflow's folder has the job's parameters and metrics", async () => {
  await run("export . --format mlflow --out served");
  const { metadata, signature } = parse(text("served/MLmodel"));
  expect(metadata).toMatchObject({
    parameters: { numTrees: 3, maxDepth: 5 },
    metrics: { train_accuracy: report.train.accuracy },
  });
  expect(JSON.parse(signature.inputs).map(({ name }) => name)).toEqual(["x", "n", "city"]);
});

test.each([
  [
    "--format sql --dialect postgres --out refused",
    /PostgreSQL cannot run the model's steps\[0\] \(derive\).*regexp_extract/,
  ],
  ["--format onnx --dialect spark --out refused", /--dialect is not for --format onnx/],
  ["--format sql --keep prediction --out refused", /two columns named "prediction"/],
  ["--format sql --out model.json", /take the place of a model/],
  ["--format onnx --out .", /is not a file/],
])("export %s is refused, and writes nothing", async (flags, message) => {
  expect(await run(`export . ${flags}`)).toMatchObject({
    status: 2,
    stdout: "",
    stderr: expect.stringMatching(message),
  });
  expect([existsSync(join(cwd, "refused")), text("model.json")]).toEqual([false, files["model.json"]]);
});
