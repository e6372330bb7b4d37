/** Every call needs the coordinator's token, unless its service is listed here. */
import { ServerInterceptingCall, type ServerInterceptor, status } from "@grpc/grpc-js";
import { KeelfitError } from "../../engine/errors.ts";
import { bearerOf, isSameToken } from "../tokens.ts";
import { statusOf } from "./handlers.ts";

const OPEN = "/grpc.health.v1.Health/";
/** It checks a token of its own, which is good for one job. */
const WORKERS = "/keelfit.worker.v1.WorkerService/";

const REMEDY =
  "Set KEELFIT_TOKEN to the coordinator's. If it was given none, it is in the file token in its state folder.";

/** A caller without the token is refused before any of its messages is read. */
export function authenticate(token: string, onEnded: (method: string, code: string) => void): ServerInterceptor {
  return ({ path }, call) => {
    if (path.startsWith(OPEN) || path.startsWith(WORKERS)) return new ServerInterceptingCall(call);
    const guarded: ServerInterceptingCall = new ServerInterceptingCall(call, {
      start: (next) =>
        next({
          onReceiveMetadata(metadata, pass) {
            const given = bearerOf(metadata);
            if (isSameToken(given, token)) return pass(metadata);
            const problem = given ? "The token is wrong." : "The call has no token.";
            guarded.sendStatus(statusOf(new KeelfitError("unauthenticated", `${problem} ${REMEDY}`)));
          },
        }),
      sendStatus(ending, next) {
        onEnded(path.slice(1), status[ending.code]);
        next(ending);
      },
    });
    return guarded;
  };
}
