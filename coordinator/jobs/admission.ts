/**
 * Shares a cluster's cores and memory among jobs, as a pure function. A running job keeps what it has and is the
 * first to grow. Waiting jobs start strictly in order, each at its full size, so that small ones cannot starve a large.
 */
import { counted, KeelfitError } from "../../engine/errors.ts";
import { total } from "../../engine/passes/sums.ts";
import { formatMemory } from "../../engine/spec/memory.ts";
import type { ClusterSpec } from "../../engine/spec/schema.ts";
import { sizeJob } from "../../engine/spec/sizing.ts";
import { type ClusterCapacity, howManyFit, type Size } from "../launchers/launcher.ts";

export interface JobRequest {
  readonly name: string;
  readonly cluster: ClusterSpec;
  /** What it has now, if it is running. */
  readonly size?: Size;
}

export interface Admission {
  /** Absent for a job that must wait. */
  readonly size?: Size;
  /** What the job is waiting for, if it has less than it could. */
  readonly waiting?: string;
  /** How the request was cut to fit the cluster. */
  readonly notices?: readonly string[];
}

interface Amount {
  cores: number;
  memory: number;
}

const NO_MACHINES = "Waiting for a machine to run on: the cluster has none.";

/** @param requests Oldest first. */
export function admit(requests: readonly JobRequest[], capacity: ClusterCapacity): Admission[] {
  const free = { cores: capacity.cores, memory: capacity.memory };
  const take = (wanted: Size, most: number): number => {
    const count = Math.min(most, howManyFit(wanted, free));
    free.cores -= count * wanted.executorCores;
    free.memory -= count * wanted.executorMemory;
    return count;
  };
  const admissions = new Map<JobRequest, Admission>();

  const running = requests.flatMap((request) => {
    if (!request.size) return [];
    const wanted = runningSize(request.cluster, request.size, capacity);
    return [{ request, wanted, kept: take(wanted, Math.min(wanted.executors, request.size.executors)) }];
  });
  for (const { request, wanted, kept } of running) {
    const executors = kept + take(wanted, wanted.executors - kept);
    const missing = Math.max(1, wanted.executors) - executors;
    const waiting = missing > 0 ? lacking({ ...wanted, executors: missing }, free, capacity) : undefined;
    admissions.set(request, { size: { ...wanted, executors }, waiting });
  }

  let blocker: string | undefined;
  const consider = ({ name, cluster }: JobRequest): Admission => {
    if (capacity.hosts.length === 0) return { waiting: capacity.whyEmpty ?? NO_MACHINES };
    if (blocker !== undefined) return { waiting: `Waiting behind ${blocker}, which was submitted earlier.` };
    try {
      const { size, notices } = fullSize(cluster, capacity);
      if (howManyFit(size, free) >= size.executors) {
        return { size: { ...size, executors: take(size, size.executors) }, notices };
      }
      blocker = name;
      return { waiting: lacking(size, free, capacity) };
    } catch (error) {
      // It cannot run on the cluster as that is now, and so holds up no other job.
      if (!(error instanceof KeelfitError)) throw error;
      return { waiting: `Waiting for a larger machine: ${error.message}` };
    }
  };
  return requests.map((request) => admissions.get(request) ?? consider(request));
}

/** What a job gets of a cluster that is idle. Throws if not even one executor fits. */
export function fullSize(cluster: ClusterSpec, capacity: ClusterCapacity): { size: Size; notices: string[] } {
  // By default an executor fits wherever its cores do.
  const leanest = Math.min(...capacity.hosts.map(({ cores, memory }) => memory / cores));
  const memory = cluster.executorMemory
    ? capacity.memory
    : Math.min(capacity.memory, Math.floor(leanest * capacity.cores));
  const { executors, executorCores, executorMemory, notices } = sizeJob(cluster, { ...capacity, memory });
  const size = { executors, executorCores, executorMemory };
  const fitting = onHosts(size, capacity);
  if (fitting === 0) {
    const remedy = "Lower cluster.executorCores or cluster.executorMemory.";
    throw new KeelfitError(
      "manifest",
      `No one machine has an executor's ${describe({ ...size, executors: 1 })}. ${remedy}`,
    );
  }
  if (fitting < executors) {
    notices.push(`The machines have room for only ${counted(fitting, "executor")} of that size.`);
  }
  return { size: { ...size, executors: mostOf(size, cluster, capacity) }, notices };
}

/** Executors keep their shape, and so their data, unless this machine must shrink them. */
function runningSize(cluster: ClusterSpec, current: Size, capacity: ClusterCapacity): Size {
  const executors = mostOf(current, cluster, capacity);
  if (executors > 0 || capacity.kind === "cluster") return { ...current, executors };
  try {
    return fullSize(cluster, capacity).size;
  } catch {
    return { ...current, executors };
  }
}

function mostOf(size: Size, { maxCores = Infinity }: ClusterSpec, capacity: ClusterCapacity): number {
  return Math.min(Math.floor(maxCores / size.executorCores), howManyFit(size, capacity), onHosts(size, capacity));
}

function onHosts(size: Size, { hosts }: ClusterCapacity): number {
  return total(hosts.map((host) => howManyFit(size, host)));
}

function describe({ executors, executorCores, executorMemory }: Size): string {
  return `${counted(executors * executorCores, "core")} and ${formatMemory(executors * executorMemory)}`;
}

function lacking(size: Size, free: Amount, capacity: ClusterCapacity): string {
  if (capacity.hosts.length === 0) return capacity.whyEmpty ?? NO_MACHINES;
  const cores = `${free.cores} of ${counted(capacity.cores, "core")}`;
  const memory = `${free.memory > 0 ? formatMemory(free.memory) : "none"} of ${formatMemory(capacity.memory)}`;
  return `Waiting for ${describe(size)}. Free now: ${cores}, and ${memory}.`;
}
