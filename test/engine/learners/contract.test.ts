/** What every learner promises. test/faults/contract.test.ts has the part that needs real processes. */
import { describe, expect, test } from "vitest";
import { loadModel } from "../../../clients/typescript/index.ts";
import { LEARNER_NAMES, learnerNamed } from "../../../engine/learners/learners.ts";
import { parseModel } from "../../../engine/model/read.ts";
import { evaluate, folderWith, predict, trainIn } from "../../support/jobs.ts";
import { CASES, COMMON, LASTING } from "../../support/learner-cases.ts";
import { people, toCsv } from "../../support/tables.ts";

function untimed({ files, report }) {
  return {
    ...files,
    "report.html": files["report.html"].replace(/"seconds":{.*?}/, ""),
    report: { ...report, seconds: null },
  };
}

test("every learner has a case", () => {
  expect(Object.keys(LASTING)).toEqual([...LEARNER_NAMES, "tuning"]);
});

const sampled = { model: { logisticRegression: { regParam: 0.001 } } };

describe.each([
  ...Object.entries(CASES).map(([name, own]) => [name, own, 3000, "4k"]),
  ["a sampled Hessian", sampled, 190_000, "400k"],
  [
    "tuning with sampled Hessians",
    { ...sampled, split: null, tuning: { grid: { regParam: [0.01, 0.001] }, folds: 4 } },
    190_000,
    "800k",
  ],
])("%s", (_, own, rows, partitionSize) => {
  const spec = { ...COMMON, ...own, data: { partitionSize } };
  const folder = folderWith({ "data.csv": toCsv(people(rows)) });

  test("gives the same bytes on 1 to 9 executors, and when workers die, stall, spill or answer twice", async () => {
    const expected = untimed(await trainIn(folder, spec));
    for (const shape of [
      { executors: 2, threads: 3 },
      { executors: 9, seed: 9 },
      { executors: 4, deathRate: 0.01, duplicateRate: 0.2 },
      { executors: 3, spills: true, stallRate: 0.01 },
    ]) {
      expect(untimed(await trainIn(folder, spec, shape))).toEqual(expected);
    }
  });

  test("gives them when it resumes from a checkpoint of any length, and runs only what is missing", async () => {
    const resume = async (kept) => {
      const [known, added] = [new Map(kept), []];
      const checkpoint = {
        get: (key) => known.get(key.toString("hex"))?.slice(),
        put: (key, value) => added.push([key.toString("hex"), Uint8Array.from(value)]),
      };
      return { added, outputs: untimed(await trainIn(folder, spec, { executors: 2, seed: kept.length }, checkpoint)) };
    };
    const first = await resume([]);
    const entries = first.added.length;
    for (const length of [Math.floor(entries / 2), entries - 4, entries]) {
      const { added, outputs } = await resume(first.added.slice(0, length));
      expect(outputs).toEqual(first.outputs);
      expect(added.length).toBeLessThanOrEqual(entries - length);
    }
  });

  test.runIf(rows === 3000)("once saved and loaded, scores to the same bits by any way in", async () => {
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
