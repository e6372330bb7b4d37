/** The chart and the operator on a real control plane. The tests share one cluster, and run in order. */
import { chmodSync, cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import { KeelfitClient } from "../../clients/typescript/index.ts";
import { CREDENTIALS, startS3 } from "../s3/server.ts";
import { SMALL_DATA, smallJob } from "../support/coordinator.ts";
import { describeWithSharedData, folderWith, manifestOf, ROOT, SHARED, start } from "../support/jobs.ts";
import { LONG_DATA, longJob } from "../support/long-jobs.ts";
import { CHART, localModel, startCluster } from "./cluster.ts";
import { NODES } from "./node-agent.ts";

const SLOWLY = { interval: 500, timeout: 90_000 };

let cluster: Awaited<ReturnType<typeof startCluster>>;
let notes: string;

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

const fileWith = (text: string) => join(folderWith({ "job.yaml": text }), "job.yaml");
const patch = (job: string, spec: object) =>
  cluster.kubectl("patch", "tj", job, "--type=merge", "-p", JSON.stringify({ spec }));
const untilStatus = (job: string, expected: object) =>
  expect.poll(() => cluster.status(job), SLOWLY).toMatchObject(expected);
const untilDescribed = (job: string, pattern: RegExp) =>
  expect.poll(() => cluster.kubectl("describe", "tj", job), SLOWLY).toMatch(pattern);
const upgrade = async (...settings: string[]) => {
  onTestFinished(() => cluster.install());
  await cluster.install(...settings.flatMap((setting) => ["--set", setting]));
};

describe("the chart", () => {
  test("runs the coordinator under its own account, which can do little else", async () => {
    const { spec } = await cluster.coordinatorPod();
    expect([spec.serviceAccountName, spec.securityContext.runAsNonRoot]).toEqual(["keelfit", true]);
    const can = (account: string, ...what: string[]) =>
      cluster.kubectl("auth", "can-i", ...what, `--as=system:serviceaccount:keelfit:${account}`).then(
        () => true,
        () => false,
      );
    const asked = [
      can("keelfit", "create", "jobs"),
      can("keelfit", "get", "secrets"),
      can("keelfit", "list", "pods", "-n", "default"),
      can("keelfit-worker", "list", "pods"),
    ];
    expect(await Promise.all(asked)).toEqual([true, false, false, false]);
  });

  test("has notes that lead to a first job, and examples that run", async () => {
    cpSync(
      join(ROOT, "node_modules/vega-datasets/data/flights-3m.parquet"),
      join(cluster.dataRoot, "flights-3m.parquet"),
    );
    const commands = notes.split("\n").filter((line) => /^ {4}\S/.test(line) && !/ exec | port-forward /.test(line));
    const cwd = folderWith();
    const script = `cd ${cwd}; ln -s ${ROOT}/deploy .; keelfit() { node ${ROOT}/dist/cli/main.js "$@"; }\n${commands.join("\n")}`;
    await cluster.plane.run("bash", ["-e"], script);
    const example = (name: string) => readFileSync(join(ROOT, "deploy/jobs", name), "utf8");
    expect(readFileSync(join(cwd, "out/flights/model.json"), "utf8")).toBe(
      await localModel(example("flights.yaml"), cluster.dataRoot),
    );
    expect(await cluster.kubectl("get", "tj")).toMatch(
      /NAME +PHASE +EXECUTORS +PROGRESS +METRIC +AGE\nflights +Succeeded +test areaUnderROC 0\.\d+ /,
    );

    await cluster.apply(example("flights-forest.yaml"));
    expect(await cluster.modelOf("flights-forest")).toBe(
      readFileSync(join(cluster.dataRoot, "models/flights-forest/model.json"), "utf8"),
    );
  });

  test("refuses values that it does not know, and renders all that it does", async () => {
    await expect(cluster.helm("template", CHART, "--set", "cluster.core=3")).rejects.toThrow(/core/);
    await cluster.helm("lint", "--strict", CHART);
    const values = fileWith(
      JSON.stringify({
        cluster: { cores: 64, memory: "1Ti" },
        data: { volume: { csi: { driver: "lake" } }, subPath: "tables", readOnly: true },
        state: { storageClass: "" },
        tls: { enabled: false },
        imagePullSecrets: [{ name: "pull" }],
        coordinator: {
          args: ["--max-queued=9"],
          env: [{ name: "A", value: "b" }],
          podAnnotations: { a: "b" },
          nodeSelector: { a: "b" },
        },
        workers: { scratchSize: "1Gi", pod: { labels: { a: "b" } } },
        networkPolicy: { workerEgress: [{ ports: [{ port: 443 }] }] },
      }),
    );
    const rendered = await cluster.helm("template", "other", CHART, "-n", "keelfit", "-f", values);
    expect(await cluster.apply(rendered, "--dry-run=server", "--warnings-as-errors")).not.toMatch(
      /clusterrole|-tls|-data/,
    );
    const monitor = await cluster.helm(
      "template",
      "keelfit",
      CHART,
      "--set",
      "serviceMonitor.enabled=true,serviceMonitor.labels.team=a",
      "-s",
      "templates/service-monitor.yaml",
    );
    expect(parse(monitor)).toMatchObject({
      metadata: { labels: { team: "a" } },
      spec: {
        endpoints: [{ port: "http", scheme: "https", authorization: { credentials: { name: "keelfit-token" } } }],
      },
    });
  });
});

describeWithSharedData("reference jobs", () => {
  test.each([
    ...["logistic", "one-hot", "titles", "tree"].map((name) => [`titanic/${name}.yaml`, []]),
    // These ask for executors of 36 cores, which no node here has.
    ...["lasso", "forest"].map((name) => [
      `airline/${name}.yaml`,
      [
        ["executorCores: 36", "executorCores: 1"],
        ["96g", "1g"],
        ["*.csv*", "sample.csv*"],
      ],
    ]),
  ])("%s gives the model.json of a local run", async (path, changes) => {
    const [folder, original] = [
      join(SHARED, "reference", path, ".."),
      readFileSync(join(SHARED, "reference", path), "utf8"),
    ];
    for (const file of readdirSync(folder).filter((name) => name.includes(".csv"))) {
      cpSync(join(folder, file), join(cluster.dataRoot, file));
      chmodSync(join(cluster.dataRoot, file), 0o644);
    }
    await cluster.apply(changes.reduce((text, [from, to]) => text.replace(from, to), original));
    expect(await cluster.modelOf(parse(original).metadata.name)).toBe(await localModel(original, folder));
  });
});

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
    const jobUids = async () => (await cluster.get("jobs")).items.map((job) => job.metadata.uid);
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
    expect(await cluster.modelOf("by.grpc")).toBe(await localModel(smallJob("local"), cluster.dataRoot));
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
    const expected = await localModel(smallJob("local"), cluster.dataRoot);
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

  test("goes when its time to live ends, and does not come back", async () => {
    await cluster.apply(smallJob("brief", { ttlSecondsAfterFinished: 1 }));
    await cluster.kubectl("wait", "--for=delete", "tj/brief", "--timeout=2m");
    await cluster.expectNoWorkers("brief");
    expect(await cluster.client("list", "--json")).toBe("[]\n");
  });
});

