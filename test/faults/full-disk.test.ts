import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { expect, onTestFinished, test } from "vitest";
import { Coordinator, SMALL_DATA, smallJob } from "../support/coordinator.ts";
import { folderWith } from "../support/jobs.ts";
import { isFitting, LONG_DATA, longJob } from "../support/long-jobs.ts";
import { HAS_NAMESPACES } from "../support/namespaces.ts";

test.runIf(HAS_NAMESPACES)("a full disk fails the job clearly, and corrupts nothing", async () => {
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
