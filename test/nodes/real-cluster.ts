/** The cluster of real nodes, for the one test file that imports this. No job outlives its test. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, expect, vi } from "vitest";
import { CHART, localModel, openCluster } from "../cluster/cluster.ts";
import { startControlPlane } from "../cluster/control-plane.ts";
import { folderWith } from "../support/jobs.ts";
import { LONG_DATA, longJob } from "../support/long-jobs.ts";
import { startMachines } from "./machines.ts";
import { makeBridge, NETWORK, NODES } from "./network.ts";

export const REGISTRY = "registry.test";
/** A container of BusyBox that meets the restricted profile. */
export const PROBE = {
  ...{ name: "probe", image: `${REGISTRY}/pause:1` },
  securityContext: {
    ...{ runAsNonRoot: true, allowPrivilegeEscalation: false },
    ...{ capabilities: { drop: ["ALL"] }, seccompProfile: { type: "RuntimeDefault" } },
  },
};
const PATIENTLY = { interval: 2000, timeout: 600_000 };

/** CoreDNS answers on port 5353, as it does on OpenShift. */
async function startDns(plane, apply) {
  const corefile = join(plane.folder, "Corefile");
  writeFileSync(
    corefile,
    `.:5353 {\nbind ${NETWORK.host}\nkubernetes cluster.local {\nkubeconfig ${plane.kubeconfig}\n}\n}\n`,
  );
  plane.start(join(process.env.KEELFIT_TEST_PROGRAMS, "coredns"), { conf: corefile });
  const metadata = { name: "dns", namespace: "kube-system", labels: { "kubernetes.io/service-name": "dns" } };
  const ports = (port: number) => ["UDP", "TCP"].map((protocol) => ({ name: protocol.toLowerCase(), protocol, port }));
  await apply({ apiVersion: "v1", kind: "Service", metadata, spec: { clusterIP: NETWORK.dns, ports: ports(53) } });
  await apply({
    ...{ apiVersion: "discovery.k8s.io/v1", kind: "EndpointSlice", metadata, addressType: NETWORK.addressType },
    ...{ endpoints: [{ addresses: [NETWORK.host] }], ports: ports(5353) },
  });
}

/** One for each use, as it ends with the coordinator's pod. */
const portForwarding = (plane) => async (use) => {
  const env = { ...process.env, KUBECONFIG: plane.kubeconfig, HOME: plane.folder };
  const child = spawn("kubectl", ["port-forward", "service/keelfit", "7411"], {
    env,
    stdio: ["ignore", "pipe", "ignore"],
  });
  const closed = once(child, "close");
  await Promise.race([once(child.stdout, "data"), closed]);
  try {
    return await use();
  } finally {
    child.kill();
    await closed;
  }
};

async function startCluster() {
  makeBridge();
  const plane = await startControlPlane(NETWORK);
  const machines = startMachines(plane);
  const opened = await openCluster(plane, portForwarding(plane));
  await startDns(plane, opened.apply);
  const flexVolume = (folder: string) => ({ driver: "test/disk", options: { folder } });
  const untilReady = (node: string) =>
    vi.waitFor(async () => {
      const { spec, status } = await opened.get("node", node);
      expect([spec.taints, status.conditions.find(({ type }) => type === "Ready").status]).toEqual([undefined, "True"]);
    }, PATIENTLY);

  return {
    ...{ ...opened, machines, untilReady },
    folderOf: (volume: string) => join(machines.volumes, volume),
    install: (...flags: string[]) =>
      opened.helm(
        "upgrade",
        "--install",
        "keelfit",
        CHART,
        "--reset-values",
        "--wait",
        "--timeout",
        "15m",
        `--set=image.repository=${REGISTRY}/keelfit`,
        ...flags,
      ),

    /** In place of a storage provisioner. Like a new disk, it is root's. */
    async provision(name: string, mode: string, claim?: string) {
      mkdirSync(join(machines.volumes, name));
      const claimRef = claim && { namespace: "keelfit", name: claim };
      const spec = { capacity: { storage: "20Gi" }, accessModes: [mode], flexVolume: flexVolume(name), claimRef };
      await opened.apply({ apiVersion: "v1", kind: "PersistentVolume", metadata: { name }, spec });
    },
  };
}

export let cluster: Awaited<ReturnType<typeof startCluster>>;

beforeAll(async () => {
  cluster = await startCluster();
  for (const node of NODES) await cluster.untilReady(node);
});
afterAll(async () => {
  await cluster?.machines.stop();
  if (process.env.NODE_LOGS) cpSync(cluster.folderOf("logs"), process.env.NODE_LOGS, { recursive: true });
  await cluster?.plane.stop();
});
afterEach(async ({ task }) => {
  const show = async (...args: string[]) => console.error(await cluster.kubectl(...args).catch(String));
  if (task.result.state === "fail") {
    await show("describe", "tj");
    await show("get", "nodes,pods,jobs", "-o", "wide");
    await show("events", "--types=Warning");
    await show("logs", "deployment/keelfit", "--previous", "--tail=30");
    await show("logs", "-l", "app.kubernetes.io/name=keelfit", "--prefix", "--tail=30");
  }
  await cluster.kubectl("delete", "trainingjobs", "--all");
});

export const LONG = { paths: ["long.csv"], partitionSize: "512k", columns: { x: "double", city: "string" } };

/** On emulated nodes it runs for a minute or so. */
export const forestJob = (name: string, maxCores: number, spec = {}) =>
  longJob("a forest", { cluster: { maxCores, executorMemory: "1g" }, data: LONG, ...spec }, name);

let forest: Promise<string> | undefined;

/** What `keelfit train` makes of a `forestJob`. */
export const forestModel = () => (forest ??= localModel(forestJob("local", 1), folderWith({ "long.csv": LONG_DATA })));

/** Resolves with its pods, once it has so many workers. */
export async function untilRunning(job: string, workers: number) {
  await expect.poll(() => cluster.status(job)).toMatchObject({ phase: "Running", executors: `${workers}/${workers}` });
  return cluster.workers(job);
}

export const untilDescribed = (job: string, pattern: RegExp) =>
  expect.poll(() => cluster.kubectl("describe", "tj", job)).toMatch(pattern);

/** The coordinator's, and the other. */
export async function homeAndAway() {
  const { nodeName } = (await cluster.coordinatorPod()).spec;
  return { home: nodeName, away: NODES.find((node) => node !== nodeName) };
}
