import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { KeelfitClient } from "../../../clients/typescript/index.ts";
import { CREDENTIALS, startS3 } from "../../s3/server.ts";
import { SMALL_DATA, smallJob } from "../../support/coordinator.ts";
import { folderWith } from "../../support/jobs.ts";
import { longJob } from "../../support/long-jobs.ts";
import { localModel } from "../cluster.ts";
import { cluster, fileWith, patch, SLOWLY, smallModel, untilStatus, upgrade } from "../installed.ts";
import { NODES } from "../node-agent.ts";

describe("a job", () => {
  test("gives the same bytes through a deleted pod, a drain, a new coordinator, a resize, a suspension and an upgrade", async () => {
    const pod = {
      labels: { team: "a" },
      annotations: { note: "b" },
      tolerations: [{ key: "spot", operator: "Exists" }],
    };
    const manifest = longJob("a forest", {
      cluster: { maxCores: 3, executorMemory: "1g", pod },
      data: { paths: ["long.csv"], partitionSize: "96k", columns: { x: "double", city: "string" } },
      model: { randomForest: { numTrees: 40, maxDepth: 11 } },
      backoffLimit: 0,
    });
    const expected = await localModel(manifest, cluster.dataRoot);
    const { KEELFIT_SERVER: server, KEELFIT_TOKEN: token, KEELFIT_TLS_CA: ca } = await cluster.clientEnv();
    const tlsCa = fileWith(readFileSync(ca, "utf8"));
    // With the token and the certificate that it has now, to the end.
    const client = new KeelfitClient({ server, token, tlsCa });
    onTestFinished(() => client.close());

    // Workers run only in bursts, so that the job lasts however quick the machine is.
    let isThrottled = true;
    const attached = async (count: number, holds = (_) => true) => {
      const isThere = ({ executors, phase }) => phase === "Running" && executors.length === count && holds(executors);
      for await (const { job } of client.watch("long")) if (isThere(job)) return job.executors;
      throw new Error("The job ended too soon.");
    };
    const throttling = (async () => {
      while (isThrottled) {
        const { executors = [] } = await client.get("long").catch(() => ({}));
        for (const [signal, milliseconds] of [
          ["SIGSTOP", 1500],
          ["SIGCONT", 40],
        ]) {
          for (const { name } of executors) cluster.nodes.named(name).signal(signal);
          await new Promise((resolve) => setTimeout(resolve, milliseconds));
        }
      }
    })();
    onTestFinished(() => {
      isThrottled = false;
    });

    await cluster.apply(manifest);
    await untilStatus("long", { executors: "3/3" });
    const first = await attached(3, (executors) => executors.every(({ partitions }) => partitions > 0));
    expect(first.map(({ machine }) => machine).sort()).toEqual(NODES);
    const [{ metadata, spec }] = await cluster.workers("long");
    expect({ metadata, spec }).toMatchObject({
      metadata: { labels: pod.labels, annotations: pod.annotations },
      spec: {
        automountServiceAccountToken: false,
        tolerations: expect.arrayContaining(pod.tolerations),
        containers: [
          {
            resources: { limits: { cpu: "1", memory: "1Gi" } },
            volumeMounts: [{ mountPath: "/data", readOnly: true }, { mountPath: "/tmp" }],
          },
        ],
      },
    });
    const jobUids = async () =>
      (await cluster.get("jobs", "-l", "keelfit.dev/job")).items.map((job) => job.metadata.uid);
    const uids = await jobUids();
    expect(uids).toHaveLength(1);

    await cluster.kubectl("delete", "pod", first[0].name);
    await attached(3, (executors) => executors.every(({ name }) => name !== first[0].name));

    const { nodeName } = (await cluster.coordinatorPod()).spec;
    const drained = NODES.find((node) => node !== nodeName);
    await cluster.kubectl("drain", drained, "--delete-emptydir-data");
    const moved = await attached(3, (executors) => executors.every(({ machine }) => machine !== drained));
    await cluster.kubectl("uncordon", drained);

    await cluster.kubectl("delete", "pod", (await cluster.coordinatorPod()).metadata.name);
    const namesOf = (executors) => executors.map(({ name }) => name).sort();
    expect([namesOf(await attached(3)), await jobUids()]).toEqual([namesOf(moved), uids]);

    await patch("long", { cluster: { maxCores: 1 } });
    await untilStatus("long", { executors: "1/1", observedGeneration: 2 });
    await cluster.client("resize", "long", "--max-cores", "2");
    await untilStatus("long", { executors: "2/2", observedGeneration: 3 });

    await patch("long", { suspend: true });
    await cluster.kubectl("wait", "--for=condition=Suspended", "tj/long");
    await cluster.expectNoWorkers("long");
    await patch("long", { suspend: false });
    const resumed = await attached(2);

    await upgrade("image.tag=next");
    await attached(2, (executors) => executors.every(({ name }) => !namesOf(resumed).includes(name)));
    isThrottled = false;
    await throttling;
    expect(await cluster.modelOf("long")).toBe(expected);
    const { log } = await client.logs("long");
    expect(log.filter(({ message }) => /^Resuming from a checkpoint of [1-9]/.test(message))).toHaveLength(3);
    expect(
      (
        await cluster.kubectl(
          "get",
          "events",
          "--field-selector=involvedObject.name=long,reason=Submitted",
          "-o",
          "name",
        )
      )
        .trim()
        .split("\n"),
    ).toHaveLength(1);
    await cluster.expectNoWorkers("long");
    expect(await cluster.client("logs", "long")).toMatch(/Succeeded\.\n[\s\S]*==> long-\S+ <==\n.*"attached"/);
  });

  test("that is submitted over gRPC is a TrainingJob too, and the two views agree", async () => {
    const manifest = fileWith(smallJob("by.grpc", { suspend: true }));
    for (let again = 0; again < 2; again++) await cluster.client("submit", manifest);
    expect(await cluster.get("tj", "by.grpc")).toMatchObject({ spec: { label: "y" }, status: { phase: "Suspended" } });
    await cluster.client("resume", "by.grpc");
    expect(await cluster.modelOf("by.grpc")).toBe(await smallModel());
    await cluster.expectNoWorkers("by.grpc");
    const [, worker] = /==> (\S+) <==/.exec(await cluster.client("logs", "by.grpc"));
    expect(await cluster.nodes.named(worker).container.exited).toBe(0);
    const { metadata, spec } = await cluster.get("tj", "by.grpc");
    expect([JSON.parse(await cluster.client("status", "by.grpc", "--json")).id, spec.suspend]).toEqual([
      metadata.uid,
      false,
    ]);

    await cluster.apply(smallJob("by-kubectl", { suspend: true }));
    await untilStatus("by-kubectl", { phase: "Suspended" });
    await cluster.client("cancel", "by-kubectl");
    await cluster.kubectl("wait", "--for=condition=Failed", "tj/by-kubectl");
    await cluster.client("delete", "by-kubectl");
    await cluster.kubectl("delete", "tj", "by.grpc");
    expect((await cluster.get("tj")).items).toEqual([]);
    await expect.poll(() => cluster.client("list", "--json"), SLOWLY).toBe("[]\n");
  });

  test("reads and writes object storage, with credentials from a Secret", async () => {
    const s3 = await startS3();
    onTestFinished(() => s3.stop());
    await s3.put("in/data.csv", SMALL_DATA);
    await cluster.apply({ apiVersion: "v1", kind: "Secret", metadata: { name: "lake" }, stringData: CREDENTIALS });
    const noMetadata = ["coordinator", "workers"].map(
      (role) => `${role}.env[0].name=AWS_EC2_METADATA_DISABLED,${role}.env[0].value=yes`,
    );
    await upgrade(`s3.allow={s3://lake},s3.endpoint=${s3.env.AWS_ENDPOINT_URL},s3.existingSecret=lake`, ...noMetadata);
    await cluster.apply(smallJob("stored", { data: { paths: ["s3://lake/in"] }, output: { path: "s3://lake/out" } }));
    const expected = await smallModel();
    expect([await cluster.modelOf("stored"), await s3.get("out/model.json")]).toEqual([expected, expected]);
  });

  test("scales against a server, with identical models, and leaves no job", async () => {
    const args = [
      fileWith(smallJob("sized")),
      "--max-cores",
      "1,3",
      "--server",
      "127.0.0.1:7411",
      "--out",
      folderWith(),
      "--json",
    ];
    expect(JSON.parse(await cluster.client("scale", ...args))).toMatchObject({
      identical: true,
      runs: [{ cores: 1 }, { cores: 3 }],
    });
    expect((await cluster.get("tj")).items).toEqual([]);
  });

  test("that is deleted while it runs, even with no coordinator, leaves no object and no file", async () => {
    const endless = longJob("a forest", {
      cluster: { maxCores: 1 },
      data: { paths: ["long.csv"] },
      model: { randomForest: { numTrees: 3000, maxDepth: 10 } },
    });
    for (const replicas of [1, 0]) {
      await cluster.apply(endless);
      await untilStatus("long", { phase: "Running", executors: "1/1" });
      await cluster.kubectl("scale", "deployment/keelfit", `--replicas=${replicas}`);
      await expect.poll(async () => (await cluster.coordinatorPod()) !== undefined, SLOWLY).toBe(replicas === 1);
      await cluster.kubectl("delete", "tj", "long");
      await cluster.expectNoWorkers("long");
    }
    await cluster.kubectl("scale", "deployment/keelfit", "--replicas=1");
    await cluster.kubectl("rollout", "status", "deployment/keelfit");
    await expect.poll(() => readdirSync(join(cluster.plane.folder, "state/jobs"))).toEqual([]);
  });

  test("has workers that end on SIGTERM even inside a query", async () => {
    const steps = [{ derive: { column: "x", sql: "levenshtein(repeat(city, 50000 + id), repeat('b', 300000))" } }];
    await cluster.apply(smallJob("stuck", { steps, backoffLimit: 0 }));
    await untilStatus("stuck", { phase: "Running" });
    const [{ metadata }] = await cluster.workers("stuck");
    const run = cluster.nodes.named(metadata.name);
    // Starting takes a second of that, and the query takes hours.
    await expect.poll(() => run.processorSeconds, SLOWLY).toBeGreaterThan(4);
    run.signal("SIGTERM");
    await untilStatus("stuck", { phase: "Failed", message: expect.stringContaining("exited with status 143") });
  });

  test("goes when its time to live ends, and does not come back", async () => {
    await cluster.apply(smallJob("brief", { ttlSecondsAfterFinished: 1 }));
    await cluster.kubectl("wait", "--for=delete", "tj/brief", "--timeout=2m");
    await cluster.expectNoWorkers("brief");
    expect(await cluster.client("list", "--json")).toBe("[]\n");
  });
});
