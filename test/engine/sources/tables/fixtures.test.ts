import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { describeWithSharedData, folderWith, SHARED, trainIn } from "../../../support/jobs.ts";
import { EXPECTED, filesIn, idsIn, select, TABLES } from "../../../support/table-logs.ts";

test.each(EXPECTED)(
  "$name at version $version has the rows that its writer reads back",
  async ({ name, version, rows }) => {
    const expected = await select(TABLES, rows);
    expect(expected.rows.length).toBeGreaterThan(0);
    const found = await select(TABLES, { paths: [name], version });
    expect([found.columns, found.rows]).toEqual([expected.columns, expected.rows]);
    expect(found.warnings.filter((warning) => !expected.warnings.includes(warning))).toEqual([]);
  },
);

test.each(["delta_deletes", "iceberg_position_deletes", "iceberg_deletion_vectors"])(
  "%s loses the same rows when its files are cut into partitions",
  async (name) => {
    const ids = await idsIn(TABLES, { paths: [name], partitionSize: "1k" });
    expect(ids).toEqual(await idsIn(TABLES, `expected/${name}.parquet`));
  },
);

test("Spark ML's vectors are read from a table as from its file", async () => {
  const [file] = filesIn(join(TABLES, "delta_ml_vectors"), /\.parquet$/);
  const plain = await select(folderWith({ "plain.parquet": readFileSync(file) }), "plain.parquet");
  expect(await select(TABLES, "delta_ml_vectors")).toEqual(plain);
});

test("metrics.json records the version of each table, for data, test data and joins", async () => {
  const older = EXPECTED.find(({ name, version }) => name === "iceberg_position_deletes" && version);
  const spec = { label: "id", features: { numeric: ["x"] }, model: { linearRegression: {} } };
  const data = { paths: [older.name], version: older.version, join: { paths: ["delta_deletes"], using: ["id", "x"] } };
  const { report } = await trainIn(TABLES, { ...spec, data, testData: { paths: ["delta_deletes"], version: "2" } });
  expect(report.tables).toEqual([
    { field: "spec.data", path: older.name, format: "iceberg", version: older.version },
    { field: "spec.data.join", path: "delta_deletes", format: "delta", version: 5 },
    { field: "spec.testData", path: "delta_deletes", format: "delta", version: 2 },
  ]);
  // The odd ids below 300 that are no multiple of 7, but for 3.
  expect(report.rows).toMatchObject({ train: 150 - 21 - 1, test: 70_090 });
  const plain = await trainIn(TABLES, { ...spec, data: { paths: [older.rows] } });
  expect(plain.report).not.toHaveProperty("tables");
});

test.each([
  ["iceberg_equality_deletes", /uses equality deletes, .*\.rewrite_data_files/],
  ["iceberg_orc", /uses data files in the format "ORC", .* write.format.default/],
])("%s is refused by its feature's name, with the remedy", (name, message) =>
  expect(select(TABLES, name)).rejects.toMatchObject({ code: "data", message: expect.stringMatching(message) }),
);

test("a column of a type that Keelfit lacks is left out by name", async () => {
  const { columns, warnings } = await select(TABLES, "delta_variant");
  expect(columns.map(({ name }) => name)).toEqual(["id"]);
  expect(warnings).toEqual([expect.stringMatching(/^Column "v" .* cannot read the type "variant"/)]);
});

describeWithSharedData("the case", () => {
  test.each(["delta", "delta/**"])("delta-stale, as %s", async (path) => {
    const { rows } = await select(join(SHARED, "cases/delta-stale"), path, "SELECT count(*), round(sum(x), 3) FROM t");
    expect(rows[0].map(Number)).toEqual([40, 1200.113]);
  });
});
