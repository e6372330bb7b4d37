import { appendFileSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { listFiles } from "../../../engine/sources/files.ts";
import { openSource } from "../../../engine/sources/source.ts";
import { drawsFor } from "../../../engine/sources/split.ts";
import { withCluster } from "../../support/in-process.ts";
import { FIXTURES, folderWith, predict, train, trainIn } from "../../support/jobs.ts";
import { expectClose, sum } from "../../support/naive.ts";
import { PEOPLE, people, toCsv } from "../../support/tables.ts";

describe("files that other libraries wrote from one table", () => {
  const names = readdirSync(join(FIXTURES, "formats")).filter(
    (name) => name.includes(".") && !/^(write|table)\./.test(name),
  );
  const binary = names.filter((name) => !/csv|jsonl/.test(name));
  const read = (name: string) => readFileSync(join(FIXTURES, "formats", name));
  const spec = {
    steps: [
      { derive: { column: "hour", sql: "hour(time) + millisecond(time)" } },
      { fillNulls: { columns: ["town"], value: "none" } },
    ],
    features: { numeric: ["x", "price", "hour"], categorical: ["grade", "city", "town", "day"] },
    split: { train: 4, test: 1 },
    model: { logisticRegression: { regParam: 0.01 } },
  };
  const fitted = (name: string, data = {}) =>
    train({ "my [1]*.data": read(name) }, { ...spec, data: { paths: ["my [1]*.data"], ...data } });

  test.each(names.filter((name) => !/^pandas.(csv|jsonl)$/.test(name)))(
    "%s gives the same model and predictions as the CSV",
    async (name) => {
      const { files, model, coefficients } = await fitted("table.csv");
      expect((await fitted(name)).files["model.json"]).toBe(files["model.json"]);
      expectClose(
        Object.values((await fitted(name, { partitionSize: "0.7k" })).coefficients),
        Object.values(coefficients),
        1e-11,
      );
      const options = { keep: ["id", "city", "day"], set: ["data.partitionSize=1k"] };
      const { rows } = await predict(model, { data: read(name) }, options);
      expect(rows).toEqual((await predict(model, { data: read("table.csv") }, options)).rows);
      expect(rows[1].id).toBe(String(2n ** 60n + 1n));
    },
  );

  test.each(binary)("%s is refused when cut short", async (name) => {
    const bytes = read(name);
    await expect(train({ "data.csv": bytes.subarray(0, bytes.length - 101) }, spec)).rejects.toThrow(
      /data.csv is not a readable (Parquet|Arrow) file/,
    );
  });

  test.each(["pandas.csv", "pandas.jsonl", "spark-csv", "spark-json", "spark-parquet", "spark-by-town"])(
    "%s gives the same coefficients",
    async (name) => {
      // pandas writes True, and dates in JSON as times. A partitioned folder has its rows in another order.
      const steps = [...spec.steps, { derive: { column: "day", sql: "day::DATE" } }];
      const from = (path: string) =>
        trainIn(join(FIXTURES, "formats"), { ...spec, steps, split: null, data: { paths: [path] } });
      const [found, expected] = [await from(name), await from("table.csv")];
      expect([Object.keys(found.coefficients), found.report.warnings]).toEqual([
        Object.keys(expected.coefficients),
        expected.report.warnings,
      ]);
      expectClose(Object.values(found.coefficients), Object.values(expected.coefficients), 1e-11);
    },
  );

  test("formats can be mixed, and 3 is one level in all of them", async () => {
    const files = Object.fromEntries([...names, "table.csv"].map((name) => [`all/${name}`, read(name)]));
    const { model, report } = await train(files, { ...spec, data: { paths: ["all"] } });
    expect(report.rows.read).toBe(120 * (names.length + 1));
    expect(model.features.categorical[0].levels.sort()).toEqual(["1", "2", "3"]);
  });

  test.each(["polars.parquet", "polars.arrow", "table.csv"])("one large %s is cut into partitions", async (name) => {
    const files = await listFiles([name], join(FIXTURES, "formats"), "data", () => {});
    const { partitions } = await withCluster({}, (cluster) =>
      openSource(cluster, files, { partitionSize: "1k" }, "data"),
    );
    expect(partitions.length).toBeGreaterThan(3);
  });
});

describe("paths", () => {
  const root = folderWith({
    "d/b.csv": "",
    "d/a.csv": "",
    "d/sub/part-00000": "",
    "d/_SUCCESS": "",
    "d/.a.csv.crc": "",
    "d/README.md": "",
  });
  const list = async (...patterns: string[]) => {
    const warnings = [];
    return {
      names: (await listFiles(patterns, root, "spec.data", (text) => warnings.push(text))).map(({ name }) => name),
      warnings,
    };
  };

  test("a folder gives its data files in order, and says what it ignored", async () => {
    expect(await list("d")).toEqual({
      names: ["d/a.csv", "d/b.csv", "d/sub/part-00000"],
      warnings: [expect.stringContaining("d/README.md")],
    });
  });

  test("a file that several patterns match counts once, in its first place", async () => {
    expect((await list("d/b.csv", "**/*.csv", join(root, "d/s*"))).names).toEqual([
      "d/b.csv",
      "d/a.csv",
      "d/sub/part-00000",
    ]);
  });

  test.each([
    ["d/aa.csv", 'Did you mean "d/a.csv"?'],
    ["d/*.parquet", 'No file matches "d/*.parquet"'],
    ["d/a.csv/inner", "d/a.csv/inner"],
    ["https://host/key", "is a URL"],
  ])("%s is refused", (pattern, message) =>
    expect(list(pattern)).rejects.toMatchObject({ code: "data", message: expect.stringContaining(message) }),
  );

  test("a file that changes under a job fails it, by name", async () => {
    const folder = folderWith({ "data.csv": "x,y\n1,0\n" });
    const files = await listFiles(["data.csv"], folder, "data", () => {});
    appendFileSync(join(folder, "data.csv"), "2,1\n");
    await expect(withCluster({}, (cluster) => openSource(cluster, files, {}, "data"))).rejects.toThrow(
      "data.csv changed while the job was running",
    );
  });

  test("empty files are passed over, and a file that lacks a column is named", async () => {
    const files = { "1.csv": toCsv(people(50)), "2.csv": "", "3.csv": "id,x,n,city,grade,y\n" };
    const spec = { ...PEOPLE, data: { paths: ["*.csv"] } };
    expect((await train(files, spec)).report.rows.read).toBe(50);
    await expect(train({ ...files, "4.csv": "x,n,cty,grade,y\n1,1,Oslo,1,0\n" }, spec)).rejects.toThrow(
      '4.csv (spec.data) has no column "city". Did you mean "cty"?',
    );
  });
});

describe("join", () => {
  const rows = people(300);
  const towns = [
    { city: "Oslo", grade: 1, size: 7, coast: "yes" },
    { city: "Oslo", grade: 1, size: 8, coast: "no" },
    { city: "Oslo", grade: 2, size: 1.5, coast: "no" },
    { city: "Lima", grade: 1, size: 100, coast: "yes" },
    { city: "Lima", grade: 3, size: 4, coast: "no" },
    { city: null, grade: 2, size: 9, coast: "no" },
  ];
  const features = { numeric: ["x", "size"], categorical: ["coast"] };
  const files = { "data.csv": toCsv(rows), "t1.csv": toCsv(towns.slice(0, 3), ";"), "t2.csv": toCsv(towns.slice(3)) };
  const data = { partitionSize: "2k", join: { paths: ["t?.csv"], using: ["CITY", "grade"] } };

  test("is an inner join: unmatched rows go, with a warning, and repeated keys repeat rows", async () => {
    const matchesOf = (row) => towns.filter(({ city, grade }) => city === row.city && grade === row.grade);
    const joined = rows.flatMap((row) => matchesOf(row).map((town) => ({ ...row, ...town })));
    const { report, coefficients } = await train(files, { features, data });
    expect(report.rows).toMatchObject({ read: 300, train: joined.length });
    expect(report.warnings).toEqual([
      expect.stringContaining(`no match for ${rows.filter((row) => matchesOf(row).length === 0).length} rows`),
    ]);
    expectClose(
      Object.values(coefficients),
      Object.values((await train(toCsv(joined), { features })).coefficients),
      1e-11,
    );
  });

  test("serves testData too, where that lacks the joined columns", async () => {
    const { report } = await train(files, { features, data, testData: { paths: ["data.csv"] } });
    expect(report.test.confusionMatrix).toEqual(report.train.confusionMatrix);
  });

  test("in prediction keeps every row's place, and refuses repeated keys", async () => {
    const { model } = await train(files, { features, data });
    const options = (path) => ({
      keep: ["id", "coast"],
      set: [`data.join={paths: ["${path}"], using: [city, grade]}`],
    });
    const predicted = await predict(model, files, options("t2.csv"));
    expect(predicted.rows.map(({ id, coast, prediction }) => [id, coast, prediction !== ""])).toEqual(
      rows.map(({ id, city, grade }) => {
        const town = towns.slice(3).find((candidate) => candidate.city === city && candidate.grade === grade);
        return [String(id), town?.coast ?? "", town !== undefined];
      }),
    );
    await expect(predict(model, files, options("t1.csv"))).rejects.toThrow("The join table has 2 rows with the key");
  });

  test("refuses, at its first partition, a table that would not fit, and says how much would do", async () => {
    const keys = `city,size\n${Array.from({ length: 300_000 }, (_, key) => `${key},1\n`).join("")}broken`;
    const spec = {
      features: { numeric: ["size"] },
      data: {
        join: {
          paths: ["keys.csv"],
          using: ["city"],
          partitionSize: "64k",
          columns: { city: "string", size: "double" },
        },
      },
    };
    await expect(train({ ...files, "keys.csv": keys }, spec, { limit: 64 * 2 ** 20 })).rejects.toThrow(
      /join table keys.csv has about .* Raise cluster.executorMemory to \d/,
    );
  });

  test("refuses a column that both sides have", async () => {
    const spec = { features: { numeric: ["grade"] }, data: { join: { paths: ["t1.csv"], using: ["city"] } } };
    await expect(train(files, spec)).rejects.toThrow('Column "grade" is in both');
  });
});

describe("the split", () => {
  const rows = people(2000);
  const spec = { ...PEOPLE, split: { train: 6, validation: 3, test: 1, seed: 9 } };

  test("depends on a row's place alone, not on files, partitions or the rows that steps drop", async () => {
    const draw = drawsFor(9);
    const expected = rows.filter(({ id, n }) => draw(id) < 0.6 && n > 0);
    const files = { "a.csv": toCsv(rows.slice(0, 700)), "b.csv": toCsv(rows.slice(700)) };
    const split = await train(files, {
      ...spec,
      steps: [{ filter: { sql: "n > 0" } }],
      data: { paths: ["*.csv"], partitionSize: "5k" },
    });
    expectClose(
      Object.values(split.coefficients),
      Object.values((await train(toCsv(expected), PEOPLE)).coefficients),
      1e-11,
    );
  });

  test("draws are uniform, and unrelated across neighbouring places and seeds", () => {
    const count = 100_000;
    const series = (seed, from) => Array.from({ length: count }, (_, i) => drawsFor(seed)(from + i) - 0.5);
    const base = series(1, 0);
    expectClose([sum(base) / count, (12 * sum(base.map((value) => value ** 2))) / count], [0, 1], 0.01);
    for (const other of [series(1, 1), series(2, 0), series(1, 2 ** 32), series(1 + 2 ** 32, 0), series(-1, 0)]) {
      expectClose([(12 * sum(base.map((value, i) => value * other[i]))) / count], [0], 0.015);
    }
  });

  test("never changes between releases", () => {
    expect([0, 1, 2 ** 33].map(drawsFor(42))).toMatchInlineSnapshot(`
      [
        0.9329023105092347,
        0.8224737006239593,
        0.35372377187013626,
      ]
    `);
  });
});
