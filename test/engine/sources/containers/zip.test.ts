import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { describeWithSharedData, FIXTURES, SHARED, train } from "../../../support/jobs.ts";
import { expectToSurviveMutations } from "../../../support/mutations.ts";
import { fixture, select, unpack, zipOf } from "../../../support/packed.ts";
import { PEOPLE, people, toCsv } from "../../../support/tables.ts";

const csv = (...values: number[]) => `x,y\n${values.map((x) => `${x},${x % 2}\n`).join("")}`;
const many = (first: number) => csv(...Array.from({ length: 50 }, (_, i) => first + i));
const xs = async (files, data = {}) => (await select(files, data, "SELECT x FROM t")).rows.flat().map(Number);

describeWithSharedData("the cases", () => {
  test.each(["d.csv.bz2", "d1.csv.bz2", "d.zip", "pz.csv.zst", "cols.json"])("%s has its 60 rows", async (name) => {
    const { columns, rows } = await select({ [name]: readFileSync(join(SHARED, "cases/containers", name)) });
    expect([columns, rows.length, rows[0][0]]).toEqual([["x", "c", "y"], 60, "0.346"]);
  });
});

test("zip files of any depth give the model of the files in them, on any cluster", async () => {
  const rows = people(400);
  const parts = { "1.csv": toCsv(rows.slice(0, 150)), "2.csv": toCsv(rows.slice(150)) };
  const spec = (paths) => ({ ...PEOPLE, data: { paths, partitionSize: "2k" } });
  const zip = zipOf({ "b/2.csv.gz": gzipSync(parts["2.csv"]), "a.zip": zipOf({ "1.csv": parts["1.csv"] }) });
  const zipped = await train({ "d.zip": zip }, spec(["d.zip"]), { executors: 3, deathRate: 0.05 });
  expect(zipped.files["model.json"]).toBe((await train(parts, spec(Object.keys(parts)))).files["model.json"]);
});

test.each(["pandas.parquet", "pandas.feather", "polars.jsonl", "../containers/pandas.xlsx"])(
  "%s is the same zipped or in gzip",
  async (name) => {
    const bytes = readFileSync(join(FIXTURES, "formats", name));
    const { rows } = await select({ plain: bytes });
    expect((await select({ "d.zip": zipOf({ member: bytes }) })).rows).toEqual(rows);
    expect((await select({ "d.gz": gzipSync(bytes) })).rows).toEqual(rows);
  },
);

test.each(["zip64.zip", "streamed.zip", "bzip2.zip"])("%s is read", async (name) => {
  expect(await xs({ [name]: fixture(name) })).toEqual(Array.from({ length: 300 }, (_, i) => i % 97));
});

describe("the members that are read", () => {
  test("are those of a folder, and folders give columns", async () => {
    const litter = { "__MACOSX/t/._a.csv": "\0\x05", ".DS_Store": "\0", "t/_SUCCESS": "", "t/": "", "README.txt": '"' };
    const zip = zipOf({ "t/year=2009/a.csv": csv(2), "t/year=2008/a.csv": csv(1), ...litter });
    const { rows, warnings } = await select({ "d.zip": zip }, {}, "SELECT x, year FROM t");
    expect(rows.join(" ")).toBe("1,2008 2,2009");
    expect(warnings).toEqual([expect.stringContaining("not named like data: README.txt")]);
  });

  const blocks = [1, 2, 3].map((n) => [`block_${n}.zip`, zipOf({ [`block_${n}.csv`]: many(100 * n) })]);
  const linkage = zipOf({ ...Object.fromEntries(blocks), documentation: "About", "frequencies.csv": "x,f\n1,2\n" });

  test("leave out a small table of other columns, and say so", async () => {
    const { columns, rows, warnings } = await select({ "d.zip": linkage });
    expect([columns, rows.length]).toEqual([["x", "y"], 150]);
    expect(warnings[1]).toMatch(/columns are not those of d.zip\/block_1.zip\/block_1.csv: d.zip\/frequencies.csv/);
  });

  test("are for the user to choose where tables are rivals", async () => {
    const zip = zipOf({ "train.csv": many(0), "test.csv": "x\n1\n" });
    await expect(select({ "d.zip": zip })).rejects.toThrow("Name the members to read, as in d.zip/train.csv");
  });

  test("keep a numbered part whose columns have drifted", async () => {
    const zip = zipOf({ "p1.csv": many(0), "p2.csv": many(50), "p3.csv": "x,y,z\n100,0,1\n" });
    expect(await xs({ "d.zip": zip })).toHaveLength(101);
  });

  test.each([
    [["d.zip/frequencies.csv"], 1],
    [["*.zip/block_[12].zip"], 100],
    [["d.zip/block_3.zip/*.csv", "d.zip/block_1.zip"], 100],
    [["d.zip/**"], 151],
  ])("may be named: %j", async (paths, rows) => {
    expect(await xs({ "d.zip": linkage }, { paths })).toHaveLength(rows);
  });

  test("are listed if a name is wrong", async () => {
    await expect(xs({ "d.zip": linkage }, { paths: ["d.zip/block.csv"] })).rejects.toThrow(
      'No member of d.zip matches "block.csv". It has block_1.zip,',
    );
  });
});

