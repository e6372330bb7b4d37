/** Every call needs a token with a role that suffices, unless its service is listed here. */
import { type Metadata, ServerInterceptingCall, type ServerInterceptor, status } from "@grpc/grpc-js";
import { KeelfitError } from "../../engine/errors.ts";
import { assertRole, type Caller, type Role } from "../access/callers.ts";
import type { Gate } from "../access/gate.ts";
import { bearerOf, isSameToken } from "../tokens.ts";
import { statusOf } from "./handlers.ts";

const OPEN = "/grpc.health.v1.Health/";
/** It checks a token of its own, which is good for one job. */
const WORKERS = "/keelfit.worker.v1.WorkerService/";

/** By method. Any other, such as lending a machine, is for admins. */
const NEEDS: [Role, RegExp][] = [
  ["read", /\/(GetJob|ListJobs|WatchJob|GetJobLogs|DownloadOutputs|ServerReflectionInfo)$/],
  ["predict", /\/Predict$/],
  ["submit", /\/(Submit|Cancel|Delete|Resize|Suspend|Resume)Job$/],
];

const REMEDY =
  "Set KEELFIT_TOKEN to the coordinator's. If it was given none, it is in the file token in its state folder.";

/** Where a handler finds its caller. Whatever the client put there is replaced. */
const CALLER = "keelfit-caller";

export function callerOf(metadata: Metadata): Omit<Caller, "token"> {
  const [name, role] = String(metadata.get(CALLER)[0]).split(" ");
  return { name, role: role as Role };
}

/** A caller without such a token is refused before any of its messages is read. */
export function authenticate(gate: Gate, onEnded: (method: string, code: string) => void): ServerInterceptor {
  return ({ path }, call) => {
    if (path.startsWith(OPEN) || path.startsWith(WORKERS)) return new ServerInterceptingCall(call);
    const check = async (metadata: Metadata): Promise<Metadata> => {
      const [given, { remoteAddress: address = "", remotePort: port = 0 }] = [
        bearerOf(metadata),
        call.getConnectionInfo(),
      ];
      const caller = given && (await gate.identify({ address, port }, (token) => isSameToken(given, token)));
      if (!caller) {
        throw new KeelfitError(
          "unauthenticated",
          `${given ? "The token is wrong." : "The call has no token."} ${REMEDY}`,
        );
      }
      assertRole(caller, NEEDS.find(([, methods]) => methods.test(path))?.[0] ?? "admin");
      metadata.set(CALLER, `${caller.name} ${caller.role}`);
      return metadata;
    };
    const guarded: ServerInterceptingCall = new ServerInterceptingCall(call, {
      start: (next) =>
        next({
          onReceiveMetadata: (metadata, pass) =>
            void check(metadata).then(pass, (error) => guarded.sendStatus(statusOf(error))),
        }),
      sendStatus(ending, next) {
        onEnded(path.slice(1), status[ending.code]);
        next(ending);
      },
    });
    return guarded;
  };
}
