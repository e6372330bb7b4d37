/** What a job cannot recover from. */
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { isFitting, LEARNERS, longJob, onLongData } from "../support/long-jobs.ts";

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
