/** Jobs that want more memory than there is fail, and nothing else does. */
import { expect, test } from "vitest";
import { Coordinator, SMALL_DATA, smallJob } from "../support/coordinator.ts";
import { folderWith } from "../support/jobs.ts";
import { toCsv } from "../support/tables.ts";

const wide = (rows: number, levels: number) =>
  toCsv(Array.from({ length: rows }, (_, row) => ({ y: `c${(row * 7) % 200}`, shop: `s${row % levels}` })));

const wideJob = (name: string, model: object) =>
  smallJob(name, { data: { paths: ["wide.csv"] }, features: { categorical: ["shop"] }, split: undefined, model });

const onWideData = (text: string, memory: string) =>
  Coordinator.start({
    dataRoot: folderWith({ "data.csv": SMALL_DATA, "wide.csv": text }),
    flags: memory ? ["--driver-memory", memory] : [],
  });

async function failureOf(coordinator: Coordinator, name: string) {
  const { phase, message } = await coordinator.until(name, ({ phase }) => ["Failed", "Succeeded"].includes(phase));
  expect(phase).toBe("Failed");
  await coordinator.client.submit(smallJob("neighbour"));
  await coordinator.finish("neighbour");
  return message;
}

test.each([
  [200_000, "", /^A model of 40,000,000 coefficients \(200 classes by 200,000 terms\) is over the limit.*"shop"/],
  [20_000, "1g", /^A model of 4,000,000 .* about [\d.]+Gi in the coordinator, which has 1Gi.*"shop", which has 20,000/],
])("200 classes by %i levels are refused, with their size", async (levels, memory, message) => {
  const coordinator = await onWideData(wide(levels, levels), memory);
  await coordinator.client.submit(wideJob("wide", { logisticRegression: {} }));
  expect(await failureOf(coordinator, "wide")).toMatch(message);
});

test("a driver that reserved nothing fails when it has grown too large", async () => {
  const coordinator = await onWideData(wide(4000, 2000), "96m");
  await coordinator.client.submit(wideJob("deep", { multilayerPerceptron: { hiddenLayers: [500] } }));
  expect(await failureOf(coordinator, "deep")).toMatch(/^The job takes [\d.]+Mi in the coordinator, which has 96Mi/);
});

test("the largest job is not resumed for ever by coordinators that die, and a small one is", async () => {
  const coordinator = await onWideData(wide(40_000, 2000), "1g");
  const endless = { logisticRegression: { regParam: 1e-9, maxIter: 100_000, tol: 0 } };
  await coordinator.client.submit(wideJob("large", endless));
  await coordinator.client.submit(wideJob("small", { gradientBoostedTrees: { maxIter: 5000, maxDepth: 1 } }));
  for (const signal of ["SIGKILL", "SIGTERM", "SIGKILL", "SIGKILL"] as const) {
    await coordinator.until("large", () => coordinator.recordOf("large").driverBytes);
    await coordinator.stop(signal);
    await coordinator.restart();
  }
  expect(await coordinator.client.get("large")).toMatchObject({
    phase: "Failed",
    message: expect.stringMatching(/^The coordinator died 3 times while this job was its largest, at [\d.]+Mi/),
  });
  expect((await coordinator.client.get("small")).phase).not.toBe("Failed");
});

test("a SQL step is held to executorMemory", async () => {
  const coordinator = await Coordinator.start();
  const steps = [{ derive: { column: "x", sql: "length(repeat(city, 2000000 + id))" } }];
  await coordinator.client.submit(smallJob("greedy", { cluster: { maxCores: 1, executorMemory: "512m" }, steps }));
  expect(await failureOf(coordinator, "greedy")).toMatch(/The SQL in spec.steps\[0\].* needs more than the 512Mi/);
  await coordinator.expectNothingLeft();
});
