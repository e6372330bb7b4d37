import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { listFiles } from "../../../engine/sources/files.ts";
import { describeWithSharedData, folderWith, SHARED } from "../../support/jobs.ts";
import { LISTED, REFUSED, TREE } from "../../support/listing-cases.ts";
import { select } from "../../support/table-logs.ts";

const treeOf = (names: string[]) => folderWith(Object.fromEntries(names.map((name) => [name, "x"])));
const root = treeOf(TREE);
const fence = { root, stateFolder: join(root, "state"), prefixes: [] };

async function list(pattern: string, from = root, within?) {
  const warnings = [];
  const files = await listFiles([pattern], from, "data", (warning) => warnings.push(warning), within);
  return { names: files.map(({ name }) => name), warnings };
}

describe.each([
  ["a relative path", (pattern) => list(pattern)],
  ["an absolute path under a fence", (pattern) => list(`${root}/${pattern}`, root, fence)],
  ["a file: URL", (pattern) => list(`file://${root}/${pattern}`)],
])("%s", (_, listed) => {
  test.each(LISTED)("%s gives %j", async (pattern, names, warning) =>
    expect(await listed(pattern)).toEqual({ names, warnings: warning ? [expect.stringMatching(warning)] : [] }),
  );
  test.each(REFUSED)("%s is refused", (pattern, message) => expect(listed(pattern)).rejects.toThrow(message));
});

test("each pattern for a zip file's members counts", async () => {
  const files = await listFiles(["books/b.zip/x/*", "books/b.zip/y.csv", "books/*.zip/x/*"], root, "data", () => {});
  expect(files.map(({ members }) => members)).toEqual(["x/*", "y.csv"]);
});

test("a data root's own name is no pattern", async () => {
  expect((await list("*.csv", join(root, "[2024]"))).names).toEqual(["a.csv"]);
  expect((await list("../archive (1)/a*.csv", join(root, "[2024]"))).names).toEqual([join(root, "archive (1)/a.csv")]);
});

test("a file: URL may be escaped or not, and may be written as Java does", async () => {
  const folder = treeOf(["a b/é.csv", "p=a%20b/1.csv", "why?#.csv"]);
  for (const [url, name] of [
    [`file://${folder}/a%20b/%C3%A9.csv`, "a b/é.csv"],
    [`file:${folder}/a b/*.csv`, "a b/é.csv"],
    [`FILE://localhost${folder}/p=a%20b/*`, "p=a%20b/1.csv"],
    [`file://${folder}/p=a%2520b`, "p=a%20b/1.csv"],
    [`file://${folder}/why?#.csv`, "why?#.csv"],
  ]) {
    expect((await list(url, folder)).names, url).toEqual([name]);
  }
  await expect(list("file://host/a.csv")).rejects.toThrow("one that starts with s3:// or file:///");
});

test("a file: URL does not get past the fence", async () => {
  const inner = { ...fence, root: join(root, "sp") };
  for (const path of ["other.csv", "sp/../other.csv", "sp/%2e%2e/other.csv", "sp/*/%2E%2E/%2E%2E/other.csv"]) {
    await expect(list(`file://${root}/${path}`, inner.root, inner), path).rejects.toThrow("outside the data root");
  }
});

test.each(["-", "/dev/stdin", "/dev/fd/63"])("%s is named as standard input, with the remedy", (path) =>
  expect(list(path)).rejects.toThrow(/is standard input or a pipe.* Save the data to a file/),
);

test("links that lead in a circle, and patterns with many ways to match, come to an end", async () => {
  const folder = treeOf([`${"a/".repeat(30)}1.csv`]);
  symlinkSync("..", join(folder, "a/up"));
  mkdirSync(join(folder, "empty"));
  for (const pattern of ["a", "*", "**/*.csv", `${"**/a/".repeat(12)}**/1.csv`]) {
    expect((await list(pattern, folder)).names, pattern).toHaveLength(1);
  }
  await expect(list("{a,b,c/}".repeat(30), folder)).rejects.toThrow("more than 10,000 choices");
  await expect(list("empty", folder)).rejects.toThrow("the folder empty has no files");
});

describeWithSharedData("the cases", () => {
  test.each([
    ["glob-temporary", "sp/**/*.parquet"],
    ["containers", "hf"],
  ])("%s: %s has 60 rows", async (name, path) => {
    const { rows } = await select(join(SHARED, "cases", name), path, "SELECT count(*) FROM t");
    expect(rows.flat().map(Number)).toEqual([60]);
  });
});
