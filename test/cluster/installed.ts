/** The cluster with the chart installed, for the one test file that imports this. No job outlives its test. */
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, expect, onTestFinished } from "vitest";
import { SMALL_DATA, smallJob } from "../support/coordinator.ts";
import { folderWith } from "../support/jobs.ts";
import { LONG_DATA } from "../support/long-jobs.ts";
import { localModel, openCluster } from "./cluster.ts";
import { startControlPlane } from "./control-plane.ts";
import { startNodes } from "./node-agent.ts";

export const SLOWLY = { interval: 500, timeout: 90_000 };

async function startCluster() {
  const plane = await startControlPlane();
  const nodes = await startNodes(plane);
  const opened = await openCluster(plane);
  // In place of a storage provisioner. Like new disks, they are root's.
  for (const [name, mode] of Object.entries({ data: "ReadWriteMany", state: "ReadWriteOnce" })) {
    const path = join(plane.folder, name);
    mkdirSync(path);
    const spec = { capacity: { storage: "20Gi" }, accessModes: [mode], hostPath: { path } };
    await opened.apply({ apiVersion: "v1", kind: "PersistentVolume", metadata: { name }, spec });
  }
  return { ...opened, nodes, dataRoot: join(plane.folder, "data"), stop: () => nodes.stop().then(plane.stop) };
}

export let cluster: Awaited<ReturnType<typeof startCluster>>;
export let notes: string;

beforeAll(async () => {
  cluster = await startCluster();
  writeFileSync(join(cluster.dataRoot, "data.csv"), SMALL_DATA);
  writeFileSync(join(cluster.dataRoot, "long.csv"), LONG_DATA);
  notes = await cluster.install();
});
afterAll(() => cluster?.stop());
afterEach(async ({ task }) => {
  if (task.result.state === "fail") {
    console.error(await cluster.kubectl("describe", "tj"), await cluster.kubectl("get", "pods,jobs", "-o", "wide"));
    console.error(
      await cluster.kubectl("logs", "-l", "app.kubernetes.io/name=keelfit", "--prefix", "--tail=30").catch(String),
    );
  }
  await cluster.kubectl("delete", "trainingjobs", "--all");
});

export const fileWith = (text: string) => join(folderWith({ "job.yaml": text }), "job.yaml");
export const patch = (job: string, spec: object) =>
  cluster.kubectl("patch", "tj", job, "--type=merge", "-p", JSON.stringify({ spec }));
export const untilStatus = (job: string, expected: object) =>
  expect.poll(() => cluster.status(job), SLOWLY).toMatchObject(expected);
export const untilDescribed = (job: string, pattern: RegExp) =>
  expect.poll(() => cluster.kubectl("describe", "tj", job), SLOWLY).toMatch(pattern);
export const upgrade = async (...settings: string[]) => {
  onTestFinished(() => cluster.install());
  await cluster.install(...settings.flatMap((setting) => ["--set", setting]));
};

let small: Promise<string> | undefined;

/** What `keelfit train` makes of a `smallJob`. */
export const smallModel = () => (small ??= localModel(smallJob("local"), cluster.dataRoot));
