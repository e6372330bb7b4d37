/** `--launcher kubernetes`. Only this loads the Kubernetes library, which takes longer to load than all the rest. */

import { randomUUID } from "node:crypto";
import { hostname } from "node:os";
import { KeelfitError } from "../../engine/errors.ts";
import type { JobQueue } from "../jobs/queue.ts";
import type { StateFolder } from "../jobs/state-folder.ts";
import { KubernetesLauncher } from "../launchers/kubernetes.ts";
import { onChange } from "../reloading.ts";
import type { ServiceOptions, Undo } from "../service-options.ts";
import { KubernetesApi, messageOf, statusCodeOf } from "./api.ts";
import { holdLease } from "./lease.ts";
import { Operator } from "./operator.ts";
import { readWorkerConfig } from "./worker-config.ts";

export interface KubernetesParts {
  startLauncher(state: StateFolder): Promise<KubernetesLauncher>;
  startOperator(queue: JobQueue): Promise<Operator>;
}

/** Resolves once this coordinator is the only one that may act. */
export async function becomeLeader(options: ServiceOptions, dataRoot: string, undo: Undo): Promise<KubernetesParts> {
  const { workerConfig, clusterCores: cores, clusterMemory: memory, log } = options;
  if (workerConfig === undefined) {
    throw new KeelfitError("usage", "--launcher kubernetes needs --worker-config FILE. The Helm chart writes one.");
  }
  const config = readWorkerConfig(workerConfig, dataRoot, options.certificate !== undefined, (path, reload) =>
    undo.push(onChange([path], log, reload)),
  );
  const api = KubernetesApi.connect(options.kubeconfig, options.namespace);
  const onLost = (): void => {
    log.fatal("lost the lease, so another coordinator may be acting");
    process.exit(1);
  };
  // A container that restarts in its pod follows one that is surely dead, and so need not wait for it.
  const identity = process.env.KEELFIT_POD_UID
    ? `${hostname()}_${process.env.KEELFIT_POD_UID}`
    : `${hostname()}_${randomUUID()}`;
  undo.push(await holdLease({ api, identity, log, onLost, signal: options.signal ?? new AbortController().signal }));

  const stopping = new AbortController();
  const { signal } = stopping;
  const explained = async <Part>(start: () => Promise<Part>): Promise<Part> => {
    undo.push(() => stopping.abort());
    try {
      return await start();
    } catch (error) {
      const remedy =
        statusCodeOf(error) === 404 ? "Install the TrainingJob CRD." : "Check the rights of its service account.";
      throw new KeelfitError(
        "failed",
        `The coordinator cannot read the namespace ${api.namespace}: ${messageOf(error)}. ${remedy}`,
      );
    }
  };
  return {
    startLauncher(state) {
      state.bindTo(api.namespace);
      return explained(() => KubernetesLauncher.start({ api, config, size: { cores, memory }, log, signal }));
    },
    startOperator: (queue) =>
      explained(async () => {
        const operator = new Operator(api, queue, log, signal);
        await operator.start();
        return operator;
      }),
  };
}
