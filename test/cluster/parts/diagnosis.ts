import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { SMALL_DATA, smallJob } from "../../support/coordinator.ts";
import { cluster, patch, SLOWLY, smallModel, untilDescribed, untilStatus } from "../installed.ts";

describe("kubectl describe shows, with the remedy,", () => {
  const inStatusAndEvents = (reason: string, words: string) =>
    new RegExp(`Status:[\\s\\S]*${words}[\\s\\S]*Events:[\\s\\S]*Warning +${reason} .*${words}`);

  test("an executor that is too large, a path outside the root, and bad data with none of its rows", async () => {
    writeFileSync(join(cluster.dataRoot, "bad.csv"), `${SMALL_DATA}7,Jane Doe,1,Oslo,1,1\n`);
    await cluster.apply(smallJob("large", { cluster: { executorCores: 3 } }));
    await cluster.apply(smallJob("outside", { data: { paths: ["/var/lib/keelfit"] } }));
    await cluster.apply(smallJob("bad", { data: { paths: ["bad.csv"] } }));
    await untilDescribed("large", inStatusAndEvents("Refused", "Lower cluster.executorCores"));
    await untilDescribed("outside", inStatusAndEvents("Refused", "leads outside the data root"));
    await untilDescribed("bad", inStatusAndEvents("BadData", 'bad.csv, line 202, column "x"'));
    await cluster.kubectl("wait", "--for=condition=Failed", "tj/large", "tj/outside", "tj/bad");
    expect(await cluster.kubectl("get", "tj,events", "-o", "json")).not.toContain("Jane");
    expect(await cluster.client("status", "bad")).toContain("Jane Doe");
  });

  test("a pod that no node will take, until the job's start deadline", async () => {
    await cluster.apply(
      smallJob("picky", {
        cluster: { maxCores: 1, pod: { nodeSelector: { disk: "gold" } } },
        startDeadlineSeconds: 10,
      }),
    );
    await untilDescribed("picky", inStatusAndEvents("Unschedulable", "loosen cluster.pod"));
    await untilStatus("picky", {
      phase: "Failed",
      message: expect.stringMatching(/No worker started within 10 s.*didn't match/),
    });
    await cluster.expectNoWorkers("picky");
  });

  test("a cluster.pod that Kubernetes refuses", async () => {
    await cluster.apply(smallJob("odd", { cluster: { maxCores: 1, pod: { affinity: { nodeAfinity: {} } } } }));
    await untilDescribed("odd", inStatusAndEvents("WorkersRefused", "nodeAfinity.*Check cluster.pod"));
  });

  test("an exceeded quota, and the job then runs on the one worker that fits", async () => {
    await cluster.kubectl("create", "quota", "few", "--hard=pods=1");
    onTestFinished(() => cluster.kubectl("delete", "quota", "few"));
    await cluster.apply(smallJob("over", { cluster: { maxCores: 3 } }));
    await untilDescribed("over", inStatusAndEvents("QuotaExceeded", "Raise the namespace's ResourceQuota"));
    await cluster.kubectl("patch", "quota", "few", "-p", '{"spec": {"hard": {"pods": "2"}}}');
    expect(await cluster.modelOf("over")).toBe(await smallModel());
  });

  test("the size that a quota's cores give a job", async () => {
    await cluster.kubectl("create", "quota", "cores", "--hard=requests.cpu=2500m");
    onTestFinished(() => cluster.kubectl("delete", "quota", "cores"));
    await cluster.apply(smallJob("measured", { cluster: { executorMemory: "1g" }, suspend: true }));
    const { KEELFIT_TOKEN, KEELFIT_TLS_CA } = await cluster.clientEnv();
    const metrics = () =>
      cluster.plane.run("curl", [
        "-sS",
        "--noproxy",
        "*",
        "--cacert",
        KEELFIT_TLS_CA,
        "-H",
        `authorization: Bearer ${KEELFIT_TOKEN}`,
        "https://127.0.0.1:7412/metrics",
      ]);
    // The coordinator itself asks for half a core.
    await expect.poll(metrics, SLOWLY).toContain("keelfit_cluster_cores 2\n");
    await patch("measured", { suspend: false });
    await untilDescribed("measured", /Starting on 2 executors of 1 core/);
  });

  test("a worker that is killed for lack of memory", async () => {
    const steps = [{ derive: { column: "x", sql: "length(repeat(city, 2000000 + id))" } }];
    await cluster.apply(
      smallJob("greedy", { cluster: { maxCores: 1, executorMemory: "400m" }, steps, backoffLimit: 0 }),
    );
    await untilDescribed("greedy", inStatusAndEvents("OOMKilled", "400Mi of memory.*Raise cluster.executorMemory"));
    await cluster.kubectl("wait", "--for=condition=Failed", "tj/greedy");
  });

  test("an image that will not pull", async () => {
    const config = await cluster.get("configmap", "keelfit-workers");
    const restartWith = async (text: string) => {
      await cluster.kubectl(
        "patch",
        "configmap",
        "keelfit-workers",
        "--field-manager=helm",
        "-p",
        JSON.stringify({ data: { "workers.yaml": text } }),
      );
      await cluster.kubectl("delete", "pod", (await cluster.coordinatorPod()).metadata.name);
    };
    await restartWith(config.data["workers.yaml"].replace("keelfit:0", "kelfit:0"));
    await cluster.apply(smallJob("stuck"));
    await untilDescribed("stuck", inStatusAndEvents("ImagePullFailed", "kelfit:0.*Check the chart's image"));
    await restartWith(config.data["workers.yaml"]);
    await cluster.modelOf("stuck");
  });
});
