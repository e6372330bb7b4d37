import { readFileSync } from "node:fs";
import { DuckDBInstance } from "@duckdb/node-api";
import { tableFromIPC } from "apache-arrow";
import { expect, test } from "vitest";
import { predict, train } from "../../support/jobs.ts";
import { PEOPLE, people, toCsv } from "../../support/tables.ts";

const rows = people(300).map((row) => ({ ...row, y: row.y === 1 ? "TRUE" : "FALSE" }));
const steps = [{ standardize: { column: "x" } }];
const trained = () => train(toCsv(rows), { ...PEOPLE, steps });

test("every row keeps its place across partitions, with kept columns as written and the label's own spelling", async () => {
  const table = rows.map(({ y, ...row }) => ({ ...row, x: row.id === 5 ? "NA" : row.x.toFixed(5), zip: `0${row.id}` }));
  const options = { keep: ["ZIP", "x"], set: ["data.partitionSize=1k"], shape: { executors: 3 } };
  const { rows: predicted, report } = await predict((await trained()).model, toCsv(table), options);
  expect(Object.keys(predicted[0])).toEqual(["ZIP", "x", "prediction", "probability"]);
  expect(predicted.map(({ ZIP, x }) => [ZIP, x])).toEqual(table.map(({ zip, x }) => [zip, x]));
  expect(new Set(predicted.map(({ prediction }) => prediction))).toEqual(new Set(["TRUE", "FALSE", ""]));
  expect(predicted[5]).toMatchObject({ prediction: "", probability: "" });
  expect(report.rows).toEqual({ read: 300, scored: 299 });
});

test("under badRows: skip, bad rows keep their places too", async () => {
  const csv = "id,x,n,city,grade\n1,0,1,Oslo,1\n2,short\n3,word,1,Oslo,1\n4,0,1,Oslo,unknown\n";
  const { rows: predicted, report } = await predict((await trained()).model, csv, {
    keep: ["id"],
    set: ["data.badRows=skip"],
  });
  expect(predicted.map(({ id, prediction }) => [id, prediction !== ""])).toEqual([
    ["1", true],
    ["", false],
    ["3", false],
    ["4", true],
  ]);
  expect(report.warnings).toEqual([
    expect.stringContaining("malformed"),
    expect.stringContaining("(x: 1)"),
    expect.stringContaining("(grade: 1)"),
  ]);
});

test("files are read with the options that the training data had", async () => {
  const { model } = await train(toCsv(rows, "~"), { ...PEOPLE, data: { delimiter: "~", nullValues: ["-"] } });
  expect((await predict(model, "x~n~city~grade\n0~1~-~1\n0~1~Oslo~1\n")).report.rows).toEqual({ read: 2, scored: 1 });
});

test("Parquet and Arrow outputs hold the same values, with types", async () => {
  const { model } = await trained();
  const table = rows.map((row) => ({
    ...row,
    x: row.id === 5 ? null : row.x,
    'da"y': "2024-02-29",
    at: "2024-02-29 10:00:00",
  }));
  const write = (format) =>
    predict(model, toCsv(table), { format, keep: ["id", "x", "city", 'da"y', "at"], set: ["data.partitionSize=3k"] });
  const expected = (await write("csv")).rows.map(({ prediction, probability }, i) => [
    BigInt(i),
    table[i].x,
    table[i].city,
    Date.UTC(2024, 1, 29),
    Date.UTC(2024, 1, 29, 10),
    prediction ? prediction === "TRUE" : null,
    probability ? Number(probability) : null,
  ]);
  const plain = (cells) => [...cells].map((cell) => (cell instanceof Date ? cell.getTime() : cell));

  const arrow = tableFromIPC(readFileSync((await write("arrow")).path));
  expect(arrow.toArray().map((row) => plain(row.toArray()))).toEqual(expected);
  const connection = await (await DuckDBInstance.create()).connect();
  const parquet = await connection.runAndReadAll("FROM read_parquet($1)", [(await write("parquet")).path]);
  expect(parquet.getRowsJS().map(plain)).toEqual(expected);
  expect(parquet.columnNames()).toEqual(arrow.schema.fields.map(({ name }) => name));
});

test("text that a spreadsheet would run stays text in every CSV output, and negative numbers stay numbers", async () => {
  const table = rows.map((row) => ({
    "=x": row.x,
    note: ["=1+1", "@SUM(A1)", "-2", "+a,b"][row.id % 4],
    y: row.y === "TRUE" ? "=yes()" : "-1",
  }));
  const { model, coefficients } = await train(toCsv(table), { features: { numeric: ["=x"] } });
  expect(Object.keys(coefficients)).toEqual(["(intercept)", "'=x"]);
  const { rows: predicted } = await predict(model, toCsv(table), { keep: ["note"] });
  expect(predicted.slice(0, 4).map(({ note }) => note)).toEqual(["'=1+1", "'@SUM(A1)", "-2", "'+a,b"]);
  expect(new Set(predicted.map(({ prediction }) => prediction))).toEqual(new Set(["'=yes()", "-1"]));
});
