/**
 * The objects that run a job's workers: one Indexed Job and one Secret, both owned by the TrainingJob. Pure functions.
 */
import { createHash } from "node:crypto";
import type {
  KubernetesObject,
  V1Affinity,
  V1Container,
  V1Job,
  V1ObjectMeta,
  V1PodTemplateSpec,
  V1Secret,
} from "@kubernetes/client-node";
import { BUILD } from "../../engine/version.ts";
import { toEnvironment, VARIABLES } from "../../worker/settings.ts";
import type { LaunchSpec, Size } from "../launchers/launcher.ts";
import { API_VERSION, KIND } from "./training-job.ts";
import type { WorkerConfig } from "./worker-config.ts";

export const JOBS = { group: "batch", version: "v1", plural: "jobs" };
export const PODS = { group: "", version: "v1", plural: "pods" };
export const CONTAINER = "worker";
export const JOB_ID_LABEL = "keelfit.dev/job-id";
/** A digest of all that a pod depends on. A Job's template cannot change, so a Job with another is replaced. */
const TEMPLATE_ANNOTATION = "keelfit.dev/template";

const SCRATCH = "/tmp";
/** A pod waits out any restart of its coordinator, and is deleted when it is no longer wanted. */
const PATIENCE_SECONDS = 86_400;
/** The coordinator counts losses itself, and the Job is to go on replacing pods. */
const NEVER = 2 ** 30;

export type KubernetesLaunchSpec = LaunchSpec & Required<Pick<LaunchSpec, "manifest">>;

/** The same for as long as the TrainingJob lives, so no restart can make a second. It suits a host name too. */
export function workersName({ manifest, jobId }: KubernetesLaunchSpec): string {
  return `${manifest.metadata.name.replaceAll(".", "-").slice(0, 40)}-${jobId.slice(0, 8)}`;
}

export function templateOf({ metadata }: KubernetesObject): string | undefined {
  return metadata?.annotations?.[TEMPLATE_ANNOTATION];
}

export function workerSecret(launchSpec: KubernetesLaunchSpec): V1Secret {
  return { metadata: ownedMetadata(launchSpec), immutable: true, stringData: { token: launchSpec.token } };
}

export function workerJob(
  launchSpec: KubernetesLaunchSpec,
  size: Size,
  config: WorkerConfig,
  avoided: readonly string[] = [],
): V1Job {
  const { metadata, spec } = podTemplate(launchSpec, size, config);
  if (avoided.length > 0) spec.affinity = avoiding(avoided, spec.affinity);
  const digest = createHash("sha256")
    .update(JSON.stringify([metadata, spec, launchSpec.token, BUILD]))
    .digest("hex");
  const stamp = { [TEMPLATE_ANNOTATION]: digest.slice(0, 16) };
  return {
    apiVersion: "batch/v1",
    kind: "Job",
    // The pods' labels are the Job's too, which is where Kueue looks for its queue's name.
    metadata: { ...ownedMetadata(launchSpec), labels: metadata.labels, annotations: stamp },
    spec: {
      completionMode: "Indexed",
      completions: size.executors,
      parallelism: size.executors,
      // By index, or draining a node with many pods would delay their replacements by minutes.
      backoffLimitPerIndex: NEVER,
      template: { metadata: { ...metadata, annotations: { ...metadata.annotations, ...stamp } }, spec },
    },
  };
}

/** A node need match only one term, so each gets the condition. A condition on a field takes one value. */
function avoiding(nodes: readonly string[], affinity: V1Affinity = {}): V1Affinity {
  const conditions = nodes.map((node) => ({ key: "metadata.name", operator: "NotIn", values: [node] }));
  const terms = affinity.nodeAffinity?.requiredDuringSchedulingIgnoredDuringExecution?.nodeSelectorTerms ?? [{}];
  const nodeSelectorTerms = terms.map((term) => ({
    ...term,
    matchFields: [...(term.matchFields ?? []), ...conditions],
  }));
  const nodeAffinity = {
    ...affinity.nodeAffinity,
    requiredDuringSchedulingIgnoredDuringExecution: { nodeSelectorTerms },
  };
  return { ...affinity, nodeAffinity };
}

