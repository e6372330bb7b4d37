/** What a coordinator of any release stored opens, whole. */
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { CheckpointFile } from "../../coordinator/driver/checkpoint.ts";
import { STATE_VERSION } from "../../coordinator/jobs/record.ts";
import { Coordinator } from "../support/coordinator.ts";
import { FIXTURES, folderWith, trainIn } from "../support/jobs.ts";

test.each(Array.from({ length: STATE_VERSION }, (_, i) => `v${i + 1}`))(
  "a state folder of %s opens whole, and its jobs go on",
  async (version) => {
    const stateDir = folderWith();
    cpSync(join(FIXTURES, "state", version), stateDir, { recursive: true });
    const inJob = (name: string, file: string) =>
      join(
        stateDir,
        "jobs",
        readdirSync(join(stateDir, "jobs")).find((job) => job.startsWith(name)),
        file,
      );
    const stored = readFileSync(inJob("succeeded", "outputs/model.json"), "utf8");
    const checkpoint = new CheckpointFile(inJob("running", "checkpoint"), "fixture");
    expect(checkpoint.notice).toMatch(/checkpoint of [1-9]\d* results/);
    checkpoint.close();

    const coordinator = await Coordinator.start({ stateDir });
    const { client, dataRoot } = coordinator;
    expect((await coordinator.finish("succeeded")).model).toBe(stored);
    await expect(client.wait("failed")).rejects.toThrow('Unknown column "z"');
    await expect(client.wait("cancelled")).rejects.toThrow("was cancelled");
    await client.resume("suspended");
    for (const name of ["running", "queued", "suspended"]) {
      const { files } = await trainIn(dataRoot, coordinator.recordOf(name).manifest.spec);
      expect((await coordinator.finish(name)).model).toBe(files["model.json"]);
    }
  },
);