describe("kubectl apply", () => {
  const features = { numeric: ["x"] };
  const yamlWith = (fields: string) =>
    `apiVersion: keelfit.dev/v1\nkind: TrainingJob\nmetadata: {name: plain}\nspec:\n  data: {paths: [words.csv]}\n  features: {numeric: [x]}\n  model:\n    logisticRegression: {}\n${fields}`;

  test.each([
    [{ features, lable: "y" }, 'unknown field "spec.lable"'],
    [
      { features, model: { logisticRegression: { regParam: -1 } } },
      "regParam in body should be greater than or equal to 0",
    ],
    [{ features, model: { decisionTree: {}, randomForest: {} } }, "spec.model: Too many"],
    [{ features, cluster: { executorMemory: "4096" } }, "executorMemory in body should match"],
    [{ features, cluster: { maxCores: 1, executorCores: 2 } }, "must be at least cluster.executorCores"],
    [{ features: {} }, "features is empty"],
    [{ features, steps: [{ fillNulls: { columns: ["x"] } }] }, "must validate one and only one schema"],
    [{ features, testData: { paths: ["t"] }, split: { train: 1, test: 1 } }, "both give a test set"],
  ])("rejects %j", async (spec, message) => {
    await expect(cluster.apply(manifestOf(spec))).rejects.toThrow(message);
  });

  test("lets only maxCores and suspend change", async () => {
    await cluster.apply(smallJob("fixed", { suspend: true, positiveLabel: 1 }));
    for (const spec of [
      { label: "n" },
      { weight: "n" },
      { positiveLabel: 0 },
      { cluster: { executorCores: 1 } },
      { suspend: false, model: { logisticRegression: { tol: 1 } } },
    ]) {
      await expect(patch("fixed", spec), JSON.stringify(spec)).rejects.toThrow(
        "Only cluster.maxCores and suspend can change",
      );
    }
    await patch("fixed", { cluster: null });
    await untilStatus("fixed", { phase: "Suspended", observedGeneration: 2 });
  });

  test("never misreads a word that kubectl takes for a boolean", async () => {
    writeFileSync(join(cluster.dataRoot, "words.csv"), SMALL_DATA.replace(/,1$/gm, ",yes").replace(/,0$/gm, ",no"));
    await expect(cluster.apply(yamlWith("  label: y"))).rejects.toThrow(/spec.label.*boolean/);
    const manifest = yamlWith('  label: "y"\n  positiveLabel: no');
    await cluster.apply(manifest);
    expect(await cluster.modelOf("plain")).toBe(await localModel(manifest, cluster.dataRoot));
  });
});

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
    expect(await cluster.modelOf("over")).toBe(await localModel(smallJob("local"), cluster.dataRoot));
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

test("the plain manifests are the chart's, and work without Helm", async () => {
  const fresh = join(folderWith(), "keelfit.yaml");
  await cluster.plane.run("bash", ["-c", `cd ${ROOT} && tools/write-plain-manifests ${fresh}`]);
  expect(readFileSync(join(ROOT, "deploy/keelfit.yaml"), "utf8"), "Run npm run generate.").toBe(
    readFileSync(fresh, "utf8"),
  );

  await cluster.helm("uninstall", "keelfit", "--wait");
  await expect.poll(() => cluster.coordinatorPod(), SLOWLY).toBeUndefined();
  const [, commands] = /## Without Helm[\s\S]*?```sh\n([\s\S]*?)```/.exec(
    readFileSync(join(ROOT, "docs/kubernetes.md"), "utf8"),
  );
  await cluster.plane.run("bash", ["-e"], `cd ${folderWith()}; ln -s ${ROOT}/deploy .\n${commands}`);
  await cluster.apply(smallJob("plain"));
  expect(await cluster.modelOf("plain")).toBe(await localModel(smallJob("local"), cluster.dataRoot));
});
