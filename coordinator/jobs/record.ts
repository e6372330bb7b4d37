/** job.json: all that a coordinator must know of a job after a restart. */
import { z } from "zod";
import { KeelfitError } from "../../engine/errors.ts";
import { validate } from "../../engine/spec/explain.ts";
import { trainingJobSchema } from "../../engine/spec/schema.ts";
import { PHASES } from "../../proto/phases.ts";

/** Raise this with any change that an earlier release could not read, and keep a fixture of each version. */
export const STATE_VERSION = 1;

/** Milliseconds since 1970. */
const time = z.number();
const count = z.int().nonnegative();

const logEntry = z.object({
  sequence: count,
  time,
  level: z.enum(["info", "notice", "warning", "error"]),
  message: z.string(),
  /** One word for programs, if the entry tells of trouble with workers. */
  reason: z.string().optional(),
});

const recordSchema = z.object({
  formatVersion: z.literal(STATE_VERSION),
  id: z.uuid(),
  /** As it was last submitted. */
  manifest: trainingJobSchema,
  /** The manifest's, or that of a later resize. */
  maxCores: count.optional(),
  phase: z.enum(PHASES),
  workerToken: z.string().min(1),
  /** No two jobs have the same, so it is also their order. */
  createdAt: time,
  startedAt: time.optional(),
  /** What activeDeadlineSeconds counts from. As in Kubernetes, resuming a suspended job resets it. */
  activeSince: time.optional(),
  endedAt: time.optional(),
  attempts: count,
  lostWorkers: count,
  size: z.object({ executors: count, executorCores: count, executorMemory: count }).optional(),
  failure: z.object({ code: z.string(), message: z.string() }).optional(),
  outputs: z.array(z.string()),
  /** The SHA-256 of each output. Earlier releases wrote none of these five, and pass over them. */
  digests: z.record(z.string(), z.string()).optional(),
  /** Of the data that it was trained on. */
  stamps: z.array(z.string()).optional(),
  /** The name of the token that submitted it. */
  owner: z.string().optional(),
  /** What a large driver takes. A coordinator that stops in good order clears it. */
  driverBytes: z.number().optional(),
  /** How many coordinators have died while its driver was their largest. */
  crashes: count.optional(),
  headline: z.object({ metric: z.string(), split: z.string(), value: z.number() }).optional(),
  log: z.array(logEntry),
});

export type JobRecord = z.output<typeof recordSchema>;
export type LogEntry = z.output<typeof logEntry>;

/** Throws a `usage` error for a record from a later release, and some other for a damaged one. */
export function parseRecord(text: string, place: string): JobRecord {
  const document = JSON.parse(text);
  if (document?.formatVersion > STATE_VERSION) {
    const reads = `this Keelfit reads up to ${STATE_VERSION}`;
    throw new KeelfitError(
      "usage",
      `${place} has format version ${document.formatVersion}, and ${reads}. Upgrade Keelfit.`,
    );
  }
  return validate(recordSchema, document, "failed", place);
}
