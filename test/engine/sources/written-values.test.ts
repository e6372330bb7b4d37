/** Numbers and dates as people write them: text to SQL, and what they show where they are used as that. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { LoadedModel } from "../../../engine/scoring/loaded-model.ts";
import { parseAmount } from "../../../engine/sources/cells.ts";
import { describeIn, folderWith, keelfit, predict, sqlIn, train } from "../../support/jobs.ts";
import { people, toCsv } from "../../support/tables.ts";

const dollars = (value: number) => `$${Math.abs(value).toLocaleString("en-US", { minimumFractionDigits: 2 })}`;
const plain = people(200).map(({ id, x, n, y }) => ({ rate: (id % 50) + 0.25, cost: Math.round(x * 2e5) / 100, n, y }));
const written = plain.map((row) => ({
  ...row,
  rate: `${row.rate}%`,
  cost: row.cost < 0 ? `(${dollars(row.cost)})` : dollars(row.cost),
}));
const numeric = { features: { numeric: ["rate", "cost"] } };
const query = async (csv: string, sql: string, options = {}) =>
  sqlIn(folderWith({ "a.csv": csv }), sql, "a.csv", options);

describe("amounts", () => {
  test.each([
    ["8.90%", ".", 8.9],
    ["-8,9 %", ",", -8.9],
    ["$1,200", "unsure", 1200],
    ["$3.459", "unsure", 3.459],
    ["(45.10)", ".", -45.1],
    ["($45.10)", ".", -45.1],
    ["$(1,045.10)", ".", -1045.1],
    ["-$5", ".", -5],
    ["$-5", ".", -5],
    ["US$ 5", ".", 5],
    ["1.200,50 €", "unsure", 1200.5],
    ["€1.200", ",", 1200],
    ["1.234,56 €", ".", 1234.56],
    ["$ -", ".", 0],
    ...["€1.200", "1,200 €", "8,125%", "$5%", "(5", "(-5)", "--5%", "$", "%", "5$5", "(555) 123", "5 kg"].map(
      (text) => [text, "unsure", Number.NaN],
    ),
  ])("%s with the mark %s is %s", (text, mark, value) => expect(parseAmount(text, mark)).toBe(value));

  test("whatever Intl writes as money or a percentage reads back", () => {
    const places = [
      ["en-US", "USD", "."],
      ["en-GB", "GBP", "."],
      ["de-DE", "EUR", ","],
      ["fr-FR", "EUR", ","],
      ["pt-BR", "BRL", ","],
    ];
    const styles = fc.constantFrom(
      { style: "currency" },
      { style: "currency", currencySign: "accounting" },
      { style: "unit", unit: "percent" },
    );
    fc.assert(
      fc.property(fc.integer(), fc.constantFrom(...places), styles, (cents, [locale, currency, mark], style) => {
        expect(parseAmount(new Intl.NumberFormat(locale, { currency, ...style }).format(cents / 100), mark)).toBe(
          cents / 100,
        );
      }),
    );
  });

  test("as features and as a label they train and score as plain numbers do", async () => {
    const { model, files } = await train(toCsv(written), numeric);
    expect(files["model.json"]).toBe((await train(toCsv(plain), numeric)).files["model.json"]);
    expect((await predict(model, toCsv(written))).rows).toEqual((await predict(model, toCsv(plain))).rows);
    expect(await new LoadedModel(model).predict(written[3])).toEqual(await new LoadedModel(model).predict(plain[3]));
    const regression = { label: "rate", features: { numeric: ["n"] }, model: { linearRegression: {} } };
    expect((await train(toCsv(written), regression)).coefficients).toEqual(
      (await train(toCsv(plain), regression)).coefficients,
    );
  });

  test("SQL sees the text, even of a column that is a numeric feature too", async () => {
    expect((await query(toCsv(written), "SELECT rate, typeof(cost) FROM t LIMIT 1")).rows).toEqual([
      ["0.25%", "VARCHAR"],
    ]);
    const stepsOf = (sql: string) => [
      { derive: { column: "big", sql } },
      { fillNulls: { columns: ["rate"], strategy: "mean" } },
    ];
    const features = { numeric: ["rate", "big"] };
    const expected = await train(toCsv(plain), { features, steps: stepsOf("rate > 20") });
    for (const sql of ["replace(rate, '%', '')::DOUBLE > 20", "rate > 20"]) {
      const { model, coefficients } = await train(toCsv(written), { features, steps: stepsOf(sql) });
      expect(coefficients).toEqual(expected.coefficients);
      expect((await predict(model, toCsv(written))).rows).toEqual((await predict(expected.model, toCsv(plain))).rows);
    }
    expect((await query(toCsv(written), "SELECT max(rate) FROM t", { columns: { rate: "double" } })).rows).toEqual([
      ["49.25"],
    ]);
    await expect(
      train(toCsv(written), { features: { numeric: ["big"] }, steps: stepsOf("cost > 20").slice(0, 1) }),
    ).rejects.toThrow(/amounts such as .* under data.columns/);
  });

  test("a point before three digits needs decimalSeparator, unless other amounts show what it is", async () => {
    const csv = "n,price\n1,950 €\n2,2.530 €\n";
    const sum = async (text: string, more = {}) =>
      (await query(text, "SELECT sum(price) FROM t", { columns: { price: "double" }, ...more })).rows;
    await expect(sum(csv)).rejects.toThrow('"2.530 €", whose mark may set off thousands or a fraction');
    expect(await sum(csv, { decimalSeparator: "," })).toEqual([["3480.0"]]);
    expect(await sum(`${csv}3,0.47 €\n`)).toEqual([["953.0"]]);
  });

  test("a pair in brackets is no sign of a decimal comma", async () => {
    expect((await query('at,w\n"(3,4)",1.250\n"(0,1)",1.750\n', "SELECT sum(w) FROM t")).rows).toEqual([["3.0"]]);
  });

  test("two currencies in a column are refused, and plain numbers among percentages get a warning", async () => {
    const withFirst = (change) => toCsv([{ ...written[0], ...change }, ...written.slice(1)]);
    await expect(train(withFirst({ cost: "€5" }), numeric)).rejects.toThrow('"cost" holds numbers in different units');
    expect((await train(withFirst({ rate: 0.05 }), numeric)).report.warnings).toEqual([
      expect.stringContaining("5% is read as 5"),
    ]);
  });
});

describe("two-digit years", () => {
  const csv = "day,y\n1/31/11,1\n2/1/69,0\n12/25/68 1:30 PM,1\n";

  test("are text until they are declared, and then say how they were read", async () => {
    expect((await describeIn(folderWith({ "a.csv": csv }), "a.csv")).columns.day.type).toBe("string");
    const { rows, warnings } = await query(csv, "SELECT day FROM t", { columns: { day: "timestamp" } });
    expect(rows.flat()).toEqual(["2011-01-31 00:00:00", "1969-02-01 00:00:00", "2068-12-25 13:30:00"]);
    expect(warnings).toEqual([expect.stringContaining('1969 to 2068: "1/31/11" as 2011-01-31')]);
    await expect(train(csv, { features: { numeric: ["day"] } })).rejects.toThrow("Make it a date under data.columns");
  });

  test("need dateOrder if no row shows it", async () => {
    const columns = { day: "date" };
    await expect(query("day,y\n1/2/11,1\n", "FROM t", { columns })).rejects.toThrow("Set data.dateOrder");
    const { rows } = await query("day,y\n1/2/11,1\n31-Jan-11,1\n31.01.11,1\n", "SELECT day FROM t", {
      columns,
      dateOrder: "dmy",
    });
    expect(rows.flat()).toEqual(["2011-02-01", "2011-01-31", "2011-01-31"]);
  });
});

test("with no manifest they are numbers and dates, and the saved manifest runs from its own folder", async () => {
  const table = written.map((row, at) => ({
    ...row,
    "opened.on": `${1 + (at % 12)}/${1 + (at % 28)}/${10 + (at % 3)}`,
    "a.b": at % 3,
  }));
  const cwd = folderWith({ "a.csv": toCsv(table), "b.csv": toCsv(table.slice(0, 50)) });
  const sets = [
    "model={gradientBoostedTrees: {maxIter: 2}}",
    "split=null",
    "testData.paths=[b.csv]",
    "data.columns.a.b=string",
  ];
  const first = await keelfit(
    ["train", "a.csv", "--label", "rate", "--out", "m", "--max-cores", "1", ...sets.flatMap((set) => ["--set", set])],
    { cwd },
  );
  expect(first.status, first.stderr).toBe(0);
  expect(parse(readFileSync(join(cwd, "m/job.yaml"), "utf8")).spec).toMatchObject({
    data: { columns: { rate: "double", cost: "double", "opened.on": "date", "a.b": "string" }, dateOrder: "mdy" },
    features: {
      numeric: ["cost", "n", "y", "opened.on_year", "opened.on_epoch"],
      categorical: ["opened.on_month", "opened.on_dayofweek", "a.b"],
    },
    model: { gradientBoostedTrees: { task: "regression", maxIter: 2 } },
  });
  expect((await keelfit(["train", "m/job.yaml", "--out", "again"], { cwd })).status).toBe(0);
  const [model, again] = ["m", "again"].map((folder) => readFileSync(join(cwd, folder, "model.json"), "utf8"));
  expect(again).toBe(model);
  const empty = Object.fromEntries(Object.keys(table[0]).map((name) => [name, null]));
  expect((await new LoadedModel(JSON.parse(model)).predict(empty)).prediction).toBeTypeOf("number");
});
