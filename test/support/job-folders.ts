/** Folders in which `keelfit train job.yaml` runs. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { folderWith, manifestOf } from "./jobs.ts";
import { PEOPLE, people, toCsv } from "./tables.ts";

export const jobIn = (csv: string, spec = {}) =>
  folderWith({ "data.csv": csv, "job.yaml": manifestOf({ ...PEOPLE, ...spec }), "tmp/.keep": "" });

export const modelIn = (cwd: string) => readFileSync(join(cwd, "out/test/model.json"), "utf8");

let large: string | undefined;

/** Some 70 partitions, cut among quoted line breaks, and a Hessian of 600 levels. */
export function largeJobIn(spec = {}) {
  large ??= toCsv(
    people(150_000).map((row) => ({ ...row, note: row.id % 9 === 0 ? "two\nlines" : "", code: row.id % 600 })),
  );
  return jobIn(large, {
    features: { ...PEOPLE.features, categorical: ["city", "code"] },
    data: { partitionSize: "64k" },
    split: { train: 9, test: 1 },
    ...spec,
  });
}
