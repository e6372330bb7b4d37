import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { withCheckpoint } from "../../../../engine/passes/checkpoints.ts";
import { openInput } from "../../../../engine/sources/input.ts";
import { withCluster } from "../../../support/in-process.ts";
import { folderWith, trainIn } from "../../../support/jobs.ts";
import { seeded } from "../../../support/random.ts";
import {
  add,
  commit,
  copyOf,
  creation,
  edit,
  filesIn,
  idsIn,
  parquetOf,
  readIds,
  select,
  TABLES,
} from "../../../support/table-logs.ts";

const withIds = (...ids: number[]) => parquetOf(`SELECT unnest([${ids}]) AS id`);
const [one, two, three] = [await withIds(1), await withIds(2), await withIds(3)];

/** In `t`, 1 has been removed, 2 and 3 are current, and a file of no commit has 1 too. */
function staleTable(files = {}) {
  const root = folderWith({ "t/p=a/1.parquet": one, "t/p=a/2.parquet": two, "t/p=b/3.parquet": three, ...files });
  const inFolder = (path: string) => add(path, { partitionValues: { p: `log ${path[2]}` } });
  commit(join(root, "t"), 0, [...creation({ id: "integer", p: "string" }, ["p"]), inFolder("p=a/1.parquet")]);
  const removal = { remove: { path: "p%3Da/1.parquet" } };
  commit(join(root, "t"), 1, [inFolder("p=a/2.parquet"), inFolder("p=b/3.parquet"), removal]);
  writeFileSync(join(root, "t/p=b/uncommitted.parquet"), one);
  return root;
}

