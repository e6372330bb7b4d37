/**
 * How many cores and how much memory jobs may share: as given, or else by the namespace's quota, or else by the nodes.
 */
import type { V1Container, V1Node, V1Pod, V1ResourceQuota } from "@kubernetes/client-node";
import { total } from "../../engine/passes/sums.ts";
import type { ClusterCapacity } from "../launchers/launcher.ts";
import { type KubernetesApi, nameOf, statusCodeOf } from "./api.ts";
import { JOB_ID_LABEL } from "./worker-job.ts";

export interface GivenSize {
  readonly cores?: number;
  readonly memory?: number;
}

export interface Observed {
  readonly quotas: readonly V1ResourceQuota[];
  /** All of the namespace's. */
  readonly pods: readonly V1Pod[];
  /** These two are absent where the operator may not list them. */
  readonly foreignPods?: readonly V1Pod[];
  readonly nodes?: readonly V1Node[];
}

type Resource = "cpu" | "memory";

const UNKNOWN =
  "The cluster's size is unknown. Set the chart's cluster.cores and cluster.memory, " +
  "give the namespace a quota, or let the coordinator list nodes.";

export async function measureCapacity(api: KubernetesApi, given: GivenSize): Promise<ClusterCapacity> {
  if (given.cores !== undefined && given.memory !== undefined) return capacityOf(given, { quotas: [], pods: [] });
  const { core, namespace } = api;
  const ifAllowed = <List>(list: Promise<List>): Promise<List | undefined> =>
    list.catch((error) => (statusCodeOf(error) === 403 ? undefined : Promise.reject(error)));
  const fieldSelector = `metadata.namespace!=${namespace},status.phase!=Succeeded,status.phase!=Failed`;
  const [quotas, pods, nodes, foreign] = await Promise.all([
    core.listNamespacedResourceQuota({ namespace }),
    core.listNamespacedPod({ namespace, labelSelector: `!${JOB_ID_LABEL}` }),
    ifAllowed(core.listNode()),
    // From the API server's cache, as there may be very many.
    ifAllowed(core.listPodForAllNamespaces({ fieldSelector, resourceVersion: "0" })),
  ]);
  return capacityOf(given, {
    quotas: quotas.items,
    pods: pods.items,
    nodes: nodes?.items,
    foreignPods: foreign?.items,
  });
}

/** What other pods take is left out: of a quota, the namespace's, and of a node, any that can be seen. */
export function capacityOf(given: GivenSize, { quotas, pods, nodes, foreignPods = [] }: Observed): ClusterCapacity {
  const others = pods.filter(
    ({ metadata, status }) => !metadata?.labels?.[JOB_ID_LABEL] && !/Succeeded|Failed/.test(status?.phase ?? ""),
  );
  const byQuota = (resource: Resource): number | undefined => {
    // A quota with scopes covers only some pods.
    const left = quotas
      .filter(({ spec }) => !spec?.scopes?.length && !spec?.scopeSelector)
      .flatMap(({ spec }) => Object.entries(spec?.hard ?? {}))
      .filter(([name]) => [resource, `requests.${resource}`, `limits.${resource}`].includes(name))
      .map(
        ([name, hard]) =>
          parseQuantity(hard) - takenBy(others, name.startsWith("limits") ? "limits" : "requests", resource),
      );
    return left.length > 0 ? Math.max(0, Math.floor(Math.min(...left))) : undefined;
  };
  const byNode = new Map<string | undefined, V1Pod[]>();
  for (const pod of [...others, ...foreignPods]) {
    if (!byNode.get(pod.spec?.nodeName)?.push(pod)) byNode.set(pod.spec?.nodeName, [pod]);
  }
  const hosts = nodes?.filter(takesPods).map((node) => {
    const there = byNode.get(nameOf(node)) ?? [];
    const left = (resource: Resource): number =>
      Math.max(
        0,
        Math.floor(parseQuantity(node.status?.allocatable?.[resource]) - takenBy(there, "requests", resource)),
      );
    return { name: nameOf(node), cores: left("cpu"), memory: left("memory") };
  });
  const usable = hosts?.filter(({ cores, memory }) => cores > 0 && memory > 0);
  const stated = { cores: given.cores ?? byQuota("cpu"), memory: given.memory ?? byQuota("memory") };
  const cores = stated.cores ?? (usable && total(usable.map((host) => host.cores)));
  const memory = stated.memory ?? (usable && total(usable.map((host) => host.memory)));
  const capacity = { kind: "cluster", shared: true } as const;
  if (cores === undefined || memory === undefined) {
    return { ...capacity, cores: 0, memory: 0, hosts: [], whyEmpty: UNKNOWN };
  }
  if (cores === 0 || memory === 0) {
    return {
      ...capacity,
      cores,
      memory,
      hosts: [],
      whyEmpty: "Waiting for the quota or the nodes to have a core, and memory, to spare.",
    };
  }
  // Where the size is stated, nodes may be added on demand, so those that exist now set no bound.
  const isStated = stated.cores !== undefined || stated.memory !== undefined;
  return { ...capacity, cores, memory, hosts: isStated || !usable ? [{ cores, memory }] : usable };
}

/** Tainted nodes count for nothing, though a job that tolerates them may run there. */
function takesPods({ spec, status }: V1Node): boolean {
  const isReady = status?.conditions?.some(({ type, status }) => type === "Ready" && status === "True");
  return isReady === true && !spec?.unschedulable && !spec?.taints?.some(({ effect }) => effect !== "PreferNoSchedule");
}

/** As the scheduler reckons it: init containers run one at a time, but those that restart are sidecars, and stay. */
function takenBy(pods: readonly V1Pod[], kind: "requests" | "limits", resource: Resource): number {
  const amountOf = ({ resources }: V1Container): number => parseQuantity(resources?.[kind]?.[resource]);
  return total(
    pods.map(({ spec }) => {
      const { containers = [], initContainers = [], overhead } = spec ?? {};
      const lasting = [...containers, ...initContainers.filter(({ restartPolicy }) => restartPolicy === "Always")];
      return (
        Math.max(total(lasting.map(amountOf)), ...initContainers.map(amountOf)) + parseQuantity(overhead?.[resource])
      );
    }),
  );
}

const DECIMAL: Record<string, number> = { n: -9, u: -6, m: -3, "": 0, k: 3, M: 6, G: 9, T: 12, P: 15, E: 18 };

/** The library's own parser throws on such sizes as 1.5Gi. */
export function parseQuantity(text = "0"): number {
  const [, digits, prefix, binary] = /^(.*?)([numkKMGTPE]?)(i?)$/.exec(text) as RegExpExecArray;
  if (binary) return Number(digits) * 1024 ** ("KMGTPE".indexOf(prefix) + 1);
  return prefix ? Number(`${digits}e${DECIMAL[prefix]}`) : Number(digits);
}
