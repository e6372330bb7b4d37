/** What a job's pods say is wrong, and the remedy. Pure functions. */
import type { CoreV1Event, V1Container, V1ContainerState, V1Job, V1Pod } from "@kubernetes/client-node";
import type { PendingReason, WorkerLoss } from "../launchers/launcher.ts";
import { nameOf } from "./api.ts";
import { CONTAINER } from "./worker-job.ts";

const IMAGE_REASONS = ["ErrImagePull", "ImagePullBackOff", "InvalidImageName", "ErrImageNeverPull"];
const SILENCE_MILLISECONDS = 20_000;
const ORDINARY_WAITS = ["ContainerCreating", "PodInitializing"];

const MOUNT_REASONS = ["FailedMount", "FailedAttachVolume"];
/** What a kubelet says of containers that it finds gone after its node has restarted. */
const NODE_REASONS = ["Unknown", "ContainerStatusUnknown", "NodeLost"];

/** A service mesh adds containers of its own, in any place. */
export function stateOf({ status }: V1Pod): V1ContainerState {
  return status?.containerStatuses?.find(({ name }) => name === CONTAINER)?.state ?? {};
}

function containerOf({ spec }: V1Pod): V1Container | undefined {
  return spec?.containers.find(({ name }) => name === CONTAINER);
}

/** Only its events can say why. */
export function isBeingCreated(pod: V1Pod): boolean {
  return pod.status?.phase === "Pending" && ORDINARY_WAITS.includes(stateOf(pod).waiting?.reason ?? "");
}

export function pendingReasonOfEvents(events: readonly CoreV1Event[]): PendingReason | undefined {
  const failed = events.findLast(({ reason = "" }) => MOUNT_REASONS.includes(reason));
  const remedy = "Check the chart's data values: every node that runs a worker must be able to mount that volume.";
  return (
    failed && {
      reason: "FailedMount",
      message: `A worker cannot mount a volume: ${sentence(failed.message)} ${remedy}`,
    }
  );
}

/** Why a pod has not started, if that will not pass by itself. */
export function pendingReasonOfPod(pod: V1Pod): PendingReason | undefined {
  const { status, metadata } = pod;
  if (metadata?.deletionTimestamp || status?.phase !== "Pending") return undefined;
  const unscheduled = status.conditions?.find(
    ({ type, reason }) => type === "PodScheduled" && reason === "Unschedulable",
  );
  if (unscheduled) {
    const remedy = "Lower cluster.executorCores, executorMemory or maxCores, loosen cluster.pod, or add nodes.";
    return {
      reason: "Unschedulable",
      message: `No node can take a worker: ${sentence(unscheduled.message)} ${remedy}`,
    };
  }
  const { waiting } = stateOf(pod);
  if (!waiting?.reason || ORDINARY_WAITS.includes(waiting.reason)) return undefined;
  if (IMAGE_REASONS.includes(waiting.reason)) {
    const problem = `The image ${containerOf(pod)?.image} cannot be pulled: ${sentence(waiting.message ?? waiting.reason)}`;
    return { reason: "ImagePullFailed", message: `${problem} Check the chart's image and imagePullSecrets.` };
  }
  const problem = `A worker's container cannot start: ${sentence(waiting.message ?? waiting.reason)}`;
  return { reason: waiting.reason, message: `${problem} Check the chart's workers values.` };
}

/**
 * For a pod that has never attached.
 * @param since When this coordinator took up the job, before which the pod may have had another.
 */
export function pendingReasonOfSilence(pod: V1Pod, now: number, since = 0): PendingReason | undefined {
  const startedAt = stateOf(pod).running?.startedAt;
  if (!startedAt || now - Math.max(since, new Date(startedAt).getTime()) < SILENCE_MILLISECONDS) return undefined;
  const remedy = `kubectl logs ${nameOf(pod)} says why. Check DNS, NetworkPolicies and the certificate's names.`;
  return {
    reason: "CoordinatorUnreachable",
    message: `A worker is running, but has not reached the coordinator. ${remedy}`,
  };
}

/** @param message That of a FailedCreate event of the Job, or of the API server's refusal of the Job itself. */
export function pendingReasonOfRefusal(message: string): PendingReason {
  if (/exceeded quota/.test(message)) {
    const remedy = "Raise the namespace's ResourceQuota, or lower cluster.maxCores or executorMemory.";
    return {
      reason: "QuotaExceeded",
      message: `A worker is over quota: ${sentence(message.replace(/^.*exceeded quota: /, ""))} ${remedy}`,
    };
  }
  const remedy = "Check cluster.pod, and the chart's workers values.";
  return { reason: "WorkersRefused", message: `Kubernetes refuses the workers: ${sentence(message)} ${remedy}` };
}

export function pendingReasonOfJob({ spec }: V1Job): PendingReason | undefined {
  if (!spec?.suspend) return undefined;
  const remedy = "If a queue such as Kueue holds it, allow for the wait in spec.startDeadlineSeconds.";
  return { reason: "WorkersHeld", message: `The workers' Job is suspended. ${remedy}` };
}

/** How a pod that has ended was lost. Nothing, if Kubernetes or a person took it away: that is no fault of the job. */
export function lossOf(pod: V1Pod): WorkerLoss | undefined {
  const { status, metadata } = pod;
  const subject = nameOf(pod);
  const ended = stateOf(pod).terminated;
  if (ended?.reason === "OOMKilled") {
    const limit = containerOf(pod)?.resources?.limits?.memory;
    const detail = "Raise cluster.executorMemory, or raise maxCores so that more executors share the data.";
    return { subject, reason: "OOMKilled", how: `ran out of its ${limit} of memory (OOMKilled)`, detail };
  }
  const machine = pod.spec?.nodeName;
  // By a kubelet, for the pod's own scratch space or for its node's. The next pod may fare no better.
  if (status?.reason === "Evicted") {
    const detail = `${sentence(status.message)} If that is for lack of disk, raise the chart's workers.scratchRequest or workers.scratchSize.`;
    return { subject, reason: "Evicted", how: "was evicted", detail, machine };
  }
  const isDisrupted = status?.conditions?.some(({ type, status }) => type === "DisruptionTarget" && status === "True");
  // A node that is short of room turns a pod away before it starts.
  if (isDisrupted || metadata?.deletionTimestamp || status?.reason?.startsWith("OutOf")) return undefined;
  if (NODE_REASONS.includes(ended?.reason ?? status?.reason ?? "")) {
    return { subject, how: `was lost with its node ${machine}`, detail: "", machine };
  }
  const how = ended ? `exited with status ${ended.exitCode}` : `failed (${status?.reason})`;
  return { subject, how, detail: (ended?.message ?? status?.message ?? "").trim().split("\n").slice(-5).join("\n") };
}

function sentence(text = ""): string {
  return text.trim().replace(/\.*$/, ".");
}
