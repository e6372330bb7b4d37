/** What every learner promises. test/faults/contract.test.ts has the faults, simulated and real. */
import { describe, expect, test } from "vitest";
import { loadModel } from "../../../clients/typescript/index.ts";
import { canBeExplained } from "../../../engine/explain/explainer.ts";
import { LEARNER_NAMES, learnerNamed } from "../../../engine/learners/learners.ts";
import { parseModel } from "../../../engine/model/read.ts";
import { evaluate, folderWith, predict, trainIn } from "../../support/jobs.ts";
import { CASES, COMMON, LASTING } from "../../support/learner-cases.ts";
import { people, toCsv } from "../../support/tables.ts";

test("every learner has a case", () => {
  expect(Object.keys(LASTING)).toEqual([...LEARNER_NAMES, "tuning"]);
});

const [rows, partitionSize] = [3000, "4k"];
const folder = folderWith({ "data.csv": toCsv(people(rows)) });

describe.each(Object.entries(CASES))("%s", (_, own) => {
  const spec = { ...COMMON, ...own, data: { partitionSize } };

  test("is the same on any cluster, and once saved and loaded scores to the same bits by any way in", async () => {
    const { files, report, model } = await trainIn(folder, { ...spec, split: null });
    expect((await trainIn(folder, { ...spec, split: null }, { executors: 3, threads: 2 })).model).toEqual(model);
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
    if (canBeExplained(model)) {
      const { predictions } = await loaded.predictAll(fresh, { explain: true });
      for (const { margin, baseline, contributions } of predictions.flatMap((one) =>
        Object.values(one.byLabel ?? [one]),
      ))
        expect(Object.values(contributions).reduce((sum, part) => sum + part, baseline)).toBeCloseTo(margin, 10);
    }
    expect(canBeExplained(model)).toBe(model.fitted.learner !== "multilayerPerceptron");
    expect(learnerNamed(model.fitted.learner).scorer.show(model.fitted, model).kind).toMatch(/table|tree/);
    const cut = { ...model, features: { numeric: [], categorical: [] } };
    expect(() => parseModel(JSON.stringify(cut), "m")).toThrow("is damaged");
  });
});
