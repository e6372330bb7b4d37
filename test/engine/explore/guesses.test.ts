/** What a first manifest makes of times, codes and counts. */
import { join } from "node:path";
import { expect, test } from "vitest";
import { propose } from "../../../engine/explore/propose.ts";
import { describeIn, describeWithSharedData, folderWith, SHARED, trainIn } from "../../support/jobs.ts";
import { people, toCsv } from "../../support/tables.ts";

async function proposalFor(rows, label = "y") {
  const { groups } = await describeIn(folderWith({ "a.csv": toCsv(rows) }), "a.csv");
  return propose(groups[0].columns, { label });
}

test("whole numbers are levels where their names say that they are codes, and only there", async () => {
  const codes = ["zip", "ZipCode", "store_id", "payment type", "region", "occupation", "productCode"];
  const amounts = ["age", "n_store", "sales_per_store", "zipper", "prototype", "household_size", "years at company"];
  const rows = people(300).map(({ id, y }) => ({
    y,
    ...Object.fromEntries([...codes, ...amounts].map((name) => [name, id % 12])),
  }));
  const { spec, notes } = await proposalFor(rows);
  expect(spec.features).toMatchObject({ numeric: amounts, categorical: codes });
  expect(notes).toEqual([expect.stringContaining("for codes, and so for levels: zip, ZipCode")]);
});

test("it says when small counts are taken as classes", async () => {
  expect((await proposalFor(people(300), "n")).notes).toEqual([
    expect.stringMatching(/"n" has 5 whole values.*task: regression/),
  ]);
  expect((await proposalFor(people(300), "y")).notes).toEqual([]);
});

describeWithSharedData("reported cases", () => {
  test("time itself is a feature", async () => {
    const folder = join(SHARED, "cases/timestamps");
    const { columns } = await describeIn(folder, "d.parquet");
    const { spec } = propose([columns.ts, columns.v], { label: "v", features: ["ts"] });
    expect((await trainIn(folder, { ...spec, data: { paths: ["d.parquet"] } })).report.test.r2).toBeGreaterThan(0.99);
  });
});
