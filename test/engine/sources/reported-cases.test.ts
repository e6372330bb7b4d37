/** The small inputs of ../shared/cases that concern types, names and nesting, each with its right value. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { propose } from "../../../engine/explore/propose.ts";
import {
  describeIn,
  describeWithSharedData,
  folderWith,
  keelfit,
  predict,
  SHARED,
  sqlIn,
  trainIn,
} from "../../support/jobs.ts";
import { expectClose } from "../../support/naive.ts";

const at = (...parts: string[]) => join(SHARED, "cases", ...parts);
const file = (...parts: string[]) => ({ [parts.at(-1)]: readFileSync(at(...parts)) });
const rowsOf = async (name: string, sql: string, path: string, options = {}) =>
  (await sqlIn(at(name), sql, path, options)).rows;
const trainOn = (name: string, path: string, spec = {}, data = {}) => {
  const given = spec.features ? {} : JSON.parse(readFileSync(at(name, "job.yaml"), "utf8")).spec;
  return trainIn(at(name), { ...given, ...spec, data: { paths: [path], ...data } });
};
const predictions = async (model, data) =>
  (await predict(model, data)).rows.map(({ prediction }) => Number(prediction));

describeWithSharedData("reported cases", () => {
  test("Polars' LZ4 frames read as its ZSTD ones do, and a wrong checksum is an error", async () => {
    const all = (path: string) => rowsOf("polars-lz4", "FROM t", path);
    expect(await all("lz4.arrow")).toEqual(await all("zstd.arrow"));
    expect((await all("five_lz4.arrow"))[0]).toEqual(["0.35", "63", "1"]);
    const bytes = readFileSync(at("polars-lz4", "lz4.arrow"));
    bytes[bytes.indexOf(Buffer.from("04224d18", "hex")) + 40] ^= 1;
    await expect(sqlIn(folderWith({ "a.arrow": bytes }), "FROM t", "a.arrow")).rejects.toThrow(/checksum/);
  });

  test("decimal ids stay exact in a join, in SQL and in kept columns", async () => {
    const join = { paths: ["decid_dim.parquet"], using: ["id"] };
    const { report } = await trainOn("decimal-ids", "decid.parquet", { features: { numeric: ["x", "z"] } }, { join });
    expect(report.rows.train).toBe(60);
    const { model } = await trainOn("decimal-ids", "decid.parquet", { features: { numeric: ["x"] } });
    const { rows } = await predict(model, file("decimal-ids", "decid.parquet"), { keep: ["id"] });
    expect(rows.map(({ id }) => id)).toEqual(rows.map((_, row) => String(1234567890123456700n + BigInt(row))));
    const sql = "SELECT count(*), max(id) - min(id) FROM t WHERE id > 1234567890123456749";
    expect(await rowsOf("decimal-ids", sql, "decid.parquet")).toEqual([["10", "9"]]);
  });

  test.each(["dec.feather", "dec.parquet"])("decimals of every width, in %s", async (path) => {
    const expected = ["1.5", "-2.25", "1234.56"].map((value) => Array(5).fill(value));
    expect(await rowsOf("arrow-decimals", "FROM t", path)).toEqual(expected);
  });

  test("32-bit floats are the numbers that were written", async () => {
    expect((await describeIn(at("float32"), "f32null.parquet", { nullValues: ["-999.9"] })).columns.t.nulls).toBe(10);
    expect(await rowsOf("float32", "SELECT count(*) FROM t WHERE dose <= 0.1", "f32cat.parquet")).toEqual([["14"]]);
    const { model } = await trainOn("float32", "f32cat.parquet", { features: { categorical: ["dose"] } });
    expect((await predict(model, file("float32", "f32cat.csv"))).report.warnings).toEqual([]);
  });

  test("vectors, arrays and structs train the model that flat columns do", async () => {
    const flat = await trainOn("nested", "flat.csv", { label: "label", features: { numeric: [..."abcdef"] } });
    expect(flat.report.train.areaUnderROC).toBeCloseTo(0.898, 3);
    const probabilities = async (model, path) =>
      (await predict(model, file("nested", path))).rows.map(({ probability }) => probability);
    const expected = await probabilities(flat.model, "flat.csv");
    for (const [path, name, part] of [
      ["vector.parquet", "features", "features_5"],
      ["array.parquet", "features", "features_5"],
      ["struct.parquet", "s", "s.f"],
    ]) {
      const { model } = await trainOn("nested", path, { label: "label", features: { numeric: [name] } });
      expect(model.fitted).toEqual(flat.model.fitted);
      expect(model.features.numeric.at(-1)).toBe(part);
      expect(await probabilities(model, path)).toEqual(expected);
    }
  });

  test("uneven lists are lists to SQL, and are refused as numbers", async () => {
    expect((await rowsOf("nested", "SELECT len(items) FROM t", "lists.parquet")).flat()).toEqual([..."2130"]);
    for (const name of ["items", "items_0"]) {
      await expect(trainOn("nested", "lists.parquet", { features: { numeric: [name] } })).rejects.toThrow(
        '"items" holds lists of different lengths (0, 1, 2, 3)',
      );
    }
  });

  test.each(["cut", "emb", "timedelta"])("%s.feather trains, and all its columns can be read", async (name) => {
    const { report } = await trainOn("arrow-unused-column", `${name}.feather`, { features: { numeric: ["x"] } });
    expect(report.rows.train).toBe(60);
    expect((await describeIn(at("arrow-unused-column"), `${name}.feather`)).rows.read).toBe(60);
  });

  test("parts that were written at different times agree", async () => {
    const added = await sqlIn(at("schema-drift"), "SELECT count(*), count(z) FROM t", "drift_add");
    expect(added.rows).toEqual([["60", "30"]]);
    expect(added.warnings).toEqual([expect.stringMatching(/"z" is missing, and so null, .*part-0.parquet/)]);
    expect((await trainOn("schema-drift", "bi", { features: { numeric: ["x"] } })).report.labels).toHaveLength(2);
    expect(await rowsOf("schema-drift", "FROM t", "dur")).toEqual([["90.0"], ["90.0"]]);
  });

  test("binary text, far dates and zones", async () => {
    expect(await rowsOf("parquet-text", "SELECT bin FROM t", "odd.parquet")).toEqual([["Zürich"]]);
    const [[last]] = await rowsOf("parquet-text", "SELECT valid_to FROM t", "scd.parquet");
    expect(last).toBe("9999-12-31 23:59:59.999999");
    const { rows, warnings } = await sqlIn(at("parquet-text"), "SELECT hour(ts) FROM t LIMIT 1", "tz.parquet");
    expect(rows).toEqual([["14"]]);
    const [, local] = /in UTC.* The local hour is (.*)\.$/.exec(warnings[0]);
    expect(await rowsOf("parquet-text", `SELECT DISTINCT ${local} FROM t`, "tz.parquet")).toEqual([["9"]]);
    const steps = [{ derive: { column: "hour", sql: local } }];
    const { model } = await trainOn("parquet-text", "tz.parquet", { steps, features: { categorical: ["hour"] } });
    expect(model.features.categorical[0].levels).toEqual(["9"]);
  });

  test("JSON's strings stay as written", async () => {
    expect((await rowsOf("jsonl-strings", "FROM t", "j.jsonl"))[0]).toEqual([
      "02134",
      "1e5",
      "1.10",
      "NA",
      "1.0",
      '{"a":1}',
    ]);
  });

  test("a spreadsheet's error is named, with its line and the remedy", async () => {
    const named = /line 2.*#DIV\/0!.*nullValues/;
    await expect(
      trainOn("one-bad-cell", "s.csv", { label: "churn", features: { numeric: ["income"] } }),
    ).rejects.toThrow(named);
    expect((await describeIn(at("one-bad-cell"), "s.csv")).warnings).toEqual([expect.stringMatching(named)]);
    const out = folderWith();
    const { status, stderr } = await keelfit([
      "train",
      at("one-bad-cell", "s.csv"),
      "--label",
      "churn",
      "--out",
      out,
      "--max-cores",
      "1",
    ]);
    expect([status, stderr]).toEqual([0, expect.stringMatching(named)]);
    expect(JSON.parse(readFileSync(join(out, "model.json"), "utf8")).features.numeric).toContain("income");
  });

  test.each(["d.csv", "d.parquet"])("infinities in %s are counted, and a step can mend them", async (path) => {
    expect((await describeIn(at("infinity"), path)).columns.ratio).toMatchObject({ count: 500, infinite: 18 });
    await expect(trainOn("infinity", path)).rejects.toThrow("least(ratio, 1000)");
    const steps = [{ derive: { column: "ratio", sql: "least(ratio, 1000)" } }];
    expect((await trainOn("infinity", path, { steps })).report.rows.train).toBe(500);
  });

  test("t and T are told apart by their spelling, and an exact name is no pattern", async () => {
    const spec = { label: "v", features: { numeric: ["*"] }, model: { linearRegression: {} } };
    const { model, files } = await trainOn("odd-names", "d.csv", spec);
    expect((await trainOn("odd-names", "d.parquet", spec)).files["model.json"]).toBe(files["model.json"]);
    const inOrder = await predictions(model, file("odd-names", "same-order.csv"));
    expectClose(inOrder, [-7.02, 34.15, -4.26], 0.3);
    expect(await predictions(model, file("odd-names", "reversed.csv"))).toEqual(inOrder);
    const both = await trainOn("odd-names", "d.csv", { ...spec, features: { numeric: ["T", "t"] } });
    expect(both.model.features.numeric).toEqual(["T (2)", "t (1)"]);
    expect((await trainOn("odd-names", "one-t.csv")).model.features.numeric).toEqual(["x*y"]);
  });

  test("levels that another tool spelled anew still score", async () => {
    const { model } = await trainOn("scoring-types", "train.csv");
    for (const path of ["float-plan.csv", "float-zip.csv", "int-bool.csv", "typed.parquet"]) {
      expectClose(await predictions(model, file("scoring-types", path)), [2120, 3010], 1);
    }
    const { rows, report } = await predict(model, file("scoring-types", "new-text.csv"));
    expectClose([Number(rows[0].prediction)], [2120], 1);
    expect(report.warnings).toEqual([expect.stringContaining("unseen in training (plan: 1)")]);
  });

  test.each(["plain.csv", "filtered.csv", "sampled.csv", "shuffled.csv", "named.csv", "sampled.parquet"])(
    "the index in %s is left out",
    async (path) => {
      const { groups } = await describeIn(at("index-leak"), path, {}, { isForProposal: true });
      const { spec, leftOut } = propose(groups[0].columns, { label: "y" });
      expect(leftOut).toEqual([{ name: expect.stringMatching(/_c0|customer_id|__index/), why: "an identifier" }]);
      const { report } = await trainIn(at("index-leak"), { ...spec, data: { paths: [path] } });
      expect(Math.abs(report.test.areaUnderROC - 0.5)).toBeLessThan(0.12);
    },
  );
});
