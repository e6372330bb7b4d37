import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv } from "ajv";
import { globSync } from "tinyglobby";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { keelfit, manifestOf, ROOT } from "../../support/jobs.ts";
import { PEOPLE } from "../../support/tables.ts";

const text = readFileSync(join(ROOT, "trainingjob.schema.json"), "utf8");
const isValid = new Ajv({ strictTypes: false, strictRequired: false }).compile(JSON.parse(text));

test("the schema for editors is what the command prints (npm run generate writes it)", async () => {
  expect((await keelfit(["schema"])).stdout).toBe(text);
});

test.each(globSync(["examples/*.yaml", "deploy/jobs/*.yaml", "bench/jobs/*.yaml"], { cwd: ROOT }))(
  "%s meets it",
  (path) => {
    expect(isValid(parse(readFileSync(join(ROOT, path), "utf8"))), JSON.stringify(isValid.errors)).toBe(true);
  },
);

test.each([
  [{ split: null, positiveLabel: null, model: { randomForest: null } }, true],
  [{ lable: "y" }, false],
  [{ model: { randomForest: { numTrees: 0 } } }, false],
  [{ model: { randomForest: {}, decisionTree: {} } }, false],
  [{ steps: [{ filter: null }] }, false],
  [{ cluster: { executorMemory: "4" } }, false],
])("of %j it says %s", (spec, verdict) => {
  expect(isValid(JSON.parse(manifestOf({ ...PEOPLE, ...spec })))).toBe(verdict);
});
