import { closest, distance } from "fastest-levenshtein";

const USERS_CODES = [
  "usage",
  "manifest",
  "data",
  "model",
  "unauthenticated",
  "forbidden",
  "notFound",
  "exists",
  "conflict",
] as const;
const ERROR_CODES = [...USERS_CODES, "failed", "busy", "unavailable", "internal"] as const;

/** What was at fault. `busy` and `unavailable` may pass if tried later, and `internal` is a bug in Keelfit. */
export type ErrorCode = (typeof ERROR_CODES)[number];

/** Whether the remedy lies in what the user gave. */
export function isUsersFault(code: string): boolean {
  return USERS_CODES.some((known) => known === code);
}

/** The one error class. Its message names the value, the place and the remedy. */
export class KeelfitError extends Error {
  override readonly name = "KeelfitError";

  constructor(
    readonly code: ErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** One that another machine might not meet, such as a missing mount or a full disk. */
export class MachineError extends KeelfitError {}

export function isMachinesFault(error: unknown): boolean {
  return error instanceof MachineError || isSystemError(error);
}

/** An error as it crosses a thread or the network. */
export interface Failure {
  code: string;
  message: string;
}

export function toFailure(error: unknown): Failure {
  if (error instanceof KeelfitError) return { code: error.code, message: error.message };
  if (isSystemError(error)) return { code: "failed", message: error.message };
  return { code: "internal", message: error instanceof Error ? (error.stack ?? error.message) : String(error) };
}

export function fromFailure({ code, message }: Failure): KeelfitError {
  return new KeelfitError(ERROR_CODES.find((known) => known === code) ?? "internal", message);
}

export function isSystemError(error: unknown): error is NodeJS.ErrnoException {
  return error instanceof Error && "syscall" in error;
}

const SYSTEM_CAUSES: Record<string, string> = {
  ENOENT: "it does not exist",
  EACCES: "permission is denied",
  EISDIR: "it is a folder",
  ENOTDIR: "part of its path is a file, not a folder",
  EEXIST: "a file has that name",
  ENOSPC: "the disk is full",
  EDQUOT: "the disk quota is used up",
  EROFS: "the file system is read-only",
};

/** The cause of any error as a clause, without a stack. */
export function causeOf(error: unknown): string {
  const known = isSystemError(error) ? SYSTEM_CAUSES[error.code ?? ""] : undefined;
  return known ?? (error instanceof Error ? error.message : String(error));
}

/** A user's value in a message: quoted, free of control characters and of bounded length. */
export function quote(value: string): string {
  return JSON.stringify(value.length > 80 ? `${value.slice(0, 77)}...` : value);
}

/** A list in a message, cut after `limit` items. */
export function listOf(items: readonly string[], limit = 12): string {
  const more = items.length > limit ? ` and ${items.length - limit} more` : "";
  return items.slice(0, limit).join(", ") + more;
}

/** `counted(1200, "row")` is "1,200 rows". */
export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${withCommas(count)} ${count === 1 ? noun : plural}`;
}

export function withCommas(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ",");
}

/** The known name that `name` is most likely a slip for, if any is near enough. */
export function nearest(name: string, known: readonly string[]): string | undefined {
  if (known.length === 0) return undefined;
  const wanted = name.toLowerCase();
  const folded = known.map((candidate) => candidate.toLowerCase());
  const best = closest(wanted, folded);
  return distance(wanted, best) <= Math.max(2, wanted.length / 3) ? known[folded.indexOf(best)] : undefined;
}
