/** What Keelfit writes reads back, row for row, in pandas, Polars and DuckDB. */
import { copyFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folderWith, predict, readTable, train } from "../support/jobs.ts";
import { PEOPLE, people, toCsv } from "../support/tables.ts";
import { python } from "./python.ts";

const NOTES = ["plain", 'say "hi"', "a,b", "line\nbreak", "Zürich"];
const rows = people(60).map((row) => ({ ...row, note: NOTES[row.id % 5] }));
const unscored = [0, 1, 17, 59];
const toScore = toCsv(rows.map((row) => (unscored.includes(row.id) ? { ...row, x: null } : row)));

function expectToReadBack(files: { path: string; columns: Record<string, unknown[]> }[]) {
  const near = (cell) => (typeof cell === "number" ? expect.closeTo(cell, 9) : cell);
  for (const [at, readings] of JSON.parse(python("read_back.py", ...files.map(({ path }) => path))).entries()) {
    const expected = Object.entries(files[at].columns).map(([name, cells]) => [name, cells.map(near)]);
    for (const [reader, columns] of Object.entries(readings)) {
      expect(columns, `${files[at].path} in ${reader}`).toEqual(Object.fromEntries(expected));
    }
  }
}

test("every prediction is in its row, with one column or several, in each format", async () => {
  const regression = { label: "id", features: PEOPLE.features, model: { linearRegression: {} } };
  const files = [];
  for (const [spec, keep] of [
    [regression, []],
    [PEOPLE, ["id", "note"]],
  ]) {
    const { model } = await train(toCsv(rows), spec);
    const set = ["data.partitionSize=1k"];
    const wide = (await predict(model, toScore, { keep: ["id", "note"], set })).rows;
    const names = Object.keys(wide[0]).slice(keep.length > 0 ? 0 : 2);
    const cellOf = (name: string, text: string) => (name === "note" ? text : text === "" ? null : Number(text));
    const columns = Object.fromEntries(names.map((name) => [name, wide.map((row) => cellOf(name, row[name]))]));
    expect([...columns.prediction.keys()].filter((row) => columns.prediction[row] === null)).toEqual(unscored);
    for (const format of ["csv", "parquet", "arrow"]) {
      const path = join(folderWith(), `${names.length}-columns.${format}`);
      copyFileSync((await predict(model, toScore, { keep, format, set })).path, path);
      files.push({ path, columns });
    }
  }
  expectToReadBack(files);
});

test("coefficients, importances and curves read back", async () => {
  const folder = folderWith();
  const data = toCsv(rows);
  const features = { numeric: ["x"], categorical: ["note"] };
  const outputs = {
    ...(await train(data, { features, model: { decisionTree: {} } })).files,
    ...(await train(data, { features })).files,
  };
  const tables = Object.entries(outputs).filter(([name]) => name.endsWith(".csv"));
  expect(tables).toHaveLength(4);
  expectToReadBack(
    tables.map(([name, text]) => {
      writeFileSync(join(folder, name), text);
      const table = readTable(text);
      const cellsOf = (column: string) =>
        table.map((row) => (column === "feature" ? row[column] : row[column] === "" ? null : Number(row[column])));
      return {
        path: join(folder, name),
        columns: Object.fromEntries(Object.keys(table[0]).map((column) => [column, cellsOf(column)])),
      };
    }),
  );
});
