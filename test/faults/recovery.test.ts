/** Real processes are killed, frozen and resized, and the job must end in the model that `keelfit train` gives. */
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { Coordinator } from "../support/coordinator.ts";
import { folderWith, isAlive } from "../support/jobs.ts";
import { isFitting, isLoading, LEARNERS, LONG_DATA, longJob, undisturbedModel } from "../support/long-jobs.ts";
import { sum } from "../support/naive.ts";

const onLongData = (...flags: string[]) =>
  Coordinator.start({ dataRoot: folderWith({ "data.csv": LONG_DATA }), flags });
const withTwo = (test) => (job) => test(job) && job.executors.length === 2;
const heldBy = ({ executors }) => executors.map(({ partitions }) => partitions);

describe.each(Object.keys(LEARNERS))("%s gives the same model", (learner) => {
  async function expectSameModel(coordinator: Coordinator) {
    const finished = await coordinator.finish("long");
    expect(finished.model).toBe(await undisturbedModel(learner));
    await coordinator.expectNothingLeft();
    return finished;
  }

  test("after kill -9 of a worker while loading, and of another while fitting", async () => {
    const coordinator = await onLongData();
    await coordinator.client.submit(longJob(learner));
    for (const stage of [isLoading, isFitting]) {
      process.kill((await coordinator.until("long", stage)).executors[0].pid, "SIGKILL");
    }
    const { job, log } = await expectSameModel(coordinator);
    expect([job.lostWorkers, log.filter((line) => line.includes("was killed by SIGKILL")).length]).toEqual([2, 2]);
  });

  test("after all its workers are killed", async () => {
    const coordinator = await onLongData();
    await coordinator.client.submit(longJob(learner));
    for (const { pid } of (await coordinator.until("long", withTwo(isFitting))).executors) process.kill(pid, "SIGKILL");
    expect((await expectSameModel(coordinator)).job.lostWorkers).toBe(2);
  });

  test("when its only worker is frozen, and is replaced for lack of heartbeats", async () => {
    const coordinator = await onLongData("--heartbeat-timeout", "4");
    await coordinator.client.submit(longJob(learner, { cluster: { maxCores: 1 } }));
    process.kill((await coordinator.until("long", isFitting)).executors[0].pid, "SIGSTOP");
    expect((await expectSameModel(coordinator)).log).toContainEqual(
      expect.stringContaining("executor-1 sent no heartbeat"),
    );
  });

  test("when one of two is frozen, and the other copies its partitions before any heartbeat is missed", async () => {
    const coordinator = await onLongData("--heartbeat-timeout", "3600");
    await coordinator.client.submit(longJob(learner));
    process.kill((await coordinator.until("long", withTwo(isFitting))).executors[0].pid, "SIGSTOP");
    expect((await expectSameModel(coordinator)).job.lostWorkers).toBe(0);
  });

  test("after kill -9 of the coordinator at each stage, whose workers come back with their data", async () => {
    const coordinator = await onLongData();
    await coordinator.client.submit(longJob(learner));
    const inStage = (stage: string) => (job) => job.progress?.stage === stage;
    let fitting = null;
    for (const stage of [() => true, isLoading, inStage("prepare"), withTwo(isFitting), inStage("evaluate")]) {
      const job = await coordinator.until("long", stage);
      await coordinator.stop("SIGKILL");
      await coordinator.restart();
      if (!isFitting(job)) continue;
      fitting = job;
      const back = await coordinator.until("long", withTwo(isFitting));
      const workersOf = ({ executors }) => executors.map(({ pid }) => pid).sort();
      expect([workersOf(back), sum(heldBy(back))]).toEqual([workersOf(job), sum(heldBy(job))]);
    }
    const { job, log } = await expectSameModel(coordinator);
    expect(log.filter((line) => line === "The coordinator restarted.")).toHaveLength(5);
    expect(log).toContainEqual(expect.stringMatching(/Resuming from a checkpoint of \d\d+ results/));
    expect(log).toContainEqual(
      expect.stringMatching(`${fitting.executors[0].name} is back, with \\d+ partitions? still cached`),
    );
    expect(job.lostWorkers).toBe(0);
  });

  test("through a resize from 1 to 2 and back, in which the new worker takes half", async () => {
    const coordinator = await onLongData();
    const { client } = coordinator;
    await client.submit(longJob(learner, { cluster: { maxCores: 1 } }));
    const alone = await coordinator.until("long", ({ progress }) => progress?.stage === "prepare");
    await client.resize("long", 2);
    const shared = await coordinator.until("long", (job) => heldBy(job)[1] > 0);
    const [all] = heldBy(alone);
    expect(heldBy(shared)).toEqual([Math.ceil(all / 2), Math.floor(all / 2)]);
    await coordinator.until("long", isFitting);
    expect((await client.resize("long", 1)).executors).toMatchObject([{ pid: alone.executors[0].pid }]);
    expect((await expectSameModel(coordinator)).job).toMatchObject({ lostWorkers: 0, size: { executors: 1 } });
  });

  test("after being suspended, and after its coordinator is stopped, neither of which leaves a worker", async () => {
    const coordinator = await onLongData();
    await coordinator.client.submit(longJob(learner));
    await coordinator.until("long", isFitting);
    expect(await coordinator.client.suspend("long")).toMatchObject({ phase: "Suspended", executors: [] });
    await expect.poll(() => coordinator.liveWorkers()).toEqual([]);
    await coordinator.client.resume("long");
    await coordinator.until("long", ({ phase }) => phase === "Running");
    expect((await coordinator.stop("SIGTERM")).status).toBe(0);
    expect(coordinator.liveWorkers()).toEqual([]);
    await coordinator.restart();
    expect((await expectSameModel(coordinator)).log).toContainEqual(
      expect.stringContaining("Resuming from a checkpoint"),
    );
  });
});

