/** Leading filters spare the reading of Parquet's folders and row groups. DuckDB writes the files. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { describe, expect, test } from "vitest";
import { folderWith, trainIn } from "../../support/jobs.ts";
import { PEOPLE, people, toCsv } from "../../support/tables.ts";

const duckdb = await (await DuckDBInstance.create(":memory:", { threads: "1" })).connect();
const ROWS = 8 * 2048;

async function folderOf(select: string, options: string, name: string): Promise<string> {
  const folder = folderWith({ "all.csv": toCsv(people(ROWS)) });
  const from = `FROM '${join(folder, "all.csv")}'`;
  await duckdb.run(`COPY (SELECT *${select} ${from}) TO '${join(folder, name)}' (FORMAT parquet, ${options})`);
  return folder;
}

/** Writes over the pages of x in a file's first row group. */
async function damage(path: string): Promise<void> {
  const where = "WHERE row_group_id = 0 AND path_in_schema = 'x'";
  const found = await duckdb.runAndReadAll(`SELECT data_page_offset FROM parquet_metadata('${path}') ${where}`);
  const start = Number(found.getRows()[0][0]);
  writeFileSync(path, readFileSync(path).fill(255, start, start + 64));
}

function job(path: string, filters: string[], { isLeading = true, features = PEOPLE.features } = {}) {
  return {
    data: { paths: [path], partitionSize: "64k" },
    steps: [...(isLeading ? [] : [{ dropNulls: { columns: ["y"] } }]), ...filters.map((sql) => ({ filter: { sql } }))],
    features,
    split: { train: 3, test: 1, seed: 4 },
    model: { randomForest: { numTrees: 3 } },
  };
}

const outcomeOf = ({ model, report }) => [model.fitted, model.features, report.rows, report.test];

describe("a leading filter", () => {
  test("skips the row groups that it rules out, and every other row keeps its split and its bags", async () => {
    const folder = await folderOf("", "ROW_GROUP_SIZE 2048", "a.parquet");
    const filters = ["id >= 3000", "id // 2048 != 5"];
    const whole = await trainIn(folder, job("a.parquet", filters, { isLeading: false }));
    await damage(join(folder, "a.parquet"));
    await expect(trainIn(folder, job("a.parquet", filters, { isLeading: false }))).rejects.toThrow(/a\.parquet/);
    const screened = await trainIn(folder, job("a.parquet", filters), { executors: 3, deathRate: 0.1 });
    expect(outcomeOf(screened)).toEqual(outcomeOf(whole));
    expect(screened.report.rows.read).toBe(ROWS);
    expect(screened.files["report.html"]).toContain('"rows":3000');
  });

  test("skips folders, whose columns keep the type that all the folders give them", async () => {
    const select = ", ['01', '02', '03', 'none'][1 + id % 4] AS shop, 2020 + id % 2 AS year";
    const folder = await folderOf(select, "PARTITION_BY (year, shop)", "t");
    const features = { ...PEOPLE.features, categorical: ["city", "shop"] };
    const whole = await trainIn(folder, job("t", ["year = 2020"], { isLeading: false, features }));
    await damage(join(folder, "t/year=2021/shop=none/data_0.parquet"));
    const screened = await trainIn(folder, job("t", ["year = 2020"], { features }));
    expect(outcomeOf(screened)).toEqual(outcomeOf(whole));
    expect(screened.model.features.categorical[1].levels.toSorted()).toEqual(["01", "03"]);
  });

  test("that rules out every row is refused as any other is", async () => {
    const folder = await folderOf("", "ROW_GROUP_SIZE 2048", "a.parquet");
    await expect(trainIn(folder, job("a.parquet", ["id < 0"]))).rejects.toThrow(/The training set is empty: of 16,384/);
  });
});
