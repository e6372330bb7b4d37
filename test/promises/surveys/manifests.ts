/** What manifests give when they run, on small tables with the columns that they read. */
import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { type Files, INPUTS, inScratch, readSpecs, type Specs } from "../build.ts";
import { columnsOf, type Facts, shapeOf, valuesOf } from "../facts.ts";

export const EVERY_FIELD = readSpecs(join(INPUTS, "manifests.yaml"));

export function withTables<Result>(use: (folder: string) => Promise<Result>): Promise<Result> {
  return inScratch(async (folder) => {
    mkdirSync(join(folder, "airline"));
    const database = await DuckDBInstance.create(":memory:", { threads: "1" });
    const connection = await database.connect();
    await connection.run(readFileSync(join(INPUTS, "tables.sql"), "utf8").replaceAll(" TO '", ` TO '${folder}/`));
    connection.closeSync();
    database.closeSync();
    return use(folder);
  });
}

/** The figures of a fit may get better. Which rows and features it is fitted to may not change. */
export function outputsOf(files: Files): string[] {
  const metrics = JSON.parse(files["metrics.json"]);
  const { rows, labels, tuning } = metrics;
  const tables = Object.keys(files).filter((name) => name.endsWith(".csv"));
  const features = (files["coefficients.csv"] ?? files["importances.csv"] ?? "").match(/(?<=\n)[^,]+/g) ?? [];
  return [
    ...Object.keys(files),
    ...shapeOf(metrics),
    ...valuesOf({ rows, labels, ...(tuning && { tuning: { metric: tuning.metric, folds: tuning.folds } }) }),
    ...tables.flatMap((name) => columnsOf(files[name], name)),
    ...[...new Set(features)].sort().map((feature) => `feature ${feature}`),
  ];
}

export function manifests(examples: Specs, train: (dataRoot: string, spec: object) => Promise<Files>): Promise<Facts> {
  return withTables(async (folder) => {
    const facts: Facts = {};
    for (const [name, spec] of Object.entries({ ...examples, ...EVERY_FIELD })) {
      // The airline jobs read every CSV file in their data root.
      const files = await train(name.includes("airline") ? join(folder, "airline") : folder, spec);
      facts[name] = outputsOf(files);
      if (!name.endsWith("-defaults")) continue;
      const [[learner, { task }]] = Object.entries<{ task?: string }>(spec.model);
      const bare = await train(folder, { ...spec, model: { [learner]: task === "regression" ? { task } : {} } });
      facts[name].push(
        `the model is ${bare["model.json"] === files["model.json"] ? "the same" : "another"} by default`,
      );
    }
    return facts;
  });
}
