import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Coordinator, smallJob } from "../../support/coordinator.ts";
import { keelfit } from "../../support/jobs.ts";

test("a damaged record is left out and left alone, and one from a later release stops the coordinator", async () => {
  const coordinator = await Coordinator.start();
  const { stateDir, dataRoot } = coordinator;
  for (const name of ["damaged", "sound"]) await coordinator.client.submit(smallJob(name, { suspend: true }));
  await coordinator.stop("SIGTERM");
  const path = join(stateDir, "jobs", readdirSync(join(stateDir, "jobs"))[0], "job.json");
  const text = readFileSync(path, "utf8");
  writeFileSync(path, text.slice(0, 99));
  await coordinator.restart();
  expect((await coordinator.client.list()).map(({ name }) => name)).toEqual(["sound"]);
  expect([coordinator.stderr.includes(path), readFileSync(path, "utf8")]).toEqual([true, text.slice(0, 99)]);

  await coordinator.stop("SIGTERM");
  writeFileSync(path, JSON.stringify({ ...JSON.parse(text), formatVersion: 99 }));
  expect(
    await keelfit(["coordinator", "--listen", "127.0.0.1:0", "--state-dir", stateDir, "--data-root", dataRoot]),
  ).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("Upgrade Keelfit"),
  });
});
