/** Runs each job's workers as the pods of one Indexed Job. */
import { isDeepStrictEqual } from "node:util";
import type { KubernetesObject, V1Job, V1Pod } from "@kubernetes/client-node";
import type { Logger } from "../../engine/log.ts";
import { type KubernetesApi, messageOf, nameOf } from "../operator/api.ts";
import { type GivenSize, measureCapacity } from "../operator/capacity.ts";
import { Informer } from "../operator/informer.ts";
import type { WorkerConfig } from "../operator/worker-config.ts";
import { JOB_ID_LABEL, JOBS, type KubernetesLaunchSpec, PODS } from "../operator/worker-job.ts";
import { KubernetesWorkerSet, removeWorkers } from "../operator/worker-set.ts";
import type { ClusterCapacity, Launcher, LaunchSpec, WorkerSet, WorkerSetEvents } from "./launcher.ts";

const SURVEY_MILLISECONDS = 10_000;

export interface KubernetesOptions {
  api: KubernetesApi;
  config: WorkerConfig;
  size: GivenSize;
  log: Logger;
  signal: AbortSignal;
}

export class KubernetesLauncher implements Launcher {
  /** Time for an autoscaler to add a node, and for that to pull the image. */
  readonly startDeadlineSeconds = 600;
  /** A kubelet's account of a death, such as OOMKilled, is worth waiting for. */
  readonly reattachSeconds = 30;
  readonly workersOutliveCoordinator = true;
  onCapacityChange = (): void => {};
  readonly #workerSets = new Map<string, KubernetesWorkerSet>();
  readonly #pods: Informer<V1Pod>;
  readonly #jobs: Informer<V1Job>;
  #capacity: ClusterCapacity;

  private constructor(
    private readonly options: KubernetesOptions,
    capacity: ClusterCapacity,
  ) {
    const { api, log, signal } = options;
    const common = { api, labelSelector: JOB_ID_LABEL, log, signal };
    this.#capacity = capacity;
    this.#pods = new Informer<V1Pod>({
      ...common,
      kind: PODS,
      list: () => api.core.listNamespacedPod({ namespace: api.namespace, labelSelector: JOB_ID_LABEL }),
      onChange: (pod) => this.#workerSets.get(jobIdOf(pod))?.podChanged(pod, !this.#pods.items.has(nameOf(pod))),
    });
    this.#jobs = new Informer<V1Job>({
      ...common,
      kind: JOBS,
      list: () => api.list(JOBS, JOB_ID_LABEL),
      onChange: (job) => this.#workerSets.get(jobIdOf(job))?.wake(),
    });
  }

  static async start(options: KubernetesOptions): Promise<KubernetesLauncher> {
    const launcher = new KubernetesLauncher(options, await measureCapacity(options.api, options.size));
    await Promise.all([launcher.#pods.start(), launcher.#jobs.start()]);
    const warn = (error: unknown): void => options.log.warn({ cause: messageOf(error) }, "cannot survey the cluster");
    const timer = setInterval(() => launcher.#survey().catch(warn), SURVEY_MILLISECONDS);
    options.signal.addEventListener("abort", () => clearInterval(timer));
    return launcher;
  }

  capacity(): ClusterCapacity {
    return this.#capacity;
  }

  launch(launchSpec: LaunchSpec, events: WorkerSetEvents): WorkerSet {
    const { api, config, log, signal } = this.options;
    const workerSet = new KubernetesWorkerSet(launchSpec as KubernetesLaunchSpec, events, {
      ...{ api, config, signal, log: log.child({ job: launchSpec.manifest?.metadata.name }) },
      pods: () => [...this.#pods.items.values()].filter((pod) => jobIdOf(pod) === launchSpec.jobId),
      onStopped: () => this.#workerSets.delete(launchSpec.jobId),
    });
    this.#workerSets.set(launchSpec.jobId, workerSet);
    return workerSet;
  }

  /** Also removes the workers of any job that ended just as an earlier coordinator did. */
  async #survey(): Promise<void> {
    const { api, size } = this.options;
    for (const job of [...this.#jobs.items.values()]) {
      if (!this.#workerSets.has(jobIdOf(job))) await removeWorkers(api, nameOf(job));
    }
    const capacity = await measureCapacity(api, size);
    if (isDeepStrictEqual(capacity, this.#capacity)) return;
    this.#capacity = capacity;
    this.onCapacityChange();
  }
}

function jobIdOf({ metadata }: KubernetesObject): string {
  return metadata?.labels?.[JOB_ID_LABEL] ?? "";
}