describe("a job fails, with the cause,", () => {
  const [learner] = Object.keys(LEARNERS);

  test.each([false, true])("when a file changes under it (with the coordinator down: %s)", async (down) => {
    const coordinator = await onLongData();
    await coordinator.client.submit(longJob(learner));
    await coordinator.until("long", isFitting);
    if (down) await coordinator.stop("SIGKILL");
    appendFileSync(join(coordinator.dataRoot, "data.csv"), "0,0,0,Oslo,1,1,1\n");
    if (down) await coordinator.restart();
    await expect(coordinator.client.wait("long")).rejects.toThrow("data.csv changed while the job was running");
    await coordinator.expectNothingLeft();
  });

  test("past its backoffLimit, which counts losses across restarts", async () => {
    const coordinator = await onLongData();
    await coordinator.client.submit(longJob(learner, { backoffLimit: 1, cluster: { maxCores: 1 } }));
    const running = (lost: number) => (job) => job.executors.length > 0 && job.lostWorkers === lost;
    process.kill((await coordinator.until("long", running(0))).executors[0].pid, "SIGKILL");
    const { pid } = (await coordinator.until("long", running(1))).executors[0];
    await coordinator.stop("SIGKILL");
    await coordinator.restart();
    await coordinator.until("long", running(1));
    process.kill(pid, "SIGKILL");
    await expect(coordinator.client.wait("long")).rejects.toThrow(
      /lost 2 workers, more than its backoffLimit.* executor-2 /,
    );
    await coordinator.expectNothingLeft();
  });

  test("at its activeDeadlineSeconds", async () => {
    const coordinator = await onLongData();
    const model = { randomForest: { numTrees: 2000, maxDepth: 10 } };
    await coordinator.client.submit(longJob(learner, { activeDeadlineSeconds: 1, model }));
    await expect(coordinator.client.wait("long")).rejects.toThrow("ran past its activeDeadlineSeconds of 1");
    await coordinator.expectNothingLeft();
  });
});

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
