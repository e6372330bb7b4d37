/** Machines that see other data than the coordinator does, and that freeze. */
import { utimesSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { Coordinator, SMALL_DATA, smallJob } from "../support/coordinator.ts";
import { folderWith, start, train } from "../support/jobs.ts";
import { isFitting, longJob, onLongData, undisturbedModel } from "../support/long-jobs.ts";
import { HAS_NAMESPACES, seeing } from "../support/namespaces.ts";
import { PEOPLE } from "../support/tables.ts";

const external = () => Coordinator.start({ flags: ["--launcher", "external"] });
const rightModel = async () => (await train(SMALL_DATA, PEOPLE)).files["model.json"];

describe.runIf(HAS_NAMESPACES)("a machine", () => {
  const lend = (coordinator, files) => {
    const copy = folderWith(files);
    for (const name of Object.keys(files)) utimesSync(join(copy, name), 1e9, 1e9);
    return coordinator.lendMachineThrough(seeing(copy, coordinator.dataRoot), "--cores", "2");
  };

  test("may have a copy of the data that was made at another time", async () => {
    const coordinator = await external();
    await lend(coordinator, { "data.csv": SMALL_DATA });
    await coordinator.client.submit(smallJob("copied"));
    expect((await coordinator.finish("copied")).model).toBe(await rightModel());
  });

  test.each([
    ["no data", {}, "data.csv is not at "],
    ["other bytes of the same size", { "data.csv": SMALL_DATA.replace("Oslo", "Lima") }, "is not the same as"],
  ])("with %s is named and set aside, and fails a job only if there is no other", async (_, files, cause) => {
    const coordinator = await external();
    const machine = `-${(await lend(coordinator, files)).child.pid}`;
    await coordinator.client.submit(smallJob("alone"));
    await expect(coordinator.client.wait("alone")).rejects.toThrow(
      new RegExp(`No machine could.*${machine}: .*${cause}`),
    );

    // It has fewer cores, and so is not the first choice.
    await coordinator.lendMachine();
    await coordinator.client.submit(smallJob("helped"));
    const { job, log, model } = await coordinator.finish("helped");
    expect(log).toContainEqual(
      expect.stringMatching(new RegExp(`no longer uses the machine .*${machine}\\. .*${cause}`)),
    );
    expect([job.lostWorkers, model]).toEqual([0, await rightModel()]);
  });

  test("that is too small for an executor is not waited for", async () => {
    const coordinator = await external();
    await Promise.all([lend(coordinator, {}), coordinator.lendMachine()]);
    await coordinator.client.submit(smallJob("wide", { cluster: { executorCores: 2, executorMemory: "1g" } }));
    await expect(coordinator.client.wait("wide")).rejects.toThrow("No machine could do the job");
  });

  test("that was set aside does not keep a job from waiting when the others leave", async () => {
    const coordinator = await onLongData("--launcher", "external");
    const [, good] = await Promise.all([lend(coordinator, {}), coordinator.lendMachine()]);
    await coordinator.client.submit(longJob("a forest", { cluster: { maxCores: 1 } }, "patient"));
    await coordinator.until("patient", isFitting);
    good.child.kill("SIGTERM");
    await coordinator.until("patient", ({ executors }) => executors.length === 0);
    await good.ended;
    await coordinator.lendMachine();
    const { log, model } = await coordinator.finish("patient");
    expect(log).toContainEqual(expect.stringContaining("no longer uses the machine"));
    expect(model).toBe(await undisturbedModel("a forest"));
  });
});

function freeze(pids: number[]) {
  for (const pid of pids) process.kill(pid, "SIGSTOP");
  onTestFinished(() => {
    for (const pid of pids) {
      try {
        process.kill(pid, "SIGKILL");
      } catch {}
    }
  });
}

test("workers that fall silent together on one machine count as one loss", async () => {
  const coordinator = await onLongData("--launcher", "external", "--heartbeat-timeout", "4");
  await coordinator.lendMachine("--cores", "3", "--memory", "3g");
  await coordinator.client.submit(longJob("a forest", { backoffLimit: 1 }));
  freeze((await coordinator.until("long", (job) => job.executors.length === 3)).executors.map(({ pid }) => pid));
  expect((await coordinator.finish("long")).job.lostWorkers).toBe(1);
});

test("a coordinator stops when asked, though a machine is frozen", async () => {
  const coordinator = await onLongData("--launcher", "external", "--heartbeat-timeout", "600");
  const machine = await coordinator.lendMachine();
  await coordinator.client.submit(longJob("a forest"));
  freeze([machine.child.pid, (await coordinator.until("long", isFitting)).executors[0].pid]);
  await coordinator.client.cancel("long");
  expect((await coordinator.stop("SIGTERM")).status).toBe(0);
});

test.runIf(HAS_NAMESPACES)("a state folder's lock holds against a coordinator in another network", async () => {
  const { stateDir, dataRoot } = await Coordinator.start();
  const args = ["coordinator", "--listen", "127.0.0.1:0", "--state-dir", stateDir, "--data-root", dataRoot];
  const second = start(args, { through: ["unshare", "-rn"] });
  onTestFinished(() => second.child.kill("SIGKILL"));
  expect(await second.ended).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("Another coordinator is using"),
  });
});
