/**
 * One job's workers on Kubernetes. The Job controller places and replaces the pods; this keeps the Job right, and reads
 * them.
 */
import { setTimeout } from "node:timers/promises";
import type { V1Job, V1Pod } from "@kubernetes/client-node";
import type { Logger } from "../../engine/log.ts";
import type { Hello } from "../../proto/generated/keelfit/worker/v1/worker.ts";
import type { PendingReason, Size, WorkerSet, WorkerSetEvents } from "../launchers/launcher.ts";
import { type KubernetesApi, messageOf, nameOf, statusCodeOf } from "./api.ts";
import {
  isBeingCreated,
  lossOf,
  pendingReasonOfEvents,
  pendingReasonOfJob,
  pendingReasonOfPod,
  pendingReasonOfRefusal,
  pendingReasonOfSilence,
  stateOf,
} from "./diagnosis.ts";
import type { WorkerConfig } from "./worker-config.ts";
import {
  CONTAINER,
  JOBS,
  type KubernetesLaunchSpec,
  templateOf,
  workerJob,
  workerSecret,
  workersName,
} from "./worker-job.ts";

/** How often the Job is looked at while pods are missing, and otherwise. */
const EAGER_MILLISECONDS = 2000;
const IDLE_MILLISECONDS = 30_000;
const MOST_LOGS = 20;
const LOG_LINES = 100;

export interface WorkerSetContext {
  readonly api: KubernetesApi;
  readonly config: WorkerConfig;
  readonly log: Logger;
  /** The job's pods, as last seen. */
  pods(): V1Pod[];
  /** Told when the set no longer answers for its Job. */
  onStopped(): void;
  /** The coordinator is stopping, and leaves the Job as it is. */
  readonly signal: AbortSignal;
}

export type Step = "nothing" | "create" | "resize" | "delete";

/** From what is to what should be, a step at a time. */
export function nextStep(found: V1Job | undefined, wanted: V1Job): Step {
  // A Job of no pods would be complete at once, and for good.
  const isWanted = wanted.spec?.parallelism !== 0;
  if (!found) return isWanted ? "create" : "nothing";
  if (found.metadata?.deletionTimestamp) return "nothing";
  const hasEnded = found.status?.conditions?.some(
    ({ type, status }) => /^(Complete|Failed)$/.test(type) && status === "True",
  );
  // A pod that has succeeded was dismissed, and the Job would never fill its place.
  if (!isWanted || hasEnded || found.status?.succeeded || templateOf(found) !== templateOf(wanted)) return "delete";
  if (found.spec?.parallelism === wanted.spec?.parallelism) return "nothing";
  // Kueue admits a Job at one size, and refuses any other.
  return found.metadata?.labels?.["kueue.x-k8s.io/queue-name"] ? "delete" : "resize";
}

export class KubernetesWorkerSet implements WorkerSet {
  readonly #name: string;
  /** Pods whose end has been dealt with. Those that ended under an earlier coordinator were its to count. */
  readonly #settled: Set<string>;
  /** Pods that have reached this coordinator. */
  readonly #seen = new Set<string>();
  readonly #keeping: Promise<void>;
  readonly #avoided: string[] = [];
  readonly #since = Date.now();
  #size?: Size;
  #wanted?: V1Job;
  /** What stands in the way of the Job as a whole. */
  #hindrance?: PendingReason;
  #wake = new AbortController();
  #isStopped = false;

  constructor(
    private readonly launchSpec: KubernetesLaunchSpec,
    private readonly events: WorkerSetEvents,
    private readonly context: WorkerSetContext,
  ) {
    this.#name = workersName(launchSpec);
    this.#settled = new Set(context.pods().filter(isOver).map(nameOf));
    this.#keeping = this.#keep();
  }

