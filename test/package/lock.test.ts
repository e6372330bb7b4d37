/** What .ci/check-package proves by installing, as far as the lock file can tell it. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { nameOf, readLock } from "./lock.ts";

const ROOT = join(import.meta.dirname, "../..");
const manifest = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
const packages = Object.entries(readLock(join(ROOT, "package-lock.json"))).filter(([folder]) => folder !== "");

test("every package that runs is bundled, or else pinned to the version that was tested", () => {
  const fetched = packages.filter(([, { dev, inBundle }]) => !dev && !inBundle);
  const pins = Object.assign({}, ...fetched.map(([, locked]) => locked.optionalDependencies), manifest.dependencies);
  expect(fetched.filter(([folder, { version }]) => pins[nameOf(folder)] !== version)).toEqual([]);
  expect([...manifest.bundleDependencies, ...fetched.map(([folder]) => nameOf(folder))]).toEqual(
    expect.arrayContaining(Object.keys(manifest.dependencies)),
  );
});

test("nothing that is bundled is for one platform", () => {
  expect(packages.filter(([, { inBundle, os, cpu }]) => inBundle && (os || cpu))).toEqual([]);
});

test.each(["darwin arm64", "darwin x64", "linux arm64", "linux x64"])("every binary is locked for %s", (platform) => {
  const [os, cpu] = platform.split(" ");
  const builds = (wanted: (systems: string[], processors: string[]) => boolean) =>
    packages.filter(([, locked]) => wanted(locked.os ?? [], locked.cpu ?? [])).map(([folder]) => nameOf(folder));
  const [any, here] = [
    builds((systems) => systems.includes("linux")),
    builds((systems, processors) => systems.includes(os) && processors.includes(cpu)),
  ];
  const having = (names: string[]) =>
    packages
      .filter(([, { optionalDependencies = {} }]) => names.some((name) => name in optionalDependencies))
      .map(([folder]) => folder);
  expect(having(here)).toEqual(having(any));
  expect(having(here)).toContain("node_modules/@duckdb/node-bindings");
});

test("the lock file names no registry", () => {
  expect(packages.filter(([, { resolved }]) => resolved)).toEqual([]);
});
