import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { FORMAT_VERSION } from "../../../engine/model/model.ts";
import { parseModel, readModel } from "../../../engine/model/read.ts";
import { FIXTURES, predict, readTable, train } from "../../support/jobs.ts";
import { PEOPLE, people, toCsv } from "../../support/tables.ts";

const rows = people(300).map((row) => ({ ...row, y: row.y === 1 ? "TRUE" : "FALSE" }));
const steps = [{ standardize: { column: "x" } }];
const trained = () => train(toCsv(rows), { ...PEOPLE, steps });

describe("stored models", () => {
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

  test("a model cut short anywhere is refused", async () => {
    const text = (await trained()).files["model.json"].trimEnd();
    for (let length = 0; length < text.length; length++) {
      expect(() => parseModel(text.slice(0, length), "m")).toThrow("truncated or damaged");
    }
  });

  test.each([
    [(model) => ({ ...model, formatVersion: 99 }), "Upgrade Keelfit"],
    [({ formatVersion, ...model }) => model, "is not a Keelfit model"],
    [({ label, ...model }) => model, "label is required"],
    [
      (model) => ({ ...model, features: { ...model.features, numeric: [] } }),
      "its coefficients do not match its features",
    ],
  ])("an altered model is refused (%#)", async (alter, message) => {
    const text = JSON.stringify(alter((await trained()).model));
    expect(() => parseModel(text, "m")).toThrow(message);
  });

  test("a model's SQL is checked like a manifest's", async () => {
    const step = { kind: "derive", column: "n", sql: "(SELECT size FROM read_text('data.csv'))", reads: [] };
    await expect(predict({ ...(await trained()).model, steps: [step] }, toCsv(rows))).rejects.toThrow(
      "it uses a subquery",
    );
  });
});
