/** A model of any format opens, and predicts what it did when it was written. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadModel } from "../../clients/typescript/index.ts";
import { FORMAT_VERSION } from "../../engine/model/model.ts";
import { readModel } from "../../engine/model/read.ts";
import { asCsv, FIXTURES, predict, readTable } from "../support/jobs.ts";

const folder = join(FIXTURES, "models");
const versions = Array.from({ length: FORMAT_VERSION }, (_, i) => `v${i + 1}`);

test.each(versions)("format %s opens, and predicts what it did when it was written", async (version) => {
  for (const name of readdirSync(join(folder, version))) {
    const { rows: predicted } = await predict(
      readModel(join(folder, version, name)),
      readFileSync(join(folder, "rows.csv"), "utf8"),
    );
    expect(predicted).toEqual(readTable(readFileSync(join(folder, version, name, "predictions.csv"), "utf8")));
  }
});

// The first was trained on widened floats, escaped bytes, stored durations and the text of lists.
test.each(["v1", "v3"])("a %s model of Parquet's own types predicts what it did", async (version) => {
  const data = { data: readFileSync(join(folder, "parquet/rows.parquet")) };
  const { rows: predicted } = await predict(readModel(join(folder, "parquet", version)), data);
  expect(predicted).toEqual(readTable(readFileSync(join(folder, "parquet", version, "predictions.csv"), "utf8")));
});

test.each(readdirSync(join(FIXTURES, "models/v1")))(
  "the stored %s model predicts by loadModel as when it was written",
  async (name) => {
    const table = (path: string) => readTable(readFileSync(join(FIXTURES, "models", path), "utf8"));
    const loaded = loadModel(join(FIXTURES, "models/v1", name));
    const found = await Promise.all(
      table("rows.csv").map(async (row) => asCsv(await loaded.predict(row), loaded.labels)),
    );
    expect(table(`v1/${name}/predictions.csv`)).toMatchObject(found);
  },
);
