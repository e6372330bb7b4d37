import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Cursor } from "../../../../engine/sources/json/cursor.ts";
import { folderWith, train } from "../../../support/jobs.ts";
import { expectToSurviveMutations } from "../../../support/mutations.ts";
import { fixture, select, unpack } from "../../../support/packed.ts";

const ROWS = [
  ["1.5", 'é"}', "9223372036854775807"],
  [null, "b,]", "9007199254740993"],
  ["-2.0", null, "7"],
];

test.each(["columns", "index", "records", "split", "table"])("pandas' orient %s is read", async (orient) => {
  const { columns, rows } = await select({ "d.json": fixture(`pandas-${orient}.json`) });
  const first = orient === "table" ? 1 : 0;
  expect([columns.slice(first), rows.map((row) => row.slice(first))]).toEqual([["x", "c", "id"], ROWS]);
});

test("arrays are named as rows of CSV are", async () => {
  const files = { "d.json": fixture("pandas-values.json") };
  expect(await select(files)).toMatchObject({ columns: ["_c0", "_c1", "_c2"], rows: ROWS });
  expect((await select(files, { names: ["é", "b", "c"] })).columns).toEqual(["é", "b", "c"]);
  expect(await select({ d: '[["a","b"],[1,2]]' }, { header: true })).toMatchObject({
    columns: ["a", "b"],
    rows: [["1", "2"]],
  });
});

const records = [
  { a: 1, b: "x" },
  { a: 2, b: "y" },
];

test.each([
  ["indented", JSON.stringify(records, null, 2).replaceAll("\n", "\r\n")],
  ["with a byte-order mark", `\ufeff${JSON.stringify(records)}`],
  ["in UTF-16 and gzip", gzipSync(Buffer.from(`\ufeff${JSON.stringify(records)}`, "utf16le"))],
  ["with an array for each column", JSON.stringify({ a: [1, 2], b: ["x", "y"] })],
  ["indented, by columns", JSON.stringify({ a: { 0: 1, 1: 2 }, b: { 0: "x", 1: "y" } }, null, 1)],
  ["by columns, with a line end", `${JSON.stringify({ a: { 0: 1, 1: 2 }, b: { 0: "x", 1: "y" } })}\n`],
  ["that is JSON Lines after all", records.map((row) => JSON.stringify(row)).join("\n")],
  ["that is JSON Lines with CR line ends", records.map((row) => JSON.stringify(row)).join("\r")],
])("a document %s is read", async (_, content) => {
  for (const data of [{}, { format: "json" }]) {
    const { columns, rows } = await select({ d: content }, data);
    expect([columns, ...rows].join(" ")).toBe("a,b 1,x 2,y");
  }
});

test("an index that is not row numbers is a column", async () => {
  const byColumns = { a: { p: 1, q: 2 }, b: { p: "x", q: "y" } };
  for (const document of [byColumns, { p: records[0], q: records[1] }]) {
    const { columns, rows } = await select({ d: JSON.stringify(document) });
    expect([columns, ...rows].join(" ")).toBe("index,a,b p,1,x q,2,y");
  }
});

test.each(["columns", "index", "records"])("a line far longer than a record may be is read by %s", async (orient) => {
  const rows = Array.from({ length: 3000 }, (_, n) => ({ n, note: `${n}`.padEnd(800, 'ab"\\') }));
  const byKey = (name) => ({ ...rows.map((row) => row[name]) });
  const documents = { records: rows, index: { ...rows }, columns: { n: byKey("n"), note: byKey("note") } };
  const sql = "SELECT count(*), sum(n) FROM t WHERE starts_with(note, n::VARCHAR) AND length(note) = 800";
  expect((await select({ d: JSON.stringify(documents[orient]) }, {}, sql)).rows).toEqual([["3000", "4498500"]]);
});

test.each([
  ["d.json", '{"a":1,"b":"x"}'],
  ["d.json", '{"a":1,"items":[{"b":1},{"b":2}]}\n'],
  ["d.jsonl", '{"s":{"a":1},"t":{"a":2}}'],
])("%s of %s is one row of JSON Lines", async (name, content) => {
  expect((await select({ [name]: content }, {}, "SELECT count(*) FROM t")).rows).toEqual([["1"]]);
});

test.each([
  ['{"total":2,"rows":[{"a":1},{"a":2}]}', 'If "rows" holds the rows, save that array alone'],
  ['{\n "name": "x",\n "version": 2\n}', 'not a table: it is an object with the keys "name", "version"'],
  ['{"a":{"p":1,"q":2},"b":{"p":3,"q":4}}', "may name columns or rows"],
  ['{"2019":{"fr":1,"de":2},"2020":{"fr":3,"de":4}}', "may name columns or rows"],
  ['{"a":{"0":1,"1":2},"b":{"0":3,"2":4}}', '"a" and "b" differ in their length or keys, at record 2'],
  ['{"a":[1,2],"b":[3]}', "at record 2"],
  ['{"columns":["a","a"],"data":[[1,2]]}', 'two columns named "a"'],
  ['{"columns":["a","b"],"data":[[1,2],[3]]}', "d.json, record 2: the row has 1 value for 2 columns"],
  ["[1,2,3]", "an array of single values"],
  ['[["a","b"],["1","2"]]', "Set data.header"],
  ['[{"a":1},{"a":2}', "it ends where it should have"],
  ['[{"a":1}{"a":2}]', 'byte 9 should be "," or "]"'],
  ['[{"a":1}]\n[{"a":2}]', "goes on after its JSON document ends"],
  ['[\n{"a":1},\n{"a":2},\n{"a":tru}]', "d.json, record 3: the row is not one whole JSON object"],
  ['// exported\n{"a":1}\n{"a":2}', 'is JSON below "// exported"'],
  ["[]", "There are no rows in d.json"],
])("%s is refused", async (content, message) => {
  await expect(select({ "d.json": content })).rejects.toThrow(message);
});

test("a bad value is found by its record", async () => {
  const rows = [1, 2, "oops"].map((x) => ({ x, y: 1 }));
  const trained = train(JSON.stringify(rows, null, 2), { features: { numeric: ["x"] } });
  await expect(trained).rejects.toThrow('data.csv, record 3, column "x"');
});

test("the cursor gives each item as JSON.parse does, wherever its buffer ends", () => {
  const items = fc.array(fc.jsonValue({ stringUnit: fc.constantFrom(...'a"\\]}[{, é\n') }));
  fc.assert(
    fc.property(items, fc.integer({ min: 1, max: 9 }), fc.nat(2), (values, bufferBytes, indent) => {
      const text = Buffer.from(JSON.stringify(values, null, indent));
      const cursor = new Cursor({ path: `${folderWith({ d: text })}/d`, name: "d", size: text.length }, 0, bufferBytes);
      const found = Array.from(cursor.items(), () => JSON.parse(Buffer.from(cursor.value(), "latin1").toString()));
      expect(found).toEqual(JSON.parse(text.toString()));
    }),
  );
});

test.each(["columns", "index", "records", "split"])("mutated JSON by %s is read or refused", async (orient) => {
  await expectToSurviveMutations(fixture(`pandas-${orient}.json`), 30, (bytes) => unpack(bytes, { format: "json" }));
});
