/** Keeps two coordinators from both acting on a namespace. */
import { setTimeout } from "node:timers/promises";
import type { KubernetesObject } from "@kubernetes/client-node";
import { KeelfitError } from "../../engine/errors.ts";
import type { Logger } from "../../engine/log.ts";
import { type KubernetesApi, messageOf, statusCodeOf } from "./api.ts";

const LEASES = { group: "coordination.k8s.io", version: "v1", plural: "leases" };
/** One for the namespace, whatever the release, as any coordinator there would take every TrainingJob. */
const NAME = "keelfit-coordinator";
const DURATION_SECONDS = 20;
/** A holder that cannot renew gives up well before another may take over. */
const GIVE_UP_MILLISECONDS = 14_000;
const RENEW_MILLISECONDS = 2000;
/** Two calls can hang before the holder gives up. A renewal counts from its answer, which is at most this late. */
const CALL_MILLISECONDS = 3000;

interface LeaseObject extends KubernetesObject {
  spec: { holderIdentity?: string; leaseDurationSeconds?: number; acquireTime?: string; renewTime?: string };
}

export interface LeaseOptions {
  api: KubernetesApi;
  /** Two live processes must never share one. */
  identity: string;
  log: Logger;
  /** The process must stop acting at once. */
  onLost(): void;
  /** Ends the wait. */
  signal: AbortSignal;
}

/** Resolves, once it holds the Lease, with the way to hand it over. */
export async function holdLease(options: LeaseOptions): Promise<() => Promise<void>> {
  const { identity, log, onLost } = options;
  const api = options.api.withTimeout(CALL_MILLISECONDS);
  await acquire({ ...options, api });
  const deadline = globalThis.setTimeout(onLost, GIVE_UP_MILLISECONDS);
  const released = new AbortController();
  const update = async (holderIdentity: string): Promise<void> => {
    const lease = await api.get<LeaseObject>(LEASES, NAME);
    if (lease && lease.spec.holderIdentity !== identity) return onLost();
    if (await write(api, lease, holderIdentity)) deadline.refresh();
  };
  const warn = (error: unknown): void => log.warn({ cause: messageOf(error) }, "cannot write the lease");
  const renewing = (async () => {
    while (await setTimeout(RENEW_MILLISECONDS, true, released).catch(() => false)) await update(identity).catch(warn);
  })();
  return async () => {
    released.abort();
    await renewing;
    await update("").catch(warn);
    clearTimeout(deadline);
  };
}

/** A lease has expired when this process has seen it unchanged for its duration, so no two clocks need agree. */
async function acquire({ api, identity, log, signal }: LeaseOptions): Promise<void> {
  let seen = { version: "", at: 0, holder: "" };
  for (; ; await setTimeout(RENEW_MILLISECONDS / 2, undefined, { signal })) {
    try {
      const lease = await api.get<LeaseObject>(LEASES, NAME);
      const [version, holder] = [lease?.metadata?.resourceVersion ?? "", lease?.spec.holderIdentity ?? ""];
      if (holder !== seen.holder && holder !== "" && holder !== identity) log.info({ holder }, "waiting for the lease");
      if (version !== seen.version) seen = { version, at: performance.now(), holder };
      const hasExpired = performance.now() - seen.at > 1000 * (lease?.spec.leaseDurationSeconds ?? 0);
      if ((holder === "" || holder === identity || hasExpired) && (await write(api, lease, identity))) return;
    } catch (error) {
      if (statusCodeOf(error) === 401 || statusCodeOf(error) === 403) {
        throw new KeelfitError(
          "usage",
          `Cannot take the Lease: ${messageOf(error)}. Grant the rights of the chart's Role.`,
        );
      }
      log.warn({ cause: messageOf(error) }, "cannot reach the API server, and will try again");
    }
  }
}

/** Resolves with nothing if another wrote first. */
function write(api: KubernetesApi, lease: LeaseObject | undefined, holderIdentity: string): Promise<unknown> {
  // A MicroTime must have all six digits.
  const now = new Date().toISOString().replace("Z", "000Z");
  const acquireTime = lease?.spec.holderIdentity === holderIdentity ? lease.spec.acquireTime : now;
  const spec = { holderIdentity, leaseDurationSeconds: DURATION_SECONDS, acquireTime, renewTime: now };
  if (lease) return api.replace(LEASES, { ...lease, spec });
  return api.create(LEASES, { apiVersion: "coordination.k8s.io/v1", kind: "Lease", metadata: { name: NAME }, spec });
}
