import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Coordinator, smallJob } from "../support/coordinator.ts";
import { trainIn } from "../support/jobs.ts";
import { PEOPLE } from "../support/tables.ts";

const CLIENTS = 10;
const JOBS = 200;

test("200 jobs from 10 clients all finish, once each, though the coordinator is killed twice", async () => {
  const coordinator = await Coordinator.start();
  // Each has a model of its own, so a job that got another's outputs would show.
  const specOf = (job: number) => ({ model: { logisticRegression: { regParam: job / 1000 } } });
  const acknowledged = new Map();
  const models = new Map();
  const work = async (first: number) => {
    const client = coordinator.newClient({ connectSeconds: 300 });
    // Four at a time, so that the kills fall among submissions, runs and downloads alike.
    for (let batch = first; batch < first + JOBS / CLIENTS; batch += 4) {
      const jobs = [batch, batch + 1, batch + 2, batch + 3];
      for (const job of jobs) {
        acknowledged.set(`job-${job}`, (await client.submit(smallJob(`job-${job}`, specOf(job)))).id);
      }
      for (const job of jobs) {
        await client.wait(`job-${job}`);
        models.set(job, (await client.outputs(`job-${job}`))["model.json"].toString());
      }
    }
  };
  const kill = async () => {
    for (const isDue of [() => acknowledged.size >= 50, () => models.size >= 120]) {
      await expect.poll(isDue, { timeout: 600_000, interval: 2 }).toBe(true);
      await coordinator.stop("SIGKILL");
      await coordinator.restart();
    }
    return coordinator.metrics();
  };
  const [fresh] = await Promise.all([
    kill(),
    ...Array.from({ length: CLIENTS }, (_, client) => work((client * JOBS) / CLIENTS)),
  ]);

  const jobs = await coordinator.client.list();
  expect(new Map(jobs.map(({ name, id }) => [name, id]))).toEqual(acknowledged);
  expect([jobs.length, readdirSync(join(coordinator.stateDir, "jobs")).length]).toEqual([JOBS, JOBS]);
  for (let job = 0; job < JOBS; job++) {
    expect(models.get(job)).toBe(
      (await trainIn(coordinator.dataRoot, { ...PEOPLE, ...specOf(job) })).files["model.json"],
    );
    const log = coordinator.recordOf(`job-${job}`).log.map(({ message }) => message.split(" ")[0]);
    expect(log.filter((word) => /^(Submitted|Starting|Succeeded)/.test(word))).toEqual([
      "Submitted.",
      "Starting",
      "Succeeded.",
    ]);
  }
  await coordinator.expectNothingLeft();
  // No thread, child, pipe or timer of the last 80 jobs remains. The clients' connections do.
  const held = async () => (await coordinator.metrics()).nodejs_active_resources_total;
  await expect.poll(held).toBeLessThanOrEqual(fresh.nodejs_active_resources_total + CLIENTS + 1);
});
