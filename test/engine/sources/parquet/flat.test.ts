/** Columns from their pages, against DuckDB's reading of them. test/interop has the files of other writers. */
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import fc from "fast-check";
import { compress } from "snappyjs";
import { expect, test } from "vitest";
import { decodeNumbers } from "../../../../engine/columns/coding.ts";
import { Workspace } from "../../../../engine/kernels/workspace.ts";
import { Resources } from "../../../../engine/passes/resources.ts";
import { readFlat } from "../../../../engine/sources/parquet/flat.ts";
import { footerOf } from "../../../../engine/sources/parquet/footer.ts";
import { parquet } from "../../../../engine/sources/parquet/format.ts";
import { folderWith } from "../../../support/jobs.ts";
import { expectToSurviveMutations } from "../../../support/mutations.ts";

const TIMES = Number(process.env.MUTATIONS ?? 1);
const resources = new Resources(folderWith());
const database = await (await DuckDBInstance.create()).connect();

const VALUES = {
  double: "n / 7",
  float: "(n / 8)::FLOAT",
  flag: "n % 2 = 0",
  small: "(n % 100 - 50)::TINYINT",
  whole: "(n - 500)::INTEGER",
  long: "(n - 500) * 12345678",
  day: "DATE '1960-01-01' + n::INTEGER",
  time: "make_timestamp((n - 500) * 1000003)",
  coarse: "make_timestamp(n * 1000)::TIMESTAMP_MS",
  fine: "make_timestamp_ns(1700000000000000000 + n * 1777)",
  text: "'é' || repeat('x', n % 20) || n % 50",
};
const REQUEST = Object.keys(VALUES).map((name) => ({ name, mayParse: true }));

async function written({ rows, distinct, nulls, options }) {
  const path = join(folderWith(), "a.parquet");
  const columns = Object.entries(VALUES).map(([name, sql]) => `${sql} AS ${name}`);
  const drawn = `CASE WHEN hash(i, 1) % 100 >= ${nulls} THEN (hash(i) % ${distinct})::BIGINT END`;
  await database.run(
    `COPY (SELECT ${columns} FROM (SELECT ${drawn} AS n FROM range(${rows}) t(i))) TO '${path}' (${options})`,
  );
  return path;
}

async function inspect(path: string, modified = 0) {
  return (await parquet.inspect({ path, name: "a", size: statSync(path).size, modified }, {}, 1 << 30, resources))
    .inspected;
}

/** SQL of any other form goes to DuckDB. */
function forDuckDb(inspected) {
  return {
    ...inspected,
    layout: { columns: inspected.layout.columns.map((own) => ({ ...own, sql: `(${own.sql})` })) },
  };
}

const summaryOf = ({ columns }) =>
  columns.map(({ column: { type, codes, values }, origin }) => [origin, type, codes?.join(), values.join()].join("|"));

test("any rows of any column are the very codes and values that DuckDB's give", { timeout: 60_000 * TIMES }, () =>
  fc.assert(
    fc.asyncProperty(
      fc.record({
        rows: fc.constantFrom(1, 300, 9000),
        distinct: fc.constantFrom(1, 40, 1500, 100_000),
        nulls: fc.constantFrom(0, 0, 10, 100),
        codec: fc.constantFrom("uncompressed", "snappy", "snappy", "gzip", "zstd", "brotli"),
        more: fc.constantFrom("ROW_GROUP_SIZE 2048", "DICTIONARY_SIZE_LIMIT 100000", "PARQUET_VERSION v2"),
        edges: fc.tuple(fc.constantFrom(0, 0, 0.3), fc.constantFrom(1, 1, 0.6)),
      }),
      async ({ codec, more, edges, ...shape }) => {
        const inspected = await inspect(await written({ ...shape, options: `COMPRESSION ${codec}, ${more}` }));
        const range = { start: Math.floor(edges[0] * shape.rows), end: Math.ceil(edges[1] * shape.rows) };
        const read = async (as) => summaryOf(await parquet.read(as, range, REQUEST, {}, resources));
        expect(await read(inspected)).toEqual(await read(forDuckDb(inspected)));
      },
    ),
    { numRuns: 40 * TIMES },
  ),
);

test.each(["snappy", "gzip", "zstd"])("every common type in %s is read without DuckDB", async (codec) => {
  const { file, layout } = await inspect(
    await written({ rows: 900, distinct: 40, nulls: 10, options: `COMPRESSION ${codec}` }),
  );
  const { groups, columns } = await footerOf(file);
  const parts = groups.map((group) => ({ group, rows: { start: 0, end: group.rows } }));
  for (const [at, field] of layout.columns.entries()) {
    expect(await readFlat(file.path, parts, field, columns[at]), field.name).toBeDefined();
  }
});

test.each([
  ["UTINYINT", 200],
  ["USMALLINT", 65480],
])("a %s that its writer stored with a sign is read without one", async (type, value) => {
  const path = join(folderWith(), "a.parquet");
  await database.run(`COPY (SELECT unnest([1, ${value}])::${type} AS n) TO '${path}' (COMPRESSION uncompressed)`);
  const bytes = readFileSync(path);
  bytes.writeInt32LE(-56, bytes.indexOf(Buffer.from(Int32Array.of(1, value).buffer)) + 4);
  writeFileSync(path, bytes);
  const request = [{ name: "n", mayParse: true }];
  const { columns } = await parquet.read(await inspect(path), { start: 0, end: 2 }, request, {}, resources);
  expect([...decodeNumbers(columns[0].column)]).toEqual([1, value]);
});

test("damaged pages give an error, or what DuckDB makes of them", { timeout: 60_000 * TIMES }, async () => {
  const path = await written({ rows: 400, distinct: 60, nulls: 10, options: "COMPRESSION snappy" });
  let [modified, compared] = [0, 0];
  await expectToSurviveMutations(readFileSync(path), 150, async (bytes) => {
    writeFileSync(path, bytes);
    const inspected = await inspect(path, ++modified);
    const request = inspected.columns.map((name) => ({ name, mayParse: true }));
    const read = async (as) => summaryOf(await parquet.read(as, { start: 0, end: 400 }, request, {}, resources));
    const [own, theirs] = [await read(inspected), await read(forDuckDb(inspected)).catch(() => undefined)];
    compared += Number(theirs !== undefined);
    if (theirs) expect(own).toEqual(theirs);
  });
  expect(compared).toBeGreaterThan(10);
});

test("Snappy's blocks are those that snappyjs packed, and no other length will do", () => {
  const workspace = new Workspace();
  const pieces = fc.array(fc.tuple(fc.uint8Array({ minLength: 1, maxLength: 300, size: "max" }), fc.nat(40)));
  fc.assert(
    fc.property(pieces, fc.constantFrom(3, 300), (given, longest) => {
      const plain = Buffer.concat(given.flatMap(([bytes, times]) => Array(times).fill(bytes.subarray(0, longest))));
      const packed = compress(plain);
      const [start, to] = [workspace.reset().copy(packed), workspace.reserve(plain.length + 64)];
      const unpack = (size: number, length: number) => workspace.kernels.fromSnappy(to, size, start, start + length);
      expect([unpack(plain.length + 1, packed.length), unpack(plain.length, packed.length - 1)]).toEqual([0, 0]);
      expect(unpack(plain.length, packed.length)).toBe(1);
      expect(workspace.bytes(to, plain.length).equals(plain)).toBe(true);
    }),
  );
});
