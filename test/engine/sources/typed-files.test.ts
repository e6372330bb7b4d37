/** Parquet and Arrow: checksums, damage, and values that a double does not simply hold. test/interop has every type. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { expect, test } from "vitest";
import { propose } from "../../../engine/explore/propose.ts";
import { Resources } from "../../../engine/passes/resources.ts";
import { formatNamed } from "../../../engine/sources/formats.ts";
import { jsonLines } from "../../../engine/sources/lines/json.ts";
import { describeIn, FIXTURES, folderWith, predict, sqlIn, train } from "../../support/jobs.ts";
import { expectToSurviveMutations } from "../../support/mutations.ts";

const fixture = (name: string) => readFileSync(join(FIXTURES, "types", name));
const query = async (bytes: Buffer, sql: string) => (await sqlIn(folderWith({ a: bytes }), sql, "a")).rows;

test("a page that does not match its checksum is an error, if its column is used", async () => {
  const bytes = fixture("checksums.parquet");
  bytes[bytes.indexOf(Buffer.from(Float64Array.of(0.25, 0.5).buffer)) + 6] ^= 1;
  await expect(query(bytes, "SELECT x FROM t")).rejects.toThrow('a page of column "x" does not match its checksum');
  expect(await query(bytes, "SELECT sum(wide), max(wait) FROM t")).toEqual([["33.0", "0.011"]]);
});

test("a kept decimal has all its digits, and a named pandas index is no feature", async () => {
  const path = join(folderWith(), "a.parquet");
  const columns = "i * i * 997 AS obs, i % 7 AS x, i % 2 AS y, 12345678901234567.89::DECIMAL(20, 2) AS amount";
  const options = `KV_METADATA {pandas: '{"index_columns": ["obs"]}'}`;
  await (await (await DuckDBInstance.create()).connect()).run(
    `COPY (SELECT ${columns} FROM range(60) t(i)) TO '${path}' (${options})`,
  );
  const files = { "data.csv": readFileSync(path) };
  const { groups } = await describeIn(folderWith(files), "data.csv", {}, { isForProposal: true });
  const { spec } = propose(groups[0].columns, { label: "y" });
  expect(spec.features.numeric).toEqual(["x"]);
  const { rows } = await predict((await train(files, spec)).model, files, { keep: ["amount"] });
  expect(rows[0].amount).toBe("12345678901234567.89");
});

test("an Arrow stream's dictionary may grow, or be replaced", async () => {
  expect((await query(fixture("deltas.arrows"), "FROM t")).flat()).toEqual([..."bacayz"]);
});

test("Arrow streams that were put end to end are refused, and not cut short", async () => {
  const stream = fixture("deltas.arrows");
  await expect(query(Buffer.concat([stream, stream]), "FROM t")).rejects.toThrow("more bytes follow");
});

test.each([
  ["checksums.parquet", "parquet", 60],
  ["plain.arrow", "arrow", 400],
  ["deltas.arrows", "arrow", 200],
  ["nested JSON", "jsonl", 200],
])("a damaged %s gives rows or an error", async (name, formatName, count) => {
  const resources = new Resources(folderWith());
  const format = formatName === "jsonl" ? jsonLines : await formatNamed(formatName);
  const json = '{"x":1.5,"7":NaN,"s":{"a":[1,{"b":"\\n"}]},"id":12345678901234567890}\n'.repeat(3);
  let made = 0;
  await expectToSurviveMutations(formatName === "jsonl" ? Buffer.from(json) : fixture(name), count, async (bytes) => {
    const file = { path: join(resources.scratch, "file"), name, size: bytes.length, modified: made++ };
    writeFileSync(file.path, bytes);
    const { inspected, ranges } = await format.inspect(file, {}, 1 << 24, resources);
    const request = inspected.columns.map((column) => ({ name: column, mayParse: false }));
    for (const range of ranges) {
      const rows = await format.read(inspected, range, request, {}, resources);
      for (const { column } of rows.columns) expect((column.codes ?? column.values).length).toBe(rows.count);
    }
  });
});
