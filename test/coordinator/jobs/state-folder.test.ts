/** The state folder: on a full disk, damaged, and from earlier releases. */
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { CheckpointFile } from "../../../coordinator/driver/checkpoint.ts";
import { STATE_VERSION } from "../../../coordinator/jobs/record.ts";
import { Coordinator, SMALL_DATA, smallJob } from "../../support/coordinator.ts";
import { FIXTURES, folderWith, keelfit, trainIn } from "../../support/jobs.ts";
import { isFitting, LONG_DATA, longJob } from "../../support/long-jobs.ts";

const canMount = spawnSync("unshare", ["-rm", "true"]).status === 0;
if (!canMount) console.warn("Skipping the test of a full disk: it needs Linux, and unshare to mount a small one.");

test.runIf(canMount || process.env.CI)("a full disk fails the job clearly, and corrupts nothing", async () => {
  // The disk lasts as long as this process, whose input the test holds open.
  const stateDir = folderWith();
  const holder = spawn("unshare", [
    "-rm",
    "sh",
    "-c",
    'mount -t tmpfs -o size=16m small "$0" && echo && cat',
    stateDir,
  ]);
  onTestFinished(() => holder.kill());
  await once(holder.stdout, "data");
  const through = ["nsenter", "-t", `${holder.pid}`, "-U", "-m", "--preserve-credentials"];
  const onDisk = (script: string) =>
    execFileSync(through[0], [...through.slice(1), "sh", "-c", script, stateDir], { stdio: "pipe" });
  const fill = () => onDisk('cat /dev/zero >> "$0/filler" || true');

  const coordinator = await Coordinator.start({
    stateDir,
    through,
    dataRoot: folderWith({ "data.csv": LONG_DATA, "small.csv": SMALL_DATA }),
  });
  const { client } = coordinator;
  const small = (name: string) => smallJob(name, { data: { paths: ["small.csv"] } });
  await client.submit(small("before"));
  const { model } = await coordinator.finish("before");
  await client.submit(longJob("logistic regression"));
  await coordinator.until("long", isFitting);
  fill();
  await expect(client.wait("long")).rejects.toThrow(/Cannot write the checkpoint .*: the disk is full/);

  // The failed job's checkpoint made room for its record.
  await expect.poll(() => onDisk('cat "$0"/jobs/long.*/job.json').toString()).toContain('"phase":"Failed"');
  fill();
  await expect(client.submit(small("refused"))).rejects.toThrow(
    /state folder .*: the disk is full\. Nothing was changed/,
  );
  await coordinator.stop("SIGKILL");
  await coordinator.restart();
  expect((await client.list()).map(({ name, phase }) => `${name} ${phase}`)).toEqual([
    "before Succeeded",
    "long Failed",
  ]);
  expect((await coordinator.finish("before")).model).toBe(model);

  await client.delete("long");
  onDisk('rm "$0/filler"');
  await client.submit(small("after"));
  expect((await coordinator.finish("after")).model).toBe(model);
});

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
