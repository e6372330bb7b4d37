/** Runs once for each run of vitest, before it starts the processes that run the tests. */
import { execFileSync } from "node:child_process";
import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TestProject } from "vitest/node";

export default function setup(project: TestProject) {
  // The tests run dist/, which must not be stale when vitest is called by itself.
  execFileSync("npm", ["run", "-s", "compile"], { stdio: "inherit" });
  // Node 20 parses every root certificate at each start if this is set, and tests dial only their own servers.
  delete process.env.NODE_EXTRA_CA_CERTS;
  // Messages name real paths, and on macOS the temporary folder is behind a link.
  const scratch = realpathSync(mkdtempSync(join(tmpdir(), "keelfit-test-")));
  project.provide("scratch", scratch);
  return () => rmSync(scratch, { recursive: true, force: true });
}