  resize(size: Size): void {
    const [before, wanted] = [this.#wanted, workerJob(this.launchSpec, size, this.context.config, this.#avoided)];
    [this.#size, this.#wanted] = [size, wanted];
    if (!before || nextStep(before, wanted) !== "nothing") this.wake();
  }

  /** A Job's template cannot change, so all its pods are replaced. */
  avoid(node: string): boolean {
    this.#avoided.push(node);
    if (this.#size) this.resize(this.#size);
    return true;
  }

  admits({ name }: Hello): "yes" | "later" {
    this.#seen.add(name);
    // A refusal would end the pod, which would look like a crash. It is on its way out anyway.
    return this.#settled.has(name) ? "later" : "yes";
  }

  drop(worker: string, how: string): void {
    const pod = this.context.pods().find((candidate) => nameOf(candidate) === worker);
    if (!pod || this.#settled.has(worker)) return;
    this.#settled.add(worker);
    this.events.lost({ subject: worker, how, detail: "", machine: pod.spec?.nodeName });
    this.#remove(pod);
  }

  pendingReason(): PendingReason | undefined {
    const awaited = this.#currentPods().filter((pod) => !this.#seen.has(nameOf(pod)) && !isOver(pod));
    return (
      this.#hindrance ??
      awaited.flatMap((pod) => pendingReasonOfPod(pod) ?? pendingReasonOfSilence(pod, Date.now(), this.#since) ?? [])[0]
    );
  }

  async stop(): Promise<void> {
    this.#isStopped = true;
    this.wake();
    await this.#keeping;
    const pods = this.context.pods().filter(({ status }) => status?.phase !== "Pending");
    const failedFirst = pods.sort(
      (a, b) => Number(b.status?.phase === "Failed") - Number(a.status?.phase === "Failed"),
    );
    await Promise.all(failedFirst.slice(0, MOST_LOGS).map((pod) => this.#keepLog(pod)));
    // Should this fail, the launcher finds a Job that has no worker set, and tries again.
    await removeWorkers(this.context.api, this.#name).finally(this.context.onStopped);
  }

  /** Has the Job looked at now. */
  wake(): void {
    this.#wake.abort();
  }

  /** @param isGone Whether the pod's object has been deleted. */
  podChanged(pod: V1Pod, isGone: boolean): void {
    const name = nameOf(pod);
    if (this.#isStopped || this.#settled.has(name) || !(isGone || isOver(pod))) return;
    this.#settled.add(name);
    this.events.gone(name);
    // Pods of another template end because they are of another build, or have another credential.
    const hasFailed = pod.status?.phase === "Failed" || Boolean(stateOf(pod).terminated?.exitCode);
    const loss = hasFailed && this.#isCurrent(pod) ? lossOf(pod) : undefined;
    if (loss) this.events.lost(loss);
    // A sidecar keeps a pod running after its worker, and so from being replaced.
    if (loss && (pod.spec?.containers.length ?? 1) > 1) this.#remove(pod);
  }

  #remove(pod: V1Pod): void {
    const worker = nameOf(pod);
    this.#keepLog(pod)
      .then(() => this.context.api.deletePod(worker))
      .catch((error) => this.context.log.warn({ worker, cause: messageOf(error) }, "cannot delete a lost worker"));
  }

  async #keep(): Promise<void> {
    const { log, signal } = this.context;
    while (!this.#isStopped && !signal.aborted) {
      const wake = new AbortController();
      this.#wake = wake;
      const pause = await this.#reconcile().catch((error: unknown) => {
        const isRefusal = [400, 403, 422].includes(statusCodeOf(error) ?? 0);
        if (isRefusal) this.#hindrance = pendingReasonOfRefusal(messageOf(error));
        else log.warn({ cause: messageOf(error) }, "cannot update the workers' Job, and will try again");
        return EAGER_MILLISECONDS;
      });
      await setTimeout(pause, undefined, { signal: wake.signal, ref: false }).catch(() => {});
    }
  }

  /** Resolves with how long to wait before the next time. */
  async #reconcile(): Promise<number> {
    const { api } = this.context;
    const wanted = this.#wanted;
    if (!wanted) return IDLE_MILLISECONDS;
    const found = await api.get<V1Job>(JOBS, this.#name);
    const step = nextStep(found, wanted);
    const count = wanted.spec?.parallelism ?? 0;
    if (step === "create") {
      await api.putSecret(workerSecret(this.launchSpec));
      await api.create(JOBS, wanted);
    } else if (step === "resize") {
      await api.merge(JOBS, this.#name, { spec: { parallelism: count, completions: count } });
    } else if (step === "delete") {
      await removeWorkers(api, this.#name);
      return 0;
    }
    const isShort = this.#currentPods().filter((pod) => !isOver(pod)).length < count;
    const awaited = this.#currentPods().filter((pod) => pod.status?.phase === "Pending" && !isOver(pod));
    const whyShort = found && isShort && step === "nothing" ? await this.#whyShort(found) : undefined;
    this.#hindrance = whyShort ?? (await this.#whyStuck(awaited.find(isBeingCreated)));
    return isShort || awaited.length > 0 ? EAGER_MILLISECONDS : IDLE_MILLISECONDS;
  }

  async #whyStuck(pod: V1Pod | undefined): Promise<PendingReason | undefined> {
    const { core, namespace } = this.context.api;
    const fieldSelector = `involvedObject.uid=${pod?.metadata?.uid},type=Warning`;
    return pod && pendingReasonOfEvents((await core.listNamespacedEvent({ namespace, fieldSelector })).items);
  }

  /** That a pod could not be created shows only in the Job's events. */
  async #whyShort(job: V1Job): Promise<PendingReason | undefined> {
    const { core, namespace } = this.context.api;
    const fieldSelector = `involvedObject.uid=${job.metadata?.uid},reason=FailedCreate`;
    const { items } = await core.listNamespacedEvent({ namespace, fieldSelector });
    const timeOf = (time: Date | undefined): number => new Date(time ?? 0).getTime();
    const [last] = items.sort((a, b) => timeOf(b.lastTimestamp) - timeOf(a.lastTimestamp));
    const newestPod = Math.max(0, ...this.#currentPods().map(({ metadata }) => timeOf(metadata?.creationTimestamp)));
    return (
      pendingReasonOfJob(job) ??
      (last?.message && timeOf(last.lastTimestamp) >= newestPod ? pendingReasonOfRefusal(last.message) : undefined)
    );
  }

  async #keepLog(pod: V1Pod): Promise<void> {
    const { core, namespace } = this.context.api;
    const request = { namespace, name: nameOf(pod), container: CONTAINER, tailLines: LOG_LINES, limitBytes: 1 << 15 };
    const lastWords = stateOf(pod).terminated?.message ?? "";
    this.events.said(nameOf(pod), await core.readNamespacedPodLog(request).catch(() => lastWords));
  }

  #isCurrent(pod: V1Pod): boolean {
    return this.#wanted !== undefined && templateOf(pod) === templateOf(this.#wanted);
  }

  #currentPods(): V1Pod[] {
    return this.context.pods().filter((pod) => this.#isCurrent(pod));
  }
}

/** The Job goes last, as it is what shows that there is something left to remove. */
export async function removeWorkers(api: KubernetesApi, name: string): Promise<void> {
  await api.deleteSecret(name);
  await api.delete(JOBS, name);
}

function isOver(pod: V1Pod): boolean {
  const hasEnded = /Failed|Succeeded/.test(pod.status?.phase ?? "") || stateOf(pod).terminated !== undefined;
  return hasEnded || pod.metadata?.deletionTimestamp !== undefined;
}
