/**
 * Stands in for the kubelets of three nodes. It runs each pod that the real scheduler binds to one, and reports as a
 * kubelet would: pulls, readiness, exits, restarts, memory limits, deletion and logs.
 */
import { readFileSync, rmSync } from "node:fs";
import { createServer, get } from "node:https";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { CoreV1Api, KubeConfig, PatchStrategy, setHeaderOptions } from "@kubernetes/client-node";
import { parseQuantity } from "../../coordinator/operator/capacity.ts";
import { runInImage, setupOf } from "./container.ts";

export const NODES = ["node-a", "node-b", "node-c"];
const KUBELET_PORT = 10250;
const AS_MERGE = setHeaderOptions("Content-Type", PatchStrategy.StrategicMergePatch);

export async function startNodes(plane) {
  const config = new KubeConfig();
  config.loadFromFile(plane.kubeconfig);
  const core = config.makeApiClient(CoreV1Api);
  const capacity = { cpu: "2", memory: "8Gi", "ephemeral-storage": "50Gi", pods: "30" };
  for (const name of NODES) {
    const status = {
      ...{ capacity, allocatable: capacity, conditions: [{ type: "Ready", status: "True" }] },
      addresses: [{ type: "InternalIP", address: "127.0.0.1" }],
      daemonEndpoints: { kubeletEndpoint: { Port: KUBELET_PORT } },
    };
    await core.createNode({ body: { metadata: { name, labels: { "kubernetes.io/hostname": name } }, status } });
  }

  /** By uid. */
  const runs = new Map<string, PodRun>();
  const named = (name: string) => [...runs.values()].findLast(({ pod }) => pod.metadata.name === name);
  const tls = { cert: readFileSync(plane.certificate), key: readFileSync(plane.key) };
  const logs = createServer(tls, ({ url }, response) =>
    response.end(named(url.split("/")[3])?.container?.log ?? ""),
  ).listen(KUBELET_PORT, "127.0.0.1");

  let isRunning = true;
  const following = (async () => {
    for (; isRunning; await setTimeout(200)) {
      const { items } = await core.listPodForAllNamespaces();
      for (const [uid, run] of runs) if (!items.some(({ metadata }) => metadata.uid === uid)) run.isGone = true;
      for (const pod of items.filter(({ spec }) => spec.nodeName)) {
        const { uid } = pod.metadata;
        if (!runs.has(uid)) runs.set(uid, new PodRun(pod, core, join(plane.folder, uid)));
        runs.get(uid).pod = pod;
      }
    }
  })();

  return {
    named,
    async stop() {
      isRunning = false;
      await following;
      for (const run of runs.values()) run.isGone = true;
      await Promise.all([...runs.values()].map(({ done }) => done));
      logs.close().closeAllConnections();
    },
  };
}

class PodRun {
  isGone = false;
  container?: Awaited<ReturnType<typeof runInImage>>;
  readonly done: Promise<void>;
  #restarts = 0;

  constructor(
    public pod,
    private readonly core: CoreV1Api,
    private readonly folder: string,
  ) {
    this.done = this.#live();
  }

  signal(name: NodeJS.Signals) {
    try {
      process.kill(this.container.pid, name);
    } catch {}
  }

  get processorSeconds() {
    return Number(readFileSync(`/proc/${this.container.pid}/stat`, "utf8").split(" ")[13]) / 100;
  }

