/** A job's model, from the moment that it exists. */
import { existsSync, mkdirSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { bearing, dial } from "../../proto/dial.ts";
import { JobServiceClient } from "../../proto/generated/keelfit/v1/jobs.ts";
import { Coordinator, SMALL_DATA, smallJob, TOKEN } from "../support/coordinator.ts";
import { folderWith, keelfit } from "../support/jobs.ts";

const ROW = { x: 1, n: 1, city: "Oslo", grade: "a" };

test("it is kept if output.path cannot take it, and a later job says whose outputs it replaced", async () => {
  const coordinator = await Coordinator.start();
  const { client, dataRoot } = coordinator;
  mkdirSync(join(dataRoot, "blocked/model.json/in-the-way"), { recursive: true });
  await client.submit(smallJob("blocked", { output: { path: "blocked" } }));
  await client.submit(smallJob("first", { output: { path: "shared" } }));
  await expect(client.wait("blocked")).rejects.toThrow(/Cannot write the outputs .* keelfit download blocked/);
  const { model } = await coordinator.finish("first");
  await client.submit(smallJob("second", { output: { path: "shared" } }));
  expect((await coordinator.finish("second")).log).toContain(
    'The outputs in shared replaced those of the job "first".',
  );
  await coordinator.stop("SIGKILL");
  await coordinator.restart();
  expect((await client.outputs("blocked"))["model.json"].toString()).toBe(model);
});

test("keelfit train keeps it too", async () => {
  const cwd = folderWith({ "data.csv": SMALL_DATA, "job.yaml": smallJob("job"), "blocked/model.json/in-the-way": "" });
  const env = { ...process.env, TMPDIR: folderWith() };
  const { status, stderr } = await keelfit(["train", "job.yaml", "--out", "blocked"], { cwd, env });
  expect([status, existsSync(join(/outputs are in (.*)\.$/m.exec(stderr)[1], "model.json"))]).toEqual([1, true]);
});

test("a damaged one is refused, with a digest or without, and changed data is told of until the job is replaced", async () => {
  const coordinator = await Coordinator.start();
  const { client, dataRoot } = coordinator;
  writeFileSync(join(dataRoot, "job.yaml"), smallJob("job"));
  await client.submit(smallJob("job"));
  const { model } = await coordinator.finish("job");
  const stored = join(coordinator.folderOf("job"), "outputs/model.json");
  writeFileSync(stored, model.replace("Oslo", "Lima"));
  await expect(client.outputs("job")).rejects.toThrow("stored model.json of the job job: it is damaged or cut short");
  await expect(client.predict("job", [ROW])).rejects.toThrow("The stored model is damaged");
  expect((await client.submit(smallJob("job"))).dataChanged).toBe(false);

  await coordinator.stop("SIGKILL");
  writeFileSync(
    join(coordinator.folderOf("job"), "job.json"),
    JSON.stringify({ ...coordinator.recordOf("job"), digests: undefined }),
  );
  await coordinator.restart();
  truncateSync(stored, 100);
  await expect(client.outputs("job")).rejects.toThrow("damaged or cut short");

  writeFileSync(join(dataRoot, "data.csv"), SMALL_DATA.replaceAll("Oslo", "Bern"));
  expect((await coordinator.keelfit("submit", "job.yaml")).stderr).toContain("has changed since it was trained");
  await expect(client.submit(smallJob("job", { data: { paths: [".."] } }), { replace: true })).rejects.toThrow(
    "outside",
  );
  expect((await client.get("job")).phase).toBe("Succeeded");
  await coordinator.keelfit("submit", "job.yaml", "--replace", "--out", "new");
  expect(readFileSync(join(dataRoot, "new/model.json"), "utf8")).toContain("Bern");
});

test("a call that takes for ever holds up no other model's, and ends when it is cancelled", async () => {
  const coordinator = await Coordinator.start();
  const { client } = coordinator;
  const sql = "levenshtein(repeat('a', 1 + 1000000 * (x > 99)::INT), repeat('b', 1 + 1000000 * (x > 99)::INT)) * x";
  await client.submit(smallJob("slow", { steps: [{ derive: { column: "x", sql } }] }));
  await client.submit(smallJob("quick"));
  for (const name of ["slow", "quick"]) await client.wait(name);
  const stub = dial(JobServiceClient, { address: coordinator.address });
  onTestFinished(() => stub.close());
  const ended = [];
  const request = { name: "slow", rows: [{ ...ROW, x: 100 }], arrow: Buffer.alloc(0) };
  const calls = Array.from({ length: 5 }, () => stub.predict(request, bearing(TOKEN), () => ended.push("slow")));
  await new Promise((resolve) => stub.getJob({ name: "slow" }, bearing(TOKEN), resolve));
  expect([(await client.predict("quick", [ROW])).predictions.length, ended]).toEqual([1, []]);
  for (const call of calls) call.cancel();
  expect((await client.predict("slow", [ROW])).predictions).toHaveLength(1);
}, 50_000);
