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
/** A holder gives up well before another may take over: this long after it sent its last renewal that was taken. */
const GIVE_UP_MILLISECONDS = 17_000;
const RENEW_MILLISECONDS = 2000;
const RELEASE_MILLISECONDS = 3000;

interface LeaseObject extends KubernetesObject {
  spec: { holderIdentity?: string; leaseDurationSeconds?: number; acquireTime?: string; renewTime?: string };
}

interface Written {
  readonly lease: LeaseObject;
  readonly sentAt: number;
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

/**
 * Resolves, once it holds the Lease, with the way to hand it over. A renewal neither waits for the one before nor cuts
 * it short, so a call that hangs does no harm, and nor do calls that are all slow.
 */
export async function holdLease(options: LeaseOptions): Promise<() => Promise<void>> {
  const { api, identity, log, onLost } = options;
  let last = await acquire(options);
  const countDown = () => globalThis.setTimeout(onLost, last.sentAt + GIVE_UP_MILLISECONDS - performance.now());
  let [deadline, holder] = [countDown(), identity];
  const update = async (): Promise<void> => {
    const wanted = holder;
    let written = await write(api, last.lease, wanted).catch((error) => {
      if (statusCodeOf(error) !== 404) throw error;
    });
    if (!written) {
      const lease = await api.get<LeaseObject>(LEASES, NAME);
      if (wanted !== holder) return;
      if (lease && lease.spec.holderIdentity !== identity) return onLost();
      written = await write(api, lease, wanted);
    }
    if (!written || written.sentAt < last.sentAt || holder !== identity) return;
    last = written;
    clearTimeout(deadline);
    deadline = countDown();
  };
  const warn = (error: unknown): void => log.warn({ cause: messageOf(error) }, "cannot write the lease");
  const renewing = setInterval(() => update().catch(warn), RENEW_MILLISECONDS);
  return async () => {
    clearInterval(renewing);
    clearTimeout(deadline);
    holder = "";
    await Promise.race([update().catch(warn), setTimeout(RELEASE_MILLISECONDS, undefined, { ref: false })]);
  };
}

/** A lease has expired when this process has seen it unchanged for its duration, so no two clocks need agree. */
async function acquire({ api, identity, log, signal }: LeaseOptions): Promise<Written> {
  let seen = { version: "", at: 0, holder: "" };
  for (; ; await setTimeout(RENEW_MILLISECONDS / 2, undefined, { signal })) {
    try {
      const lease = await api.get<LeaseObject>(LEASES, NAME);
      const [version, holder] = [lease?.metadata?.resourceVersion ?? "", lease?.spec.holderIdentity ?? ""];
      if (holder !== seen.holder && holder !== "" && holder !== identity) log.info({ holder }, "waiting for the lease");
      if (version !== seen.version) seen = { version, at: performance.now(), holder };
      const hasExpired = performance.now() - seen.at > 1000 * (lease?.spec.leaseDurationSeconds ?? 0);
      const written = (holder === "" || holder === identity || hasExpired) && (await write(api, lease, identity));
      if (written) return written;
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
async function write(
  api: KubernetesApi,
  lease: LeaseObject | undefined,
  holderIdentity: string,
): Promise<Written | undefined> {
  // A MicroTime must have all six digits.
  const now = new Date().toISOString().replace("Z", "000Z");
  const acquireTime = lease?.spec.holderIdentity === holderIdentity ? lease.spec.acquireTime : now;
  const spec = { holderIdentity, leaseDurationSeconds: DURATION_SECONDS, acquireTime, renewTime: now };
  const sentAt = performance.now();
  const written = await (lease
    ? api.replace(LEASES, { ...lease, spec })
    : api.create(LEASES, { apiVersion: "coordination.k8s.io/v1", kind: "Lease", metadata: { name: NAME }, spec }));
  return written && { lease: written, sentAt };
}
