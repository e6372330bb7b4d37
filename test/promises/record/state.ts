/** Has a build write test/fixtures/state/vFORMAT: a job in each phase. A format that has its folder keeps it. */
import { cpSync, existsSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { globSync } from "tinyglobby";
import { type Build, FIXTURES, INPUTS, manifestOf, readSpecs } from "../build.ts";
import { withTables } from "../surveys/manifests.ts";

type Library = typeof import("../../../clients/typescript/index.ts");

const CHECKPOINT_BYTES = 2000;
const ENTRY_HEAD_BYTES = 40;

export function recordState(build: Build): Promise<void> {
  return withTables(async (folder) => {
    const jobs = join(folder, "state/jobs");
    const find = (pattern: string): string => globSync(pattern, { cwd: jobs, absolute: true })[0];
    const { KeelfitClient }: Library = await import(
      pathToFileURL(join(build.root, "dist/clients/typescript/index.js")).href
    );

    // Stopping a coordinator leaves its running jobs as they are, for the next.
    await build.serving(folder, ["--cluster-cores", "1", "--cluster-memory", "2g"], async ({ env }) => {
      const client = new KeelfitClient({ server: env.KEELFIT_SERVER, token: env.KEELFIT_TOKEN });
      for (const [name, spec] of Object.entries(readSpecs(join(INPUTS, "jobs.yaml")))) {
        await client.submit(manifestOf(name, spec));
        if (name === "cancelled") await client.cancel(name);
        if (name === "succeeded" || name === "failed") await client.wait(name).catch(() => {});
      }
      const sizeOf = (path?: string): number => (path ? statSync(path).size : 0);
      for (let i = 0; i < 10_000 && sizeOf(find("running.*/checkpoint")) < CHECKPOINT_BYTES; i++) await setTimeout(1);
      client.close();
    });

    // A report is mostly its script, and a coordinator only hands it on.
    writeFileSync(find("succeeded.*/outputs/report.html"), "<!doctype html><title>A report</title>\n");
    const checkpoint = find("running.*/checkpoint");
    writeFileSync(checkpoint, portable(readFileSync(checkpoint), folder));
    rmSync(join(checkpoint, "../scratch"), { recursive: true, force: true });

    const { formatVersion } = JSON.parse(readFileSync(find("running.*/job.json"), "utf8"));
    const target = join(FIXTURES, `state/v${formatVersion}/jobs`);
    if (!existsSync(target)) cpSync(jobs, target, { recursive: true });
  });
}

/**
 * Only the build that a checkpoint names reads its entries, so this names one that a test can claim to be. Entries are
 * independent, and those that hold the data root's path are left out.
 */
function portable(checkpoint: Buffer, dataRoot: string): Buffer {
  const start = checkpoint.indexOf("\n") + 1;
  const kept: Buffer[] = [Buffer.from(checkpoint.toString("utf8", 0, start).replace(/\S+\n/, "fixture\n"))];
  for (let at = start; at + ENTRY_HEAD_BYTES <= checkpoint.length; ) {
    const entry = checkpoint.subarray(at, at + ENTRY_HEAD_BYTES + checkpoint.readUInt32LE(at));
    if (!entry.includes(dataRoot)) kept.push(entry);
    at += entry.length;
  }
  return Buffer.concat(kept);
}
