import { copyFileSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { partitionText } from "../../../../engine/sources/tables/iceberg/schema.ts";
import { copyOf, EXPECTED, edit, filesIn, idsIn, readIds, select, TABLES } from "../../../support/table-logs.ts";

const NAME = "iceberg_position_deletes";
const current = await idsIn(TABLES, `expected/${NAME}.parquet`);

function copied(name = NAME) {
  const root = copyOf(name);
  const files = filesIn(join(root, "t"), /metadata\.json$/);
  return { root, files, latest: files.at(-1), hint: join(root, "t/metadata/version-hint.text") };
}

test.each(["t", ".", "t/metadata", "t/metadata/v6.metadata.json", "t/*", "t/**", "t/data", "t/**/*.parquet"])(
  "%s gives the current rows",
  async (path) => expect(await idsIn(copied().root, path)).toEqual(current),
);

test("a metadata file gives the rows of its time, in gzip too, and several of them are refused", async () => {
  const { root, files } = copied();
  writeFileSync(`${files[2]}.gz`, gzipSync(readFileSync(files[2])));
  expect(await idsIn(root, `${files[2]}.gz`)).toHaveLength(320);
  await expect(select(root, files[0])).rejects.toThrow("There are no rows in the Iceberg table t");
  await expect(select(root, "t/metadata/*.json")).rejects.toThrow("several versions of one Iceberg table");
});

test("a table whose metadata file has an odd name is still no plain folder, and is read by that file", async () => {
  const { root, files, latest } = copied();
  renameSync(latest, join(root, "t/metadata/export.metadata.json"));
  for (const file of files) rmSync(file, { force: true });
  await expect(select(root, "t/data")).rejects.toThrow("no one latest metadata file");
  expect(await idsIn(root, "t/metadata/export.metadata.json")).toEqual(current);
});

test("a hint that is behind, empty or missing does not hide later commits", async () => {
  const { root, hint } = copied();
  for (const change of [() => writeFileSync(hint, "2\n"), () => writeFileSync(hint, ""), () => rmSync(hint)]) {
    change();
    expect(await readIds(root, "t")).toEqual({ values: current, warnings: [] });
  }
});

describe("where the current metadata file is in doubt", () => {
  const numbered = (number: string) => `t/metadata/${number}-0000aaaa.metadata.json`;

  test("a failed commit that others followed gets a warning", async () => {
    const { root, files } = copied("iceberg_python");
    copyFileSync(files[3], join(root, numbered("00003")));
    const { warnings } = await readIds(root, "t");
    expect(warnings).toEqual([expect.stringMatching(/leaves out 00003-0000aaaa.* metadata_location/)]);
  });

  test("two last files are refused", async () => {
    const { root, files, latest } = copied("iceberg_python");
    copyFileSync(latest, join(root, numbered(String(files.length - 1).padStart(5, "0"))));
    await expect(select(root, "t")).rejects.toThrow(/no one latest metadata file: .* metadata_location/);
  });

  test("a table that was made again in the place of a longer one is refused", async () => {
    const { root, files } = copied("iceberg_python");
    copyFileSync(files[0], join(root, numbered("00000")));
    edit(join(root, numbered("00000")), (text) => text.replace(/"last-updated-ms":1/, '"last-updated-ms":2'));
    await expect(select(root, "t")).rejects.toThrow("but 00000-0000aaaa.metadata.json is newer");
  });

  test("a hint that a catalog has since passed is refused", async () => {
    const { root, latest } = copied();
    copyFileSync(latest, join(root, numbered("00007")));
    await expect(select(root, "t")).rejects.toThrow("leads to v6.metadata.json, but it also has the later 00007");
  });
});

test("a snapshot's id is matched to its last digit", async () => {
  const { version } = EXPECTED.find((table) => table.name === NAME && table.version);
  await expect(select(TABLES, { paths: [NAME], version: String(BigInt(version) + 1n) })).rejects.toThrow(
    new RegExp(`has no snapshot \\d+\\. Its snapshots, latest first, are: \\d+, ${version}, `),
  );
});

test.each([
  [NAME, /"format-version" ?: ?2/, '"format-version":4', "uses version 4 of Iceberg's format"],
  [NAME, /"manifest-list"/g, '"key-id":"k","manifest-list"', "uses encryption"],
  ["iceberg_imported", "schema.name-mapping.default", "other", "its columns have no field ids"],
])("%s with %s as %s is refused", async (name, from, to, message) => {
  const { root, latest } = copied(name);
  edit(latest, (text) => text.replace(from, to));
  await expect(select(root, "t")).rejects.toThrow(message);
});

test("a lost delete file is an error, and brings no row back", async () => {
  const { root } = copied();
  const [deletes] = filesIn(root, /-deletes\.parquet$/);
  renameSync(deletes, `${deletes}.old`);
  await expect(select(root, "t")).rejects.toThrow(/needs \S+-deletes.parquet, which does not exist/);
});

test.each([
  [-1, "DATE", "1969-12-31"],
  [-1, "TIMESTAMP", "1969-12-31 23:59:59.999999"],
  [1_700_000_000_123_456_789n, "TIMESTAMP_NS", "2023-11-14 22:13:20.123456789"],
  [3_723_000_004, "TIME", "01:02:03.000004"],
  [Buffer.from("fffb1e", "hex"), "DECIMAL(9,2)", "-12.5"],
  [Buffer.from("00ff", "hex"), "BLOB", "\\x00\\xff"],
  [2n ** 53n + 1n, "BIGINT", "9007199254740993"],
])("partition value %# is written as DuckDB reads its type", (value, type, text) =>
  expect(partitionText(value, type)).toBe(text),
);
