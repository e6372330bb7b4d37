import { describe, expect, test } from "vitest";
import { parseModel } from "../../../engine/model/read.ts";
import { predict, train } from "../../support/jobs.ts";
import { PEOPLE, people, toCsv } from "../../support/tables.ts";

const rows = people(300).map((row) => ({ ...row, y: row.y === 1 ? "TRUE" : "FALSE" }));
const steps = [{ standardize: { column: "x" } }];
const trained = () => train(toCsv(rows), { ...PEOPLE, steps });

describe("stored models", () => {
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
      (model) => ({ ...model, formatVersion: 3, fitted: { learner: "naiveBayes" } }),
      'is of the learner "naiveBayes", which this Keelfit lacks. Upgrade Keelfit',
    ],
    [
      (model) => ({ ...model, label: { ...model.label, classes: [] } }),
      "its label is for regression, which its learner cannot do",
    ],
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
