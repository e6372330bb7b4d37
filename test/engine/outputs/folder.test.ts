import { readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { writeOutputs } from "../../../engine/outputs/folder.ts";
import { folderWith, trainIn } from "../../support/jobs.ts";
import { PEOPLE, people, toCsv } from "../../support/tables.ts";

test.each(["out/roc.csv", "link.csv", "."])("outputs may not replace a job's own input, %s", async (path) => {
  const csv = toCsv(people(50));
  const root = folderWith({ "out/roc.csv": csv });
  symlinkSync("out/roc.csv", join(root, "link.csv"));
  await expect(trainIn(root, { ...PEOPLE, data: { paths: [path] }, output: { path: "out" } })).rejects.toThrow(
    "which its outputs would replace",
  );
});

test("writers to one folder, by any of its names, take turns, and each learns whom it replaced", async () => {
  const root = folderWith({ "out/other.txt": "" });
  const jobs = Array.from({ length: 12 }, (_, at) => `job-${at}`);
  for (const job of jobs) symlinkSync("out", join(root, job));
  const replaced = await Promise.all(
    jobs.map((job) =>
      writeOutputs(join(root, job), { "model.json": job, "roc.csv": job, "metrics.json": JSON.stringify({ job }) }),
    ),
  );
  const [last, curve] = ["model.json", "roc.csv"].map((name) => readFileSync(join(root, "out", name), "utf8"));
  expect([curve, new Set([...replaced, last])]).toEqual([last, new Set([undefined, ...jobs])]);
  expect(readdirSync(join(root, "out"))).toHaveLength(4);
});
