/** From a job to its TrainingJob's status and events. Pure functions. */
import type { CoreV1Event } from "@kubernetes/client-node";
import type { Failure } from "../../engine/errors.ts";
import { describeHeadline, describeProgress } from "../../proto/job-words.ts";
import { hasEnded } from "../../proto/phases.ts";
import type { ManagedJob } from "../jobs/managed-job.ts";
import type { LogEntry } from "../jobs/record.ts";
import { nameOf } from "./api.ts";
import { API_VERSION, type Condition, KIND, type Status, type TrainingJobResource } from "./training-job.ts";

const LONGEST_MESSAGE = 1000;

type Finding = [type: string, holds: boolean, reason: string, message?: string];

export type JobView = Pick<ManagedJob, "record" | "progress" | "message" | "pendingReason" | "isActive"> & {
  readonly registry?: { readonly size: number };
};

/** @param refusal Why the resource's latest spec has not been taken up, if it has not. */
export function statusOf(job: JobView, resource: TrainingJobResource, now: Date, refusal?: string): Status {
  const { phase, size, failure, headline, lostWorkers, startedAt, endedAt, outputs, log } = job.record;
  const message = refusal ?? (failure ? withoutRowData(failure, resource) : job.message);
  const [attached, granted] = [job.registry?.size ?? 0, size?.executors ?? 0];
  const trouble = job.pendingReason ?? (lostWorkers > 0 ? log.findLast(({ reason }) => reason) : undefined);
  const isReady = job.isActive && attached > 0 && attached >= granted;
  const shortfall = job.isActive ? (trouble?.reason ?? "WorkersStarting") : phase;
  const findings: Finding[] = [
    [
      "Admitted",
      phase !== "Queued" && phase !== "Suspended" && startedAt !== undefined,
      phase,
      phase === "Queued" ? message : "",
    ],
    ["WorkersReady", isReady, isReady ? "AllAttached" : shortfall, isReady || !job.isActive ? "" : trouble?.message],
    ["Suspended", phase === "Suspended", phase],
    ["Complete", phase === "Succeeded", phase],
    ["Failed", hasEnded(phase) && phase !== "Succeeded", failure ? reasonOf(failure) : phase, failure && message],
  ];
  return tidy({
    ...common(resource, findings, now),
    phase,
    message: message.slice(0, LONGEST_MESSAGE),
    executors: job.isActive ? `${attached}/${granted}` : undefined,
    progress: job.progress && describeProgress(job.progress),
    metric: headline && describeHeadline(headline),
    lostWorkers,
    startTime: startedAt === undefined ? undefined : timeOf(new Date(startedAt)),
    completionTime: endedAt === undefined ? undefined : timeOf(new Date(endedAt)),
    outputs: outputs.length > 0 ? outputs : undefined,
  });
}

/** Of a resource that the coordinator has not taken: for good, or while its queue is full. */
export function statusOfRefused(failure: Failure, resource: TrainingJobResource, now: Date): Status {
  const isFinal = !["busy", "failed"].includes(failure.code);
  const message = failure.message.slice(0, LONGEST_MESSAGE);
  const findings: Finding[] = [["Admitted", false, "Refused", message]];
  if (isFinal) findings.push(["Failed", true, reasonOf(failure), message]);
  return tidy({ ...common(resource, findings, now), phase: isFinal ? "Failed" : "Queued", message });
}

/** Warnings are left out, as they may quote rows. */
export function eventsOf(
  { record: { log, failure } }: JobView,
  resource: TrainingJobResource,
  after: number,
): CoreV1Event[] {
  return log
    .filter(({ sequence, level }) => sequence > after && level !== "warning")
    .map((entry) => {
      if (entry.level !== "error" || !failure) return eventOf(entry, resource);
      return eventOf({ ...entry, reason: reasonOf(failure), message: withoutRowData(failure, resource) }, resource);
    });
}

export function refusalEvent(failure: Failure, resource: TrainingJobResource, now: Date): CoreV1Event {
  const entry = {
    sequence: 0,
    time: now.getTime(),
    level: "error",
    reason: "Refused",
    message: failure.message,
  } as const;
  return eventOf(entry, resource, `refused-${resource.metadata?.generation}`);
}

function eventOf(
  { sequence, time, level, reason, message }: LogEntry,
  resource: TrainingJobResource,
  key = `${sequence}`,
): CoreV1Event {
  const { namespace, uid } = resource.metadata ?? {};
  return {
    metadata: { name: `${nameOf(resource)}.${uid}.${key}` },
    involvedObject: { apiVersion: API_VERSION, kind: KIND, namespace, name: nameOf(resource), uid },
    type: reason ? "Warning" : "Normal",
    // A change of phase is logged with the word for it first.
    reason: reason ?? (level === "info" ? message.split(/\W/)[0] : "Notice"),
    message: message.slice(0, LONGEST_MESSAGE),
    source: { component: "keelfit" },
    firstTimestamp: new Date(time),
    lastTimestamp: new Date(time),
    count: 1,
  };
}

/**
 * Many who may read a TrainingJob may not read its data. Messages put the user's values in quotes, so only those that
 * the spec itself holds are kept. DuckDB's and Node's own words may hold anything, and all go.
 */
export function withoutRowData({ code, message }: Failure, resource: TrainingJobResource): string {
  const more = `keelfit status ${nameOf(resource)} has the whole message.`;
  if (code === "internal") return `Keelfit has a bug. ${more}`;
  const foreign = /^(Bad SQL in .*?\)|.*? is not a readable \w+ file)/.exec(message);
  if (foreign) return `${foreign[0]}. ${more}`;
  if (code !== "data") return message;
  const spec = JSON.stringify(resource.spec).toLowerCase();
  const shown = message.replace(/"(?:[^"\\]|\\.)*"/g, (quoted) =>
    spec.includes(quoted.toLowerCase()) ? quoted : '"..."',
  );
  return shown === message ? message : `${shown} ${more}`;
}

function reasonOf({ code }: Failure): string {
  return { data: "BadData", failed: "JobFailed", internal: "InternalError" }[code] ?? "BadSpec";
}

function common({ metadata, status }: TrainingJobResource, findings: readonly Finding[], now: Date): Status {
  const observedGeneration = metadata?.generation;
  const conditions = findings.map(([type, holds, reason, message = ""]): Condition => {
    const value = holds ? "True" : "False";
    const same = status?.conditions?.find((known) => known.type === type && known.status === value);
    const lastTransitionTime = same?.lastTransitionTime ?? timeOf(now);
    return {
      type,
      status: value,
      reason,
      message: message.slice(0, LONGEST_MESSAGE),
      lastTransitionTime,
      observedGeneration,
    };
  });
  return { observedGeneration, conditions };
}

function timeOf(date: Date): string {
  return date.toISOString().replace(/\.\d+/, "");
}

/** As it will come back from the API server, so that the two can be compared. */
function tidy(status: Status): Status {
  return JSON.parse(JSON.stringify({ ...status, message: status.message || undefined }));
}
