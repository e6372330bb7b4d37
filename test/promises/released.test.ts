/** This build against what each release offered. tools/record-release.ts asked the release the same questions. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { trainIn } from "../support/jobs.ts";
import { Build, FIXTURES, type Files, PROJECT, readSpecs, run } from "./build.ts";
import { brokenIn, type Facts, shapeOf } from "./facts.ts";
import { surveysOf } from "./surveys/all.ts";
import { EVERY_FIELD } from "./surveys/manifests.ts";

async function train(dataRoot: string, spec: object): Promise<Files> {
  const { files, report } = await trainIn(dataRoot, spec);
  return { ...files, "metrics.json": JSON.stringify(report) };
}

describe.each(readdirSync(join(FIXTURES, "released")))("what %s offered", (commit) => {
  const folder = join(FIXTURES, "released", commit);
  const recorded = (name: string): Facts => parse(readFileSync(join(folder, `${name}.yaml`), "utf8"));
  const surveys = surveysOf(new Build(PROJECT), readSpecs(join(folder, "examples.yaml")), train);

  test.each(Object.keys(surveys))("nothing has gone from its %s", async (name) => {
    expect(Object.values(recorded(name)).flat()).not.toEqual([]);
    expect(brokenIn(recorded(name), await surveys[name]())).toEqual([]);
  });

  test("its gRPC API is unbroken", async () => {
    const buf = join(PROJECT, "node_modules/.bin/buf");
    expect(await run(buf, ["breaking", "proto", "--against", join(folder, "proto")], PROJECT)).toBe("");
  });

  test("every field of its manifests is in one that runs", () => {
    const used = Object.values(EVERY_FIELD).flatMap((spec) => shapeOf(spec, "spec"));
    const fields = Object.keys(recorded("manifest-fields")).filter((path) => /^spec\.[^*]*\w$/.test(path));
    expect(
      fields.filter((path) => !used.some((fact) => fact.startsWith(path) && /\W/.test(fact[path.length]))),
    ).toEqual([]);
  });
});
