/** How a job gets its workers. Everything else is the same on one machine and on a cluster. */
import type { TrainingJob } from "../../engine/spec/schema.ts";
import type { Capacity } from "../../engine/spec/sizing.ts";
import type { Hello } from "../../proto/generated/keelfit/worker/v1/worker.ts";

export interface Size {
  readonly executors: number;
  readonly executorCores: number;
  readonly executorMemory: number;
}

export function howManyFit(
  { executorCores, executorMemory }: Size,
  { cores, memory }: { cores: number; memory: number },
): number {
  return Math.min(Math.floor(cores / executorCores), Math.floor(memory / executorMemory));
}

export interface LaunchSpec {
  readonly jobId: string;
  /** Lets a worker attach to this job, and do nothing else. */
  readonly token: string;
  /** Counts from 1 the times that the job has been started, so that its workers' names never repeat. */
  readonly attempt: number;
  readonly manifest?: TrainingJob;
  /** Where workers on the coordinator's machine make their scratch folders, if not in TMPDIR. */
  readonly scratch?: string;
}

export interface WorkerLoss {
  /** The worker, or the machine that had several. */
  readonly subject: string;
  /** What follows the subject in a sentence, such as "was killed by SIGKILL". */
  readonly how: string;
  /** The likely cause, or last words. */
  readonly detail: string;
  /** One word for programs, where the cause is known. The detail is then its remedy. */
  readonly reason?: string;
  /** Set if what was lost may be this whole machine, which counts once however many workers it had. */
  readonly machine?: string;
}

/** Why some workers cannot start. */
export interface PendingReason {
  /** One word for programs, such as ImagePullFailed. */
  readonly reason: string;
  /** With the remedy. */
  readonly message: string;
}

export interface WorkerSetEvents {
  /** The worker must serve no longer, whether or not it was meant to go. */
  gone(worker: string): void;
  /** Counts against the job's backoffLimit. */
  lost(loss: WorkerLoss): void;
  /** The end of a worker's own log, to keep once the worker has gone. */
  said(worker: string, text: string): void;
}

/** One job's workers. It replaces those that are lost. */
export interface WorkerSet {
  /** Until this is first called the set starts no worker, and takes in any that outlived an earlier coordinator. */
  resize(size: Size): void;
  /** Whether a worker that has the job's token is wanted. */
  admits(hello: Hello): "yes" | "no" | "later";
  /** Gives up on a worker that may still be running, if it is not gone already. */
  drop(worker: string, how: string): void;
  /** Keeps the job's workers off a machine from now on. Returns false, and does nothing, if there can be no other. */
  avoid(machine: string): boolean;
  pendingReason(): PendingReason | undefined;
  stop(): Promise<void>;
}

export interface ClusterCapacity extends Capacity {
  /** The machines or nodes. An executor must fit on one. One with no name stands for any that may come. */
  readonly hosts: readonly { name?: string; cores: number; memory: number }[];
  /** What a waiting job is told while there are no hosts. */
  readonly whyEmpty?: string;
}

export interface Launcher {
  /** For a job that sets none. */
  readonly startDeadlineSeconds: number;
  /** How long a worker whose connection broke has to dial again, unless it is seen to have died. */
  readonly reattachSeconds: number;
  /** Whether workers should be left running when the coordinator is asked to stop, for the next one to find. */
  readonly workersOutliveCoordinator: boolean;
  /** Set by whoever needs to hear when `capacity` changes. */
  onCapacityChange: () => void;
  capacity(): ClusterCapacity;
  launch(launchSpec: LaunchSpec, events: WorkerSetEvents): WorkerSet;
}