const wrapped = (wrap, depth: number) => (depth === 0 ? csv(1) : wrap(wrapped(wrap, depth - 1)));
/** A zstd frame of empty lines, 128 KiB to each four bytes. */
const zstdOfLines = (blocks: number) => Buffer.from(`28b52ffd0038${"0200100a".repeat(blocks - 1)}0300100a`, "hex");
const claimingSize = (size: number) => {
  const zip = zipOf({ "a.csv": csv(1) });
  zip.writeUInt32LE(size, zip.indexOf("PK\x01\x02") + 24);
  return zip;
};
const altered = (zip: Buffer, from: string, to: string) =>
  Buffer.from(zip.toString("latin1").replace(from, to), "latin1");

test.each([
  [
    "a bad row",
    zipOf({ "in.zip": zipOf({ "a.csv": `${csv(1, 2)}3\n` }) }),
    "d/in.zip/a.csv, line 4: the row has 1 cell",
  ],
  [
    "a changed digit",
    altered(zipOf({ "a.csv": many(0) }, { isStored: true }), "37,1", "38,1"),
    "d/a.csv is damaged or cut short (its checksum is wrong)",
  ],
  ["a changed name", altered(zipOf({ "k=1/a.csv": csv(1) }), "k=1", "k=2"), "another name"],
  ["a zip file cut short", zipOf({ "a.csv": csv(1) }).subarray(0, -30), "d is damaged or cut short"],
  ["one table in two formats", zipOf({ "a.csv": csv(1), "a.json": '[{"x":1,"y":1}]' }), "one table twice"],
  [
    "a Delta table",
    zipOf({ "t/_delta_log/0.json": "{}", "t/part-0.csv": csv(1) }),
    "Unzip it, and give the table's folder",
  ],
  ["an empty zip file", zipOf({}), "d is a zip file with no data files"],
  ["a password", fixture("encrypted.zip"), "d/a.csv is encrypted"],
  ["another method", fixture("lzma.zip"), "d/a.csv is zipped with LZMA"],
  ["deep nesting", wrapped((a) => zipOf({ a }), 9), "more than the limit of 8 times"],
  ["deep compression", wrapped(gzipSync, 9), "more than the limit of 8 times"],
  ["a member that says it is vast", claimingSize(2 ** 31), "d expands past the limit"],
  ["a member that is larger than it says", claimingSize(3), "not of the size that the directory gives"],
  ["vast expansion", zstdOfLines(100_000), "d expands past the limit for a file, which is 5,000 times its size"],
  [
    "expansion that is vast only in sum",
    zipOf(Object.fromEntries(Array.from({ length: 200 }, (_, i) => [`${i}.zst`, zstdOfLines(100)]))),
    ".zst expands past the limit",
  ],
  ["ORC", "ORC\x11\0\0\n\x06", "d is in the ORC format, which Keelfit does not read. Convert it to Parquet"],
  ["Avro in a zip file", zipOf({ "a.avro": "Obj\x01\x04\x16avro.schema\0" }), "d/a.avro is in the Avro format"],
  ["tar in gzip", gzipSync(`${"a.csv".padEnd(257, "\0")}ustar\0`), "d is a tar archive"],
  ["an OpenDocument file", zipOf({ "content.xml": "", "META-INF/manifest.xml": "" }), "Save it as .xlsx or CSV"],
  ["a pickle", Buffer.from("80049500", "hex"), "read_pickle"],
  ["a web page", "<!DOCTYPE html>\n<html>", "d is a web page or XML"],
])("%s is refused", async (_, content, message) => {
  await expect(select({ d: content })).rejects.toMatchObject({
    code: "data",
    message: expect.stringContaining(message),
  });
});

test.each(["ORC", "BZh9", "FEA1", "PARE"])("a header may start with %s", async (name) => {
  expect((await select({ d: `${name}\n1\n` })).columns).toEqual([name]);
});

test("a mutated zip file gives its rows, names a member that it ignores, or is refused", async () => {
  const zip = zipOf({ "a.csv": csv(1, 2), "b.zip": zipOf({ "c.csv.gz": gzipSync(csv(3)) }, { isStored: true }) });
  const read = async (bytes) => {
    const { text, warnings } = await unpack(bytes);
    // With other first bytes it is no zip file, and the reader of CSV must refuse it.
    if (text === bytes.toString() && bytes.length > 5) await select({ d: bytes });
    return bytes.length <= 5 || /^Ignored members/.test(warnings[0]) || text === csv(1, 2) + csv(3);
  };
  await expectToSurviveMutations(zip, 150, read, true);
});
