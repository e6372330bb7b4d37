import { describe, expect, test } from "vitest";
import { isAlive } from "../support/jobs.ts";
import { heldBy, isFitting, longJob, onLongData, undisturbedModel } from "../support/long-jobs.ts";

describe("with the external launcher", () => {
  const learner = "a forest";

  test("a job waits for a machine, spreads to those that join, and outlives those that leave or die", async () => {
    const coordinator = await onLongData("--launcher", "external");
    expect(await coordinator.client.submit(longJob(learner))).toMatchObject({
      phase: "Queued",
      message: expect.stringContaining("Waiting for a machine"),
    });
    const [first, second] = [await coordinator.lendMachine(), await coordinator.lendMachine()];
    const { executors } = await coordinator.until("long", (job) => heldBy(job)[1] > 0);
    expect(new Set(executors.map(({ machine }) => machine)).size).toBe(2);

    first.child.kill("SIGTERM");
    second.child.kill("SIGKILL");
    expect((await first.ended).status).toBe(0);
    await coordinator.until("long", ({ message }) => message.includes("Waiting for a machine"));
    await expect.poll(() => executors.filter(({ pid }) => isAlive(pid))).toEqual([]);
    await coordinator.lendMachine("--cores", "2");
    const { job, model } = await coordinator.finish("long");
    // Leaving on purpose is no loss.
    expect([job.lostWorkers, model]).toEqual([1, await undisturbedModel(learner)]);
  });

  test.each(["SIGKILL", "SIGTERM"])(
    "workers keep their data while the coordinator restarts after %s",
    async (signal) => {
      const coordinator = await onLongData("--launcher", "external");
      await coordinator.lendMachine();
      await coordinator.client.submit(longJob(learner));
      const before = await coordinator.until("long", isFitting);
      await coordinator.stop(signal);
      await coordinator.restart();
      const { pid, partitions } = before.executors[0];
      expect((await coordinator.until("long", (job) => job.executors.length > 0)).executors).toMatchObject([
        { pid, partitions },
      ]);
      expect((await coordinator.finish("long")).model).toBe(await undisturbedModel(learner));
      await expect.poll(() => isAlive(pid)).toBe(false);
    },
  );

  test("a machine that is cut off is given up by heartbeat, and may come back", async () => {
    const coordinator = await onLongData("--launcher", "external", "--heartbeat-timeout", "4");
    const machine = await coordinator.lendMachine();
    await coordinator.client.submit(longJob(learner));
    const pids = [machine.child.pid, (await coordinator.until("long", isFitting)).executors[0].pid];
    for (const pid of pids) process.kill(pid, "SIGSTOP");
    try {
      await coordinator.until("long", ({ message }) => message.includes("Waiting for a machine"));
    } finally {
      for (const pid of pids) process.kill(pid, "SIGCONT");
    }
    const { job, model } = await coordinator.finish("long");
    expect([job.lostWorkers, model]).toEqual([1, await undisturbedModel(learner)]);
  });

  test("an executor that no machine can hold is refused at once", async () => {
    const coordinator = await onLongData("--launcher", "external");
    await coordinator.lendMachine();
    await expect(coordinator.client.submit(longJob(learner, { cluster: { executorMemory: "3g" } }))).rejects.toThrow(
      "executorMemory is 3Gi but the cluster has 2Gi",
    );
  });
});
