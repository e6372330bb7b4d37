import { createHash } from "node:crypto";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { folderWith } from "../../support/jobs.ts";
import { NODES } from "../network.ts";
import { cluster, forestJob, forestModel, homeAndAway, untilDescribed, untilRunning } from "../real-cluster.ts";

const nodesOf = (pods) => pods.map(({ spec }) => spec.nodeName).sort();
const namesOf = (pods) => pods.map(({ metadata }) => metadata.name).sort();

describe("a job gives the bytes of a local run", () => {
  test("at each size of keelfit scale, across both nodes", async () => {
    const manifest = join(folderWith({ "job.yaml": forestJob("sized", 2) }), "job.yaml");
    const flags = ["--max-cores", "1,2", "--server", "127.0.0.1:7411", "--out", folderWith(), "--json"];
    const scaling = cluster.client("scale", manifest, ...flags);
    const running = async () => {
      const selectors = ["-l", "keelfit.dev/job", "--field-selector=status.phase=Running"];
      return nodesOf((await cluster.get("pods", ...selectors)).items);
    };
    const [printed] = await Promise.all([scaling, expect.poll(running, { timeout: 900_000 }).toEqual(NODES)]);
    const modelSha256 = createHash("sha256")
      .update(await forestModel())
      .digest("hex");
    expect(JSON.parse(printed)).toMatchObject({ runs: [1, 2].map((cores) => ({ cores, modelSha256 })) });
  });

  test("through a new coordinator, which keeps its workers, and a drain", async () => {
    await cluster.apply(forestJob("drained", 2, { backoffLimit: 0 }));
    const pods = await untilRunning("drained", 2);
    expect(nodesOf(pods)).toEqual(NODES);
    const warnings = async () => {
      const { items } = await cluster.get("events", "--field-selector=involvedObject.name=drained,type=Warning");
      return items.map(({ reason }) => reason);
    };
    const before = await warnings();
    await cluster.kubectl("delete", "pod", (await cluster.coordinatorPod()).metadata.name);
    await cluster.kubectl("rollout", "status", "deployment/keelfit");
    const executors = async () => JSON.parse(await cluster.client("status", "drained", "--json")).executors;
    await expect.poll(async () => (await executors()).map(({ name }) => name).sort()).toEqual(namesOf(pods));

    const { away } = await homeAndAway();
    onTestFinished(() => cluster.kubectl("uncordon", away));
    await cluster.kubectl("drain", away, "--delete-emptydir-data");
    expect([(await cluster.status("drained")).phase, await warnings()]).toEqual(["Running", before]);
    expect(await cluster.modelOf("drained")).toBe(await forestModel());
  });

  test("through a node that loses its power, whose workers count as one loss", async () => {
    const { home, away } = await homeAndAway();
    const preference = { matchFields: [{ key: "metadata.name", operator: "In", values: [away] }] };
    const affinity = {
      nodeAffinity: { preferredDuringSchedulingIgnoredDuringExecution: [{ weight: 100, preference }] },
    };
    const size = { maxCores: 4, executorMemory: "1g", pod: { affinity } };
    await cluster.apply(forestJob("unplugged", 4, { cluster: size, backoffLimit: 1 }));
    const nodes = nodesOf(await untilRunning("unplugged", 4));
    expect([nodes.includes(home), nodes.filter((node) => node === away).length > 1]).toEqual([true, true]);

    await cluster.machines.powerOff(away);
    try {
      await untilDescribed("unplugged", /Warning +WorkerLost/);
      expect(await cluster.modelOf("unplugged")).toBe(await forestModel());
      expect(JSON.parse(await cluster.client("status", "unplugged", "--json")).lostWorkers).toBe(1);
    } finally {
      cluster.machines.powerOn(away);
      await cluster.untilReady(away);
    }
    await cluster.expectNoWorkers("unplugged");
  });
});
