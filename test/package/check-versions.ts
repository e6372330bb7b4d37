/**
 * In a folder where the package is installed: fails unless it runs on the packages of the lock file that is the argument.
 * Equal versions would prove little while the registry has no newer ones, so they must also have come in the package.
 */
import assert from "node:assert";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { readLock } from "./lock.ts";

const PACKAGE = "node_modules/keelfit";
/** What the user asked for. */
const OWN = /^(node_modules\/(keelfit|@types\/node|undici-types))?$/;
/** DuckDB's binary depends on the platform, so it and what chooses it cannot be bundled. */
const PINNED = /^node_modules\/(@duckdb\/node-bindings[^/]*|detect-libc)$/;

function versionIn(folder: string): string | undefined {
  const path = join(folder, "package.json");
  return existsSync(path) ? JSON.parse(readFileSync(path, "utf8")).version : undefined;
}

const problems: string[] = [];
for (const [folder, { version, dev, optional, inBundle }] of Object.entries(readLock(process.argv[2]))) {
  if (folder === "" || dev) continue;
  const inside = versionIn(join(PACKAGE, folder));
  const found = inBundle ? inside : versionIn(folder);
  if (found !== version && (found || !optional)) problems.push(`${folder} is ${found ?? "absent"}, not ${version}`);
  if (inside && !inBundle) problems.push(`${folder} came in the package, and should be chosen at install`);
}
for (const [folder, { inBundle }] of Object.entries(readLock("package-lock.json"))) {
  if (!inBundle && !OWN.test(folder) && !PINNED.test(folder)) problems.push(`${folder} came from the registry`);
}
assert.deepStrictEqual(problems, []);
