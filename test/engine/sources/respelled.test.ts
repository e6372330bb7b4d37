/** Rows to score that went through another tool, such as pandas' read_csv and to_csv. */
import { expect, test } from "vitest";
import { UNSEEN } from "../../../engine/examples/examples.ts";
import { LevelFinder } from "../../../engine/examples/levels.ts";
import { propose } from "../../../engine/explore/propose.ts";
import { LoadedModel } from "../../../engine/scoring/loaded-model.ts";
import { describeIn, evaluate, folderWith, predict, train } from "../../support/jobs.ts";
import { people, toCsv } from "../../support/tables.ts";

const rows = people(300).map(({ x, n, grade, y }) => ({
  x,
  pool: n === 0 ? "Gd" : "None",
  code: ["020", "060", "120"][grade - 1],
  size: ["3", "4", "5", "6", "big"][n],
  y,
}));
const emptied = rows.map((row) => ({
  ...row,
  pool: row.pool === "None" ? null : row.pool,
  code: Number(row.code),
  size: row.size === "big" ? "big" : `${row.size}.0`,
}));
const spec = {
  features: { numeric: ["x"], categorical: ["pool", "code", "size"] },
  model: { logisticRegression: { regParam: 0.01 } },
};

test.each([
  [["020", "A"], "20", 0],
  [["A", "3"], "3.0", 1],
  [["1.10", "x"], "1.1", 0],
  [["TRUE", "maybe"], "True", 0],
  [[" a "], "a", 0],
  [["2024-01-31", "never"], "2024-01-31 00:00:00", 0],
  [["020", "20.0"], "20", UNSEEN],
  [["020"], "0020", UNSEEN],
  [["1.1"], "1.10", UNSEEN],
  [["12345678901234567891"], "1.2345678901234567e+19", UNSEEN],
  [["a"], "A", UNSEEN],
])("among %j, %j is level %i", (levels, text, level) => expect(new LevelFinder(levels).find(text)).toBe(level));

test("they score as the originals do, from a file and in memory, with a word on the empty cells", async () => {
  const { model } = await train(toCsv(rows), spec);
  const { rows: scored, report } = await predict(model, toCsv(emptied));
  expect(scored).toEqual((await predict(model, toCsv(rows))).rows);
  expect(report.warnings).toEqual([expect.stringMatching(/^Took \d+ empty cells for a level .*pool/)]);
  const loaded = new LoadedModel(model);
  expect((await loaded.predictAll(emptied)).predictions).toEqual((await loaded.predictAll(rows)).predictions);
  expect((await evaluate(model, toCsv(emptied))).report.test).toEqual((await evaluate(model, toCsv(rows))).report.test);
});

test.each([null, "NA"])(
  "if training also had %s there, an empty cell is not guessed, and the column is blamed first",
  async (other) => {
    const { model } = await train(toCsv([...rows, { ...rows[0], pool: other }]), spec);
    const blame = /^Column "pool" is null in \d+ of 300 rows, so most cannot be scored.*keep_default_na/;
    const table = toCsv([{ ...emptied[0], x: "word" }, ...emptied.slice(1)]);
    expect((await predict(model, table, { set: ["data.badRows=skip"] })).report.warnings[0]).toMatch(blame);
    expect((await evaluate(model, toCsv(emptied))).report.warnings[0]).toMatch(blame);
    expect((await new LoadedModel(model).predictAll(emptied)).warnings[0]).toMatch(blame);
  },
);

test("a first manifest scores them as it does the originals", async () => {
  const { groups } = await describeIn(folderWith({ "a.csv": toCsv(rows) }), "a.csv", {}, { isForProposal: true });
  const { model } = await train(toCsv(rows), propose(groups[0].columns, { label: "y" }).spec);
  expect((await predict(model, toCsv(emptied))).rows).toEqual((await predict(model, toCsv(rows))).rows);
});

test("SQL that reads text warns when that has become numbers", async () => {
  const steps = [{ derive: { column: "first", sql: "code[1]" } }];
  const { model } = await train(toCsv(rows), { steps, features: { categorical: ["first"] } });
  expect((await predict(model, "code,y\n20.0,1\n")).report.warnings[0]).toMatch(/may have lost zeros .*code: 1/);
});

test("a date joins to the midnight that pandas made of it", async () => {
  const days = rows.map((row, at) => ({ ...row, day: `2024-01-${10 + (at % 2)} 00:00:00` }));
  const files = { "data.csv": toCsv(days), "days.csv": "day,heat\n2024-01-10,1\n2024-01-11,2\n" };
  const data = { join: { paths: ["days.csv"], using: ["day"] } };
  expect((await train(files, { data, features: { numeric: ["heat"] } })).report.rows.train).toBe(300);
});

test("in memory, dates show their order as they do in a file", async () => {
  const days = rows.map((row, at) => ({ ...row, day: `25/0${1 + (at % 9)}/2012` }));
  const steps = [{ derive: { column: "month", sql: "month(day)" } }];
  const loaded = new LoadedModel((await train(toCsv(days), { steps, features: { numeric: ["month"] } })).model);
  expect(await loaded.predict({ day: "25/07/2012" })).toEqual(await loaded.predict({ day: "2012-07-25" }));
  await expect(loaded.predict({ day: "05/07/2012" })).rejects.toThrow("is not a date");
});

test("blank lines that fill a partition are no nulls", async () => {
  const { model } = await train(toCsv(rows) + "\n".repeat(3000), { ...spec, data: { partitionSize: "1k" } });
  expect(model.inputs.find(({ name }) => name === "pool").nullLevel).toBe("None");
});
