/** Plain async functions as gRPC handlers, and Keelfit's errors as gRPC's. */
import { once } from "node:events";
import {
  type handleServerStreamingCall,
  type handleUnaryCall,
  Metadata,
  type ServerUnaryCall,
  type StatusObject,
  status,
} from "@grpc/grpc-js";
import { type ErrorCode, fromFailure, toFailure } from "../../engine/errors.ts";
import { CODE_TRAILER } from "../../proto/dial.ts";

const STATUSES: Record<ErrorCode, status> = {
  usage: status.INVALID_ARGUMENT,
  manifest: status.INVALID_ARGUMENT,
  data: status.INVALID_ARGUMENT,
  model: status.DATA_LOSS,
  unauthenticated: status.UNAUTHENTICATED,
  forbidden: status.PERMISSION_DENIED,
  notFound: status.NOT_FOUND,
  conflict: status.FAILED_PRECONDITION,
  exists: status.ALREADY_EXISTS,
  failed: status.ABORTED,
  busy: status.RESOURCE_EXHAUSTED,
  unavailable: status.UNAVAILABLE,
  internal: status.INTERNAL,
};

/** A message travels in a header, escaped, and some clients take no more than 8 KiB of those. */
const LONGEST_MESSAGE_BYTES = 2400;

export function statusOf(error: unknown): StatusObject {
  const { code, message } = fromFailure(toFailure(error));
  const metadata = new Metadata();
  metadata.set(CODE_TRAILER, code);
  return { code: STATUSES[code], details: Buffer.from(message).toString("utf8", 0, LONGEST_MESSAGE_BYTES), metadata };
}

export interface CallContext {
  readonly metadata: Metadata;
  /** Says that the client has gone. */
  readonly signal: AbortSignal;
}

function contextOf(call: Pick<ServerUnaryCall<unknown, unknown>, "metadata" | "on">): CallContext {
  const gone = new AbortController();
  call.on("cancelled", () => gone.abort());
  return { metadata: call.metadata, signal: gone.signal };
}

export function unary<Request, Response>(
  handle: (request: Request, context: CallContext) => Response | Promise<Response>,
): handleUnaryCall<Request, Response> {
  return async (call, respond) => {
    try {
      respond(null, await handle(call.request, contextOf(call)));
    } catch (error) {
      respond(statusOf(error));
    }
  };
}

/** The generator runs no faster than the client reads. */
export function streaming<Request, Response>(
  handle: (request: Request, context: CallContext) => AsyncIterable<Response>,
): handleServerStreamingCall<Request, Response> {
  return async (call) => {
    const context = contextOf(call);
    const { signal } = context;
    try {
      for await (const response of handle(call.request, context)) {
        if (!call.write(response)) await once(call, "drain", { signal });
      }
      call.end();
    } catch (error) {
      if (!signal.aborted) call.emit("error", statusOf(error));
    }
  };
}
