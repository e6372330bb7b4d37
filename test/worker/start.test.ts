import { chmodSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folderWith, keelfit } from "../support/jobs.ts";

const versionWith = async (cache: string, more = {}) =>
  (await keelfit(["--version"], { env: { ...process.env, XDG_CACHE_HOME: cache, ...more } })).stdout;

test("compiled code is saved once, and again if it is damaged", async () => {
  const cache = folderWith();
  const version = await versionWith(cache);
  const [path] = readdirSync(join(cache, "keelfit")).map((name) => join(cache, "keelfit", name));
  const saved = statSync(path).mtimeMs;
  expect([await versionWith(cache), statSync(path).mtimeMs]).toEqual([version, saved]);

  const damaged = readFileSync(path).fill(7, 5000, 50_000);
  writeFileSync(path, damaged);
  expect([await versionWith(cache), readFileSync(path).equals(damaged)]).toEqual([version, false]);
  expect(await versionWith(cache, { KEELFIT_UNBUNDLED: "1" })).toBe(version);
});

test("no code is kept where others could change it, and a cache that cannot be made is no error", async () => {
  const cache = folderWith({ file: "" });
  mkdirSync(join(cache, "keelfit"));
  chmodSync(join(cache, "keelfit"), 0o777);
  for (const folder of [cache, join(cache, "file")]) expect(await versionWith(folder)).toMatch(/^\d+\./);
  expect(readdirSync(join(cache, "keelfit"))).toEqual([]);
});
