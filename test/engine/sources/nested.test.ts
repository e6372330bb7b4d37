/** Structs, lists and Spark ML vectors, as features and in SQL. DuckDB writes the Parquet files. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { tableFromJSON, tableToIPC } from "apache-arrow";
import { describe, expect, test } from "vitest";
import { propose } from "../../../engine/explore/propose.ts";
import { LoadedModel } from "../../../engine/scoring/loaded-model.ts";
import { describeIn, folderWith, predict, sqlIn, train } from "../../support/jobs.ts";
import { expectClose } from "../../support/naive.ts";
import { below, seeded } from "../../support/random.ts";
import { people, toCsv } from "../../support/tables.ts";

const toLines = (rows) => rows.map((row) => `${JSON.stringify(row)}\n`).join("");

async function toParquet(rows): Promise<Buffer> {
  const folder = folderWith({ "a.jsonl": toLines(rows) });
  const duckdb = await (await DuckDBInstance.create()).connect();
  await duckdb.run(`COPY (FROM '${join(folder, "a.jsonl")}') TO '${join(folder, "a.parquet")}'`);
  return readFileSync(join(folder, "a.parquet"));
}

const flat = people(200);
const rows = flat.map(({ id, x, n, city, grade, y }) => ({
  id,
  s: { x, inner: { city } },
  v: [n, grade],
  tags: Array(n).fill(city === "Oslo" ? "a]" : "b"),
  y,
}));
const FORMS = { "a.jsonl": toLines(rows), "a.parquet": await toParquet(rows) };
const regParam = { logisticRegression: { regParam: 0.01 } };

describe.each(Object.keys(FORMS))("in %s", (name) => {
  const files = { [name]: FORMS[name] };
  const trainOn = (spec, data = {}) => train(files, { model: regParam, ...spec, data: { paths: [name], ...data } });
  const query = async (sql: string) => (await sqlIn(folderWith(files), sql, name)).rows;

  test("parts are features, by name, whole or pattern, and score from files and from memory", async () => {
    const expected = await train(toCsv(flat), {
      model: regParam,
      features: { numeric: ["x", "n", "grade"], categorical: ["city"] },
    });
    const { model } = await trainOn({ features: { numeric: ["S.x", "v"], categorical: ["s.inner.*"] } });
    expect(model.fitted).toEqual(expected.model.fitted);
    const scored = (await predict(expected.model, toCsv(flat))).rows;
    expect((await predict(model, files)).rows).toEqual(scored);
    const probabilities = scored.map(({ probability }) => Number(probability));
    const loaded = new LoadedModel(model);
    expect((await loaded.predictAll(rows)).predictions.map(({ probability }) => probability)).toEqual(probabilities);
    const { arrow } = await loaded.predictArrow(tableToIPC(tableFromJSON(rows.map(({ s, v }) => ({ s, v })))));
    const answer = await sqlIn(folderWith({ "a.arrows": arrow }), "SELECT probability FROM t", "a.arrows");
    expect(answer.rows.flat().map(Number)).toEqual(probabilities);
    expect((await trainOn({ features: { numeric: ["v*"] } })).model.features.numeric).toEqual(["v_0", "v_1"]);
    await expect(trainOn({ features: { numeric: ["*x"] } })).rejects.toThrow("No column is left");
  });

  test("SQL sees nested values, or their text where it can only take that", async () => {
    const sql = `SELECT s.x, "s.inner.city", v_1, len(tags), list_contains(tags, 'a]') FROM t`;
    expect(await query(sql)).toEqual(
      flat.map(({ x, city, grade, n }) => [x, city, grade, n, n > 0 && city === "Oslo"].map(String)),
    );
    const oslo = String(flat.filter(({ city, n }) => city === "Oslo" && n > 0).length);
    expect(await query("SELECT count(*) FROM t WHERE tags LIKE '%a%' AND len(v) = 2")).toEqual([[oslo]]);
    expect((await query("FROM t"))[0]).toHaveLength(5);
    const steps = [{ derive: { column: "count", sql: "len(tags) + s.x" } }];
    const { model } = await trainOn({ steps, features: { numeric: ["count"] } });
    const expected = await train(toCsv(flat), {
      model: regParam,
      steps: [{ derive: { column: "count", sql: "n + x" } }],
      features: { numeric: ["count"] },
    });
    expect(model.fitted).toEqual(expected.model.fitted);
    expect(await new LoadedModel(model).predict(rows[5])).toEqual(
      await new LoadedModel(expected.model).predict(flat[5]),
    );
  });

  test("a join table gives its parts too", async () => {
    const data = { join: { paths: [name], using: ["id"] } };
    const labels = toCsv(flat.map(({ id, y }) => ({ id, late: y })));
    const steps = [{ derive: { column: "count", sql: "len(tags)" } }];
    const spec = { model: regParam, steps, features: { numeric: ["v_1", "s.x", "count"] } };
    const joined = await train({ ...files, "data.csv": labels }, { ...spec, label: "late", data });
    expect(joined.coefficients).toEqual((await trainOn(spec)).coefficients);
  });

  test("a first manifest takes the parts, and leaves out a list of no one length", async () => {
    const { groups } = await describeIn(folderWith(files), name, {}, { isForProposal: true });
    const { spec, leftOut } = propose(groups[0].columns, { label: "y" });
    expect(spec.features).toEqual({ numeric: ["s.x", "v_0", "v_1"], categorical: ["s.inner.city"] });
    expect(leftOut.map((column) => column.name)).toEqual(["id", "tags"]);
  });
});

test("a list to score must have the length that training had, or be null", async () => {
  const { model } = await train({ "data.csv": FORMS["a.jsonl"] }, { features: { numeric: ["v"] } });
  const lists = [{ v: [1, 2] }, { v: null }, { v: [1, 2, 3] }];
  await expect(predict(model, toLines(lists))).rejects.toThrow('line 3: the row has 3 items, not 2, in column "v"');
  const { rows: scored } = await predict(model, toLines(lists), { set: ["data.badRows=skip"] });
  expect(scored.map(({ prediction }) => prediction !== "")).toEqual([true, false, false]);
  await expect(new LoadedModel(model).predictAll(lists)).rejects.toThrow('Row 3 has 3 items in column "v"');
});

test("a list that a step derives is text to later SQL, which is told", async () => {
  const steps = [
    { derive: { column: "words", sql: "string_split(city, ' ')" } },
    { derive: { column: "count", sql: "len(words)" } },
  ];
  const { report } = await train(toCsv(flat), { steps, features: { numeric: ["count"] } });
  expect(report.warnings).toEqual([expect.stringContaining("reads as text a list")]);
});

describe("sparse vectors", () => {
  const random = seeded(5);
  const vectorsOf = (size: number, count: number) =>
    Array.from({ length: count }, () => {
      const indices = [...new Set([below(random, 5), below(random, size), size - 1])].sort((a, b) => a - b);
      const values = indices.map(() => 1 + below(random, 3));
      return { y: Number(indices[0] < 2 !== random() < 0.2), v: { type: 0, size, indices, values } };
    });
  const model = { logisticRegression: { regParam: 0.1 } };

  test("train the model that LIBSVM rows do, at a width that columns could not have", async () => {
    const table = vectorsOf(30_000, 400);
    const libsvm = table.map(
      ({ y, v }) => `${y} ${v.indices.map((index, at) => `${index + 1}:${v.values[at]}`).join(" ")}\n`,
    );
    const expected = await train(libsvm.join(""), { label: "label", features: { numeric: ["f*"] }, model });
    const files = { "data.csv": await toParquet(table) };
    const trained = await train(files, { features: { numeric: ["v"] }, model }, { spills: true });
    expect(trained.model.fitted).toEqual(expected.model.fitted);
    expect((await predict(trained.model, files)).rows).toEqual((await predict(expected.model, libsvm.join(""))).rows);
  });

  test("mix with dense ones, nulls and other features", async () => {
    const table = vectorsOf(300, 200).map((row, at) => ({ ...row, x: at % 7 }));
    const dense = ({ size, indices, values }) =>
      Array.from({ length: size }, (_, index) => values[indices.indexOf(index)] ?? 0);
    const mixed = table.map((row, at) => ({
      ...row,
      v: at === 3 ? null : at % 2 ? row.v : { type: 1, values: dense(row.v) },
    }));
    const lists = table.map((row, at) => ({ ...row, v: at === 3 ? null : dense(row.v) }));
    for (const learner of [model, { decisionTree: {} }]) {
      const spec = { features: { numeric: ["x", "v"] }, model: learner };
      const [found, expected] = [await train(toLines(mixed), spec), await train(toLines(lists), spec)];
      expect(found.report.warnings[0]).toMatch(/^Left out 1 row/);
      const probabilities = async ({ model: fitted }, data) =>
        (await predict(fitted, toLines(data))).rows.map((row) => Number(row.probability));
      expectClose(await probabilities(found, mixed), await probabilities(expected, lists), 1e-5);
    }
  });

  test("keep their nulls for a tree, where a missing vector is null in every feature", async () => {
    const table = vectorsOf(300, 200).map(({ y, v }, at) => {
      const isGappy = at % 3 === 0 && y === 1;
      return { y, v: at % 10 === 0 ? null : { ...v, values: v.values.with(-1, isGappy ? Number.NaN : 1) } };
    });
    const columns = table.map(({ y, v }) => {
      const cellAt = (index) => v && String(v.values[v.indices.indexOf(index)] ?? 0).replace("NaN", "");
      return { y, ...Object.fromEntries(Array.from({ length: 300 }, (_, index) => [`v_${index}`, cellAt(index)])) };
    });
    const spec = (name) => ({ features: { numeric: [name], nulls: "keep" }, model: { gradientBoostedTrees: {} } });
    const files = { "data.csv": await toParquet(table) };
    const [found, expected] = [await train(files, spec("v")), await train(toCsv(columns), spec("v_*"))];
    expect([found.report.rows.train, found.model.fitted]).toEqual([200, expected.model.fitted]);
    expect((await predict(found.model, files)).rows).toEqual((await predict(expected.model, toCsv(columns))).rows);
  });

  test.each([[[2, 1]], [[1, 300]], [[1]]])("with the indices %j are refused by their line", async (indices) => {
    const table = [...vectorsOf(300, 20), { y: 1, v: { type: 0, size: 300, indices, values: [1, 2] } }];
    await expect(train(toLines(table), { features: { numeric: ["v"] }, model })).rejects.toThrow(
      "line 21: the row has a damaged vector",
    );
  });
});

test("JSON's quoted numbers are text, but still numbers where SQL or a feature needs them", async () => {
  const lines = toLines(flat.map(({ x, n, y }) => ({ x: String(x), n: String(n), day: "2024-01-31", y })));
  const sql = "SELECT typeof(n), typeof(day) FROM t LIMIT 1";
  expect((await sqlIn(folderWith({ a: lines }), sql, "a")).rows).toEqual([["VARCHAR", "DATE"]]);
  const spec = { steps: [{ derive: { column: "twice", sql: "2 * n" } }], features: { numeric: ["x", "twice"] } };
  const [found, expected] = [await train(lines, spec), await train(toCsv(flat), spec)];
  expect(found.coefficients).toEqual(expected.coefficients);
  expect((await predict(found.model, toCsv(flat))).rows).toEqual((await predict(expected.model, toCsv(flat))).rows);
});

test("JSON's text goes to JSON's functions as it was written, and quoted numbers are ordered as numbers", async () => {
  const lines = '{"id":1,"o":{"a":1},"l":[3,4.5],"n":"9"}\n{"id":2,"o":{"b":"x"},"l":[1],"n":"10"}\n';
  const query = async (sql: string) => (await sqlIn(folderWith({ a: lines }), sql, "a")).rows;
  expect(await query("SELECT o, json_exists(o, 'b'), l FROM t LIMIT 1")).toEqual([['{"a":1}', "false", "[3,4.5]"]]);
  expect(await query("SELECT max(n), max(l[1]), max(o.b) FROM t")).toEqual([["10", "3.0", "x"]]);
  const { columns } = await describeIn(folderWith({ a: lines }), "a");
  expect(columns.n).toMatchObject({ type: "string", readsAs: { type: "integer" } });
});

test("JSON keys that differ in case are one column, unless a row has both", async () => {
  const read = async (lines: string) => sqlIn(folderWith({ a: lines }), "FROM t", "a");
  expect((await read('{"t":1}\n{"T":2}\n')).rows).toEqual([["1"], ["2"]]);
  const { columns, rows: cells } = await read('{"t":1,"T":2,"7":3,"":4}\n{"T":5}\n');
  expect(columns.map(({ name }) => name)).toEqual(["t (1)", "T (2)", "7", "_c0"]);
  expect(cells).toEqual([[..."1234"], [null, "5", null, null]]);
});