describe("a table that is reached another way gives no stale row", () => {
  const root = staleTable({ "t/notes/ids.csv": "id\n7\n", "t/_change_data/c.parquet": one });
  test.each([
    [["."], [2, 3], false],
    [["*"], [2, 3], false],
    [["t/*/*.parquet"], [2, 3], true],
    [["t/p=a"], [2], true],
    [["t/p=a/1.parquet", "t/p=a/2.parquet"], [2], true],
    [["t/p=a", "t", "t/p=b/3.parquet"], [2, 3], false],
    [["t/notes/ids.csv"], [7], false],
    [["t/_change_data", "t/_delta_log", "t/p=a", "t/p=b"], [2, 3], false],
  ])("%j gives %j", async (paths, ids, warns) => {
    const { values, warnings } = await readIds(root, { paths });
    expect(values).toEqual(ids);
    expect(warnings).toEqual(
      warns ? [expect.stringMatching(/inside the Delta table t\. Only current .* table's 2\./)] : [],
    );
  });

  test("nor with another format, nor from a data root inside it", async () => {
    for (const format of ["parquet", "csv", "delta"])
      expect(await idsIn(root, { paths: ["t"], format })).toEqual([2, 3]);
    expect(await idsIn(join(root, "t/p=a"), ".")).toEqual([2]);
    await expect(idsIn(root, "t/p=a/1.parquet")).rejects.toThrow("none is part of its current rows");
  });

  test("and its partition values are the log's, whatever its folders say", async () => {
    expect((await select(root, "t/p=b", "SELECT p FROM t")).rows).toEqual([["log b"]]);
    const { columns } = await select(copyOf("delta_ml_vectors", "day=1/t"), ".");
    expect(columns.map(({ name }) => name)).not.toContain("day");
  });
});

test("a partition column may have any name", async () => {
  const root = folderWith({ "t/a.parquet": one });
  const partitionValues = { ["__proto__"]: "it's\0" };
  const created = creation({ id: "long", ["__proto__"]: "string" }, ["__proto__"]);
  commit(join(root, "t"), 0, [...created, add("a.parquet", { partitionValues })]);
  expect((await select(root, "t")).rows).toEqual([["1", "it's\0"]]);
});

test("a parent folder gives its plain files and its tables' current rows", async () => {
  expect(await idsIn(staleTable({ "more.csv": "id,p\n9,c\n" }), ".")).toEqual([2, 3, 9]);
});

test("a Hudi table is refused with the remedy, however it is reached", async () => {
  const root = folderWith({ "h/.hoodie/hoodie.properties": "", "h/p/a.parquet": one });
  for (const path of ["h", ".", "h/p", "h/*/*.parquet"]) {
    await expect(select(root, path), path).rejects.toThrow(/The Hudi table h .* Save a copy as Parquet or Delta/);
  }
});

test("paths in the log may be escaped or absolute, and a file is the same under each spelling", async () => {
  const root = folderWith({
    "t/a b%.parquet": one,
    "t/gone.parquet": one,
    "else/2.parquet": two,
    "else/3.parquet": three,
  });
  const paths = ["a%20b%25.parquet", "gone.parquet", `file:${root}/else/2.parquet`, `${root}/else/3.parquet`];
  commit(join(root, "t"), 0, [...creation({ ID: "long" }), ...paths.map((path) => add(path))]);
  commit(join(root, "t"), 1, [{ remove: { path: `file://${root}/t/gone.parquet` } }]);
  expect(await idsIn(root, "t")).toEqual([1, 2, 3]);
});

test("any version of a random history has the files that were added and not since removed", async () => {
  const random = seeded(Number(process.env.PROPERTY_SEED ?? 1));
  const files = await Promise.all([0, 1, 2, 3, 4].map(async (id) => [`t/${id}.parquet`, await withIds(id)]));
  const root = folderWith(Object.fromEntries(files));
  commit(join(root, "t"), 0, [...creation({ id: "integer" }), add("0.parquet")]);
  const states = [[0]];
  for (let version = 1; version < 100; version++) {
    const [before, id] = [states[version - 1], 1 + Math.floor(random() * 4)];
    const path = `${id}.parquet`;
    commit(join(root, "t"), version, [before.includes(id) ? { remove: { path } } : add(path)]);
    states.push(before.includes(id) ? before.filter((other) => other !== id) : [...before, id].sort());
  }
  for (const version of [0, 31, 32, 33, 99]) {
    expect(await idsIn(root, { paths: ["t"], version: String(version) })).toEqual(states[version]);
  }
});

test("a job keeps its version through a commit while it runs, and through one before it resumes", async () => {
  const rows = (first: number) => parquetOf(`SELECT i % 7 AS x, i % 3 = 0 AS y FROM range(${first}, 60) AS r(i)`);
  const root = folderWith({ "t/a.parquet": await rows(0), "t/b.parquet": await rows(30) });
  commit(join(root, "t"), 0, [...creation({ x: "long", y: "boolean" }), add("a.parquet")]);
  const spec = { data: { paths: ["t"] }, testData: { paths: ["t"] }, features: { numeric: ["x"] } };
  const entries = [];
  const put = (key, value) => {
    // The listing, then the log's answer.
    if (entries.push([key.toString("hex"), value]) !== 2) return;
    commit(join(root, "t"), 1, [{ remove: { path: "a.parquet" } }, add("b.parquet")]);
  };
  const first = await trainIn(root, spec, {}, { get: () => undefined, put });
  expect(first.report).toMatchObject({ rows: { read: 60, test: 60 }, tables: [{ version: 0 }, { version: 0 }] });

  const kept = new Map(entries.slice(0, 2));
  const resumed = await trainIn(
    root,
    spec,
    { executors: 2 },
    { get: (key) => kept.get(key.toString("hex")), put() {} },
  );
  expect([resumed.files["model.json"], resumed.report.tables]).toEqual([
    first.files["model.json"],
    first.report.tables,
  ]);
  expect((await trainIn(root, spec)).report.rows.read).toBe(30);
});

test("a job that resumes under another fence keeps its version, but reads nothing that the fence now bars", async () => {
  const root = staleTable();
  const kept = new Map();
  const checkpoint = {
    get: (key) => kept.get(key.toString("hex")),
    put: (key, value) => kept.set(key.toString("hex"), value),
  };
  const open = (fence) =>
    withCluster({}, (cluster) =>
      openInput({ ...withCheckpoint(cluster, checkpoint), warn() {} }, { paths: ["t"] }, root, "data", fence),
    );
  const fence = { root, stateFolder: join(root, "state"), prefixes: [] };
  await open(fence);
  commit(join(root, "t"), 2, [{ remove: { path: "p=b/3.parquet" } }]);
  expect((await open({ ...fence, prefixes: ["s3://lake"] })).tables).toMatchObject([{ version: 1 }]);
  await expect(open({ ...fence, root: join(root, "t/p=a") })).rejects.toThrow("t/p=b/3.parquet (data) is no longer");
});

test("a checkpoint that lacks a part, or is empty, is passed over", async () => {
  const root = staleTable();
  const log = join(root, "t/_delta_log/00000000000000000001");
  writeFileSync(`${log}.checkpoint.0000000001.0000000002.parquet`, one);
  writeFileSync(`${log}.checkpoint.parquet`, "");
  expect(await idsIn(root, "t")).toEqual([2, 3]);
});

test("a deletion vector may be in the log itself, or at an absolute path", async () => {
  const Z85 = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#";
  const [file] = filesIn(join(TABLES, "iceberg_deletion_vectors"), /\.puffin$/);
  // Iceberg's writer made this one, of rows 5, 9, and 100 to 200.
  const stored = readFileSync(file).subarray(4);
  const sizeInBytes = stored.readUInt32BE();
  const padded = Buffer.concat([stored.subarray(4, 4 + sizeInBytes)], 4 * Math.ceil(sizeInBytes / 4));
  const words = Array.from({ length: padded.length / 4 }, (_, at) => padded.readUInt32BE(4 * at));
  const inline = words.flatMap((word) => [4, 3, 2, 1, 0].map((power) => Z85[Math.floor(word / 85 ** power) % 85]));
  const root = folderWith({ "t/a.parquet": await parquetOf("FROM range(203) AS r(id)") });
  const read = (vector) => {
    const deletionVector = { sizeInBytes, cardinality: 103, ...vector };
    commit(join(root, "t"), 0, [...creation({ id: "long" }), add("a.parquet", { deletionVector })]);
    return idsIn(root, "t");
  };
  const left = [...Array(203).keys()].filter((id) => id !== 5 && id !== 9 && (id < 100 || id > 200));
  const inLog = { storageType: "i", pathOrInlineDv: inline.join("") };
  expect(await read(inLog)).toEqual(left);
  expect(await read({ storageType: "p", pathOrInlineDv: `file:${file}`, offset: 4 })).toEqual(left);
  await expect(read({ ...inLog, cardinality: 102 })).rejects.toThrow("it deletes 103 rows, where the table says 102");
  writeFileSync(join(root, "t/a.parquet"), await parquetOf("FROM range(200) AS r(id)"));
  await expect(read(inLog)).rejects.toThrow("it deletes rows that t/a.parquet does not have");
});

const protocol = (minReaderVersion: number, ...readerFeatures: string[]) => ({
  protocol: { minReaderVersion, readerFeatures },
});
const next =
  (...actions) =>
  (table: string) =>
    commit(table, 2, actions);

test.each([
  [
    "an unknown feature",
    next(protocol(3, "timestampNtz", "catalogManaged")),
    /feature "catalogManaged", .* DROP FEATURE/,
  ],
  ["a later protocol", next(protocol(4)), /reader version 4 of Delta's protocol/],
  ["a gap in its log", (table) => commit(table, 3, [{ commitInfo: {} }]), /at version 3, as its log lacks commit 2/],
  ["an empty commit", next(), /00002.json, of the Delta table t, is damaged: it is empty/],
  ["half a commit", (table) => edit(filesIn(table, /1\.json$/)[0], (text) => text.slice(0, 50)), /not valid JSON/],
  ["a lost file", (table) => rmSync(join(table, "p=a/2.parquet")), /needs t\/p=a\/2.parquet, which does not exist/],
  ["a file that is no Parquet", (table) => writeFileSync(join(table, "p=a/2.parquet"), "id\n5\n"), /not a readable/],
  ["a file elsewhere", next(add("abfss://c@a/1.parquet")), /"abfss:\/\/c@a\/1.parquet", which is no path on a disk/],
  ["a type that its files lack", next(...creation({ id: "date" })), /column "id" has INTEGER for DATE/],
  [
    "no files",
    next({ remove: { path: "p=a/2.parquet" } }, { remove: { path: "p=b/3.parquet" } }),
    /no rows in the Delta/,
  ],
])("a table with %s is refused", async (_, change, message) => {
  const root = staleTable();
  change(join(root, "t"));
  await expect(select(root, "t")).rejects.toMatchObject({ code: "data", message: expect.stringMatching(message) });
});

test.each([
  [{ paths: ["delta_checkpoint_parts"], version: "1" }, "lacks commit 1. Choose a data.version from 2 on"],
  [{ paths: ["delta_checkpoint_parts"], version: "4" }, "has no version 4. Its latest is 3"],
  [{ paths: ["delta_checkpoint_p*"], version: "3" }, "has several: delta_checkpoint_parquet, delta_checkpoint_parts"],
  [{ paths: ["expected/delta_rs.parquet"], version: "0" }, "has none"],
  [{ paths: ["expected"], format: "delta" }, "is no part of a Delta table"],
  [{ paths: ["delta_rs"], format: "iceberg" }, "is no part of an Iceberg table"],
])("%j is refused", (data, message) => expect(select(TABLES, data)).rejects.toThrow(message));
