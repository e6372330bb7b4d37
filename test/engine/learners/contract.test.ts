/** What every learner promises. test/faults/contract.test.ts has real processes, and the faults of the variants. */
import { describe, expect, test } from "vitest";
import { loadModel } from "../../../clients/typescript/index.ts";
import { LEARNER_NAMES, learnerNamed } from "../../../engine/learners/learners.ts";
import { parseModel } from "../../../engine/model/read.ts";
import { evaluate, folderWith, predict, trainIn } from "../../support/jobs.ts";
import { CASES, COMMON, LASTING } from "../../support/learner-cases.ts";
import { testSameBytes } from "../../support/same-bytes.ts";
import { people, toCsv } from "../../support/tables.ts";

test("every learner has a case", () => {
  expect(Object.keys(LASTING)).toEqual([...LEARNER_NAMES, "tuning"]);
});

const [rows, partitionSize] = [3000, "4k"];
const folder = folderWith({ "data.csv": toCsv(people(rows)) });

describe.each(Object.entries(CASES))("%s", (name, own) => {
  const spec = { ...COMMON, ...own, data: { partitionSize } };

  if (name in LASTING) testSameBytes(folder, spec);

  test("once saved and loaded, scores to the same bits by any way in", async () => {
    const { files, report, model } = await trainIn(folder, { ...spec, split: null });
    expect((await evaluate(model, toCsv(people(rows)), [`data.partitionSize=${partitionSize}`])).report.test).toEqual(
      report.train,
    );
    const [loaded, fresh] = [loadModel(folderWith(files)), people(20, 2)];
    const { rows: written } = await predict(model, toCsv(fresh));
    for (const [at, row] of fresh.entries()) {
      const { prediction, probability, probabilities } = await loaded.predict(row);
      const shares = probability === null ? Object.values(probabilities) : [probability];
      expect([prediction, ...shares].map(String)).toEqual(Object.values(written[at]));
    }
    expect(learnerNamed(model.fitted.learner).scorer.show(model.fitted, model).kind).toMatch(/table|tree/);
    const cut = { ...model, features: { numeric: [], categorical: [] } };
    expect(() => parseModel(JSON.stringify(cut), "m")).toThrow("is damaged");
  });
});
