import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { smallJob } from "../../support/coordinator.ts";
import { folderWith, start } from "../../support/jobs.ts";
import { cluster, fileWith, SLOWLY } from "../installed.ts";

test("a second coordinator waits for the Lease, and takes over only when the first has stopped renewing it", async () => {
  const { data } = await cluster.get("configmap", "keelfit-workers");
  const places = [
    "--listen",
    "127.0.0.1:0",
    "--state-dir",
    join(folderWith(), "state"),
    "--data-root",
    cluster.dataRoot,
  ];
  const second = start([
    "coordinator",
    "--launcher",
    "kubernetes",
    "--kubeconfig",
    cluster.plane.kubeconfig,
    "--worker-config",
    fileWith(data["workers.yaml"]),
    ...places,
  ]);
  onTestFinished(() => second.child.kill("SIGKILL"));
  let said = "";
  second.child.stderr.on("data", (text) => {
    said += text;
  });
  await expect.poll(() => said, SLOWLY).toContain("waiting for the lease");
  await cluster.apply(smallJob("single"));
  await cluster.modelOf("single");
  expect(existsSync(places[3])).toBe(false);

  const first = cluster.nodes.named((await cluster.coordinatorPod()).metadata.name);
  const { container } = first;
  first.signal("SIGSTOP");
  await expect.poll(() => said, SLOWLY).toContain('"listening"');
  first.signal("SIGCONT");
  expect([await container.exited, container.log]).toEqual([1, expect.stringContaining("lost the lease")]);
  second.child.kill("SIGTERM");
  expect((await second.ended).status).toBe(0);
  await expect.poll(() => cluster.client("status", "single").catch(String), SLOWLY).toContain("Succeeded");
});