function labelsOf({ manifest, jobId }: KubernetesLaunchSpec): Record<string, string> {
  return {
    "app.kubernetes.io/name": "keelfit",
    "app.kubernetes.io/component": "worker",
    "keelfit.dev/job": manifest.metadata.name,
    [JOB_ID_LABEL]: jobId,
  };
}

function ownedMetadata(launchSpec: KubernetesLaunchSpec): V1ObjectMeta {
  const owner = { apiVersion: API_VERSION, kind: KIND, name: launchSpec.manifest.metadata.name, uid: launchSpec.jobId };
  return {
    name: workersName(launchSpec),
    labels: labelsOf(launchSpec),
    ownerReferences: [{ ...owner, controller: true }],
  };
}

function podTemplate(launchSpec: KubernetesLaunchSpec, size: Size, config: WorkerConfig): Required<V1PodTemplateSpec> {
  const [defaults, own = {}] = [config.pod, launchSpec.manifest.spec.cluster.pod];
  const spread = { maxSkew: 1, topologyKey: "kubernetes.io/hostname", whenUnsatisfiable: "ScheduleAnyway" };
  return {
    metadata: {
      labels: { ...defaults.labels, ...own.labels, ...labelsOf(launchSpec) },
      annotations: { ...defaults.annotations, ...own.annotations },
    },
    spec: {
      nodeSelector: { ...defaults.nodeSelector, ...own.nodeSelector },
      tolerations: [...(defaults.tolerations ?? []), ...(own.tolerations ?? [])],
      affinity: own.affinity ?? defaults.affinity,
      priorityClassName: own.priorityClassName ?? defaults.priorityClassName,
      topologySpreadConstraints: [{ ...spread, labelSelector: { matchLabels: { [JOB_ID_LABEL]: launchSpec.jobId } } }],
      restartPolicy: "Never",
      terminationGracePeriodSeconds: 2,
      // The worker is then not process 1, which cannot end itself by a signal, and would wait for any query.
      shareProcessNamespace: true,
      serviceAccountName: config.serviceAccountName,
      automountServiceAccountToken: false,
      enableServiceLinks: false,
      imagePullSecrets: config.imagePullSecrets,
      securityContext: { runAsNonRoot: true, seccompProfile: { type: "RuntimeDefault" }, ...config.podSecurityContext },
      containers: [container(launchSpec, size, config)],
      volumes: [
        { ...config.dataVolume, name: "data" },
        { name: "scratch", emptyDir: { sizeLimit: config.scratchSize } },
      ],
    },
  };
}

function container(launchSpec: KubernetesLaunchSpec, size: Size, config: WorkerConfig): V1Container {
  const { executorCores: threads, executorMemory: memory } = size;
  const amounts = { cpu: String(threads), memory: memory % 2 ** 20 === 0 ? `${memory / 2 ** 20}Mi` : String(memory) };
  const fixed = { endpoint: config.endpoint, scratch: SCRATCH, patienceSeconds: PATIENCE_SECONDS, logLevel: "info" };
  const settings = Object.entries(toEnvironment({ ...fixed, threads, memory }));
  return {
    name: CONTAINER,
    image: config.image,
    imagePullPolicy: config.imagePullPolicy,
    // From the image's working folder, which is the package's.
    command: ["node", "dist/worker/main.js"],
    envFrom: config.envFrom,
    env: [
      ...(config.env as { name: string }[]),
      ...settings.map(([name, value]) => ({ name, value })),
      { name: VARIABLES.name, valueFrom: { fieldRef: { fieldPath: "metadata.name" } } },
      { name: VARIABLES.machine, valueFrom: { fieldRef: { fieldPath: "spec.nodeName" } } },
      { name: VARIABLES.token, valueFrom: { secretKeyRef: { name: workersName(launchSpec), key: "token" } } },
    ],
    resources: { requests: { ...amounts, "ephemeral-storage": config.scratchRequest }, limits: amounts },
    securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: { drop: ["ALL"] } },
    terminationMessagePolicy: "FallbackToLogsOnError",
    volumeMounts: [
      { name: "data", mountPath: config.dataRoot, subPath: config.dataSubPath, readOnly: true },
      { name: "scratch", mountPath: SCRATCH },
    ],
  };
}
