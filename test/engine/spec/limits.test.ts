import { expect, test } from "vitest";
import {
  MAX_FEATURES,
  MAX_MANIFEST_BYTES,
  MAX_SQL_DEPTH,
  MAX_SQL_LENGTH,
  MAX_STEPS,
} from "../../../engine/spec/limits.ts";
import { parseManifest } from "../../../engine/spec/manifest.ts";
import { manifestOf, train } from "../../support/jobs.ts";
import { PEOPLE, people, toCsv } from "../../support/tables.ts";

const filters = (count: number, sql = "x > -99") => ({ ...PEOPLE, steps: Array(count).fill({ filter: { sql } }) });
const features = (count: number) => ({ features: { numeric: Array.from({ length: count }, (_, i) => `f${i}`) } });

test.each([
  ["bytes", (size) => manifestOf(PEOPLE).padEnd(size), MAX_MANIFEST_BYTES, "larger than the limit of 2Mi"],
  ["steps", (size) => manifestOf(filters(size)), MAX_STEPS, "spec.steps must have at most 2,000 items"],
  ["SQL", (size) => manifestOf(filters(1, "1".repeat(size))), MAX_SQL_LENGTH, "at most 200,000 characters"],
  ["features", (size) => manifestOf(features(size)), MAX_FEATURES, "the limit of 100,000 columns"],
])("a manifest may reach the limit on %s, and not pass it", (_, manifest, limit, message) => {
  expect(parseManifest(manifest(limit), "job.yaml").kind).toBe("TrainingJob");
  expect(() => parseManifest(manifest(limit + 1), "job.yaml")).toThrow(message);
});

test("SQL may be nested up to its limit, and not far past it", async () => {
  const sumOf = (terms: number) => filters(1, `${Array(terms).fill("n").join(" + ")} >= 0`);
  const csv = toCsv(people(50));
  expect((await train(csv, sumOf(MAX_SQL_DEPTH - 1))).report.rows.train).toBe(50);
  for (const spec of [
    sumOf(MAX_SQL_DEPTH + 2),
    sumOf(40_000),
    filters(1, `${"abs(".repeat(30_000)}n${")".repeat(30_000)}`),
  ]) {
    await expect(train(csv, spec)).rejects.toThrow(`nested deeper than the limit of ${MAX_SQL_DEPTH}`);
  }
});

test.each([
  [
    "aliases that multiply",
    Array.from({ length: 30 }, (_, i) => `a${i + 1}: &a${i + 1} [*a${i}, *a${i}]`).reduce(
      (all, line) => `${all}\n${line}`,
      "a0: &a0 x",
    ),
  ],
  ["an alias inside itself", "spec: &loop {data: *loop}"],
  ["endless nesting", `spec: ${"[".repeat(100_000)}`],
  ["a repeated key", "kind: a\nkind: b"],
])("YAML with %s is refused", (_, text) => {
  expect(() => parseManifest(text, "job.yaml")).toThrow("job.yaml is not valid YAML");
});
