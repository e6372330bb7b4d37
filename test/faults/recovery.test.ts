import { describe, expect, test } from "vitest";
import type { Coordinator } from "../support/coordinator.ts";
import { heldBy, isFitting, isLoading, LEARNERS, longJob, onLongData, undisturbedModel } from "../support/long-jobs.ts";
import { sum } from "../support/naive.ts";

const withTwo = (test) => (job) => test(job) && job.executors.length === 2;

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
    // A watch would tell only at the pass's end, by when a slow newcomer may have lost part of its share to copies.
    let shared = alone;
    const newcomersShare = async () => {
      shared = await client.get("long");
      return heldBy(shared)[1] ?? 0;
    };
    await expect.poll(newcomersShare, { interval: 20 }).toBeGreaterThan(0);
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