  get #isEnding() {
    return this.isGone || this.pod.metadata.deletionTimestamp !== undefined;
  }

  async #live() {
    const { name, namespace, uid } = this.pod.metadata;
    let terminated = { exitCode: 137, reason: "ContainerStatusUnknown" };
    for (; !this.#isEnding; await setTimeout(500)) {
      const setup = await this.#prepare();
      if (!setup) continue;
      terminated = await this.#run(setup);
      if (this.pod.spec.restartPolicy !== "Always" || this.#isEnding) break;
      console.warn(`${name} restarts. It said: ${terminated.message}`);
      await this.#report("Running", { terminated });
      this.#restarts++;
    }
    await this.#report(terminated.exitCode === 0 ? "Succeeded" : "Failed", { terminated });
    while (!this.#isEnding) await setTimeout(100);
    rmSync(this.folder, { recursive: true, force: true });
    const body = { gracePeriodSeconds: 0, preconditions: { uid } };
    await this.core.deleteNamespacedPod({ name, namespace, body }).catch(() => {});
  }

  async #prepare() {
    const { image } = this.pod.spec.containers[0];
    const wait = (reason: string, message: string) => this.#report("Pending", { waiting: { reason, message } });
    if (!image.startsWith("keelfit:")) return wait("ImagePullBackOff", `Back-off pulling image "${image}"`);
    return setupOf(this.pod, this.core, this.folder).catch((error) =>
      wait("CreateContainerConfigError", error.body ?? error.stack),
    );
  }

  async #run(setup) {
    const { resources, readinessProbe, startupProbe, livenessProbe, ports } = this.pod.spec.containers[0];
    const startedAt = new Date();
    this.container = await runInImage(setup);
    const { pid, exited } = this.container;
    let [exitCode, reason, isReady, killAt] = [undefined, undefined, undefined, Infinity];
    exited.then((code) => {
      exitCode = code;
    });
    const limit = parseQuantity(resources.limits.memory);
    const watchdog = setInterval(() => {
      if (residentBytes(pid) <= limit) return;
      reason = "OOMKilled";
      this.signal("SIGKILL");
    }, 10);
    for (; exitCode === undefined; await setTimeout(100)) {
      if (this.#isEnding && killAt === Infinity) {
        killAt = Date.now() + 1000 * (this.isGone ? 0 : this.pod.metadata.deletionGracePeriodSeconds);
        this.signal("SIGTERM");
      }
      if (this.isGone || Date.now() > killAt) this.signal("SIGKILL");
      if (isReady) continue;
      const probes = [startupProbe, livenessProbe, readinessProbe].filter(Boolean);
      const passed = (await Promise.all(probes.map((probe) => passes(probe, ports)))).every(Boolean);
      if (passed !== isReady) await this.#report("Running", { running: { startedAt } }, passed);
      isReady = passed;
    }
    clearInterval(watchdog);
    const message = exitCode === 0 ? undefined : this.container.log.slice(-2048);
    return {
      exitCode,
      reason: reason ?? (exitCode === 0 ? "Completed" : "Error"),
      message,
      startedAt,
      finishedAt: new Date(),
    };
  }

  async #report(phase: string, state: object, ready = false) {
    const { name, namespace, uid } = this.pod.metadata;
    const [{ name: container, image }] = this.pod.spec.containers;
    const status = {
      phase,
      conditions: ["Ready", "ContainersReady"].map((type) => ({
        type,
        status: ready ? "True" : "False",
        lastTransitionTime: new Date(),
      })),
      containerStatuses: [{ name: container, image, imageID: "", ready, restartCount: this.#restarts, state }],
    };
    await this.core
      .patchNamespacedPodStatus({ name, namespace, body: { metadata: { uid }, status } }, AS_MERGE)
      .catch((error) => {
        if (error.code !== 404) throw error;
      });
  }
}

function residentBytes(pid: number): number {
  try {
    return 1024 * Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]);
  } catch {
    return 0;
  }
}

function passes({ httpGet: { path, port } }, ports): Promise<boolean> {
  const { containerPort } = ports.find(({ name }) => name === port);
  return new Promise((resolve) => {
    // A kubelet checks no certificate either.
    const options = { host: "127.0.0.1", port: containerPort, path, rejectUnauthorized: false, agent: false };
    get(options, (response) => resolve(response.resume().statusCode === 200)).on("error", () => resolve(false));
  });
}
