/** The tests that a job's outputs depend on neither the cluster nor what befalls it. */
import { expect, test } from "vitest";
import { trainIn } from "./jobs.ts";

function untimed({ files, report }) {
  return {
    ...files,
    "report.html": files["report.html"].replace(/"seconds":{.*?}/, ""),
    report: { ...report, seconds: null },
  };
}

export function testSameBytes(folder: string, spec) {
  test("gives the same bytes on 1 to 9 executors, and when workers die, stall, spill or answer twice", async () => {
    const expected = untimed(await trainIn(folder, spec));
    for (const shape of [
      { executors: 1, threads: 3, deathRate: 0.02, stallRate: 0.02 },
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
}
