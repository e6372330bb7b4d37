import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { describe, expect, test } from "vitest";
import { folderWith, look } from "../../support/jobs.ts";
import { expectClose } from "../../support/naive.ts";
import { people, toCsv } from "../../support/tables.ts";

const rows = people(3000).map((row) => ({
  ...row,
  x: row.id % 11 === 0 ? null : row.x,
  day: `2024-01-${10 + (row.id % 9)}`,
}));
const files = { "data.csv": toCsv(rows) };
const data = { paths: ["data.csv"], partitionSize: "8k" };

describe("describe", () => {
  test("agrees with DuckDB reading the file itself, by group and under a filter, at any cluster size", async () => {
    const job = { kind: "describe", data, by: "CITY", where: "n > 0" };
    const report = await look(files, job);
    expect(await look(files, job, { executors: 4, seed: 3, duplicateRate: 0.2 })).toEqual(report);
    const duckdb = await (await DuckDBInstance.create()).connect();
    const figures =
      "count(*), count(x), count(*) - count(x), avg(x), stddev(x), min(x), max(x), count(DISTINCT x), mode(y)";
    const query = `SELECT city, ${figures} FROM '${join(folderWith(files), "data.csv")}' WHERE n > 0 GROUP BY 1 ORDER BY 1`;
    const expected = (await duckdb.runAndReadAll(query)).getRows();
    expect(report.groups.map(({ value }) => value)).toEqual(expected.map(([city]) => city));
    for (const [at, { rows: count, columns }] of report.groups.entries()) {
      const [x, y] = ["x", "y"].map((name) => columns.find((column) => column.name === name));
      expectClose(
        [count, x.count, x.nulls, x.mean, x.deviation, x.min, x.max, x.distinct, Number(y.top[0].value)],
        expected[at].slice(1).map(Number),
        1e-12,
      );
      expect(columns.at(-1)).toMatchObject({
        type: "date",
        min: "2024-01-10",
        max: "2024-01-18",
        mean: null,
        distinct: 9,
      });
    }
  });

  test("estimates the distinct values of a column that has very many, and says so", async () => {
    const many = toCsv(Array.from({ length: 120_000 }, (_, row) => ({ number: row >> 1, text: `k${row}` })));
    const { columns } = (
      await look({ "data.csv": many }, { kind: "describe", data: { ...data, partitionSize: "200k" } })
    ).groups[0];
    expect(columns.map(({ estimated, top }) => [estimated, top])).toEqual([
      [true, []],
      [true, []],
    ]);
    expectClose([columns[0].distinct / 60_000, columns[1].distinct / 120_000], [1, 1], 0.05);
  });

  test.each([
    [{ by: "id" }, "has more than 100 values"],
    [{ by: "cty" }, 'Did you mean "city"?'],
    [{ where: "x >" }, "Bad SQL in --where"],
  ])("refuses %j", async (flags, message) => {
    await expect(look(files, { kind: "describe", data, ...flags })).rejects.toThrow(message);
  });
});

describe("sql", () => {
  const ask = (sql: string, limit = 100) =>
    look(
      { ...files, "towns.csv": "city;size\nOslo;0,7\nLima;10\n" },
      {
        kind: "sql",
        sql,
        limit,
        tables: [
          { name: "t", data },
          { name: "towns", data: { paths: ["towns.csv"] } },
        ],
      },
    );
  const inTowns = rows.filter(({ city }) => /Oslo|Lima/.test(city));

  test.each([
    ["SELECT count(*) FROM t;", [["3000"]]],
    ["SELECT count(*), max(size) FROM t JOIN towns USING (city) -- note", [[`${inTowns.length}`, "10.0"]]],
    ["SELECT count(*) FROM t NATURAL JOIN towns", [[`${inTowns.length}`]]],
    ["SELECT t.X, day + 1 FROM t WHERE id = 11", [[null, "2024-01-13"]]],
    ["SELECT b FROM towns AS renamed(a, b) ORDER BY 1", [["0.7"], ["10.0"]]],
    ["SELECT w FROM towns w LIMIT 1", [["{'city': Oslo, 'size': 0.7}"]]],
    ["SELECT id FROM t WHERE id < 0", []],
  ])("%s", async (sql, expected) => {
    expect((await ask(sql)).rows).toEqual(expected);
  });

  test("keeps the rows' order, and says when it leaves some out", async () => {
    expect(await ask("SELECT id FROM t", 2000)).toMatchObject({
      rows: rows.slice(0, 2000).map(({ id }) => [`${id}`]),
      truncated: true,
      warnings: [expect.stringContaining("--limit")],
    });
  });

  test.each([
    ["SELECT nothing FROM t", "nothing"],
    ["DROP TABLE t", "it must be a SELECT"],
    ["SELECT 1; SELECT 2", "one statement"],
    [`FROM read_text('${import.meta.filename}')`, "disabled by configuration"],
  ])("refuses %s", async (sql, message) => {
    await expect(ask(sql)).rejects.toMatchObject({ code: "usage", message: expect.stringContaining(message) });
  });
});
