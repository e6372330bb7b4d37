/** Holds a stream to the coordinator through its restarts and through lost connections. */
import { setTimeout } from "node:timers/promises";
import { type Client, type ClientDuplexStream, type ServiceError, status } from "@grpc/grpc-js";
import type { Logger } from "../engine/log.ts";
import { Heartbeats } from "../proto/heartbeats.ts";

const SILENCE_SECONDS = 15;
/** Short, as a restarted coordinator waits only a few seconds before it replaces a worker. */
const RETRY_MILLISECONDS = 400;
const FINAL = [status.UNAUTHENTICATED, status.PERMISSION_DENIED, status.FAILED_PRECONDITION, status.UNIMPLEMENTED];

export interface Session<Response> {
  readonly client: Client;
  readonly stream: ClientDuplexStream<never, Response>;
  receive(response: Response): void;
  beat(): void;
  /** Called once the coordinator has accepted the stream. */
  accepted?(): void;
  ended?(reason: string): void;
}

export interface Disconnect {
  /** Absent if the coordinator could not be reached. */
  readonly refusal?: status;
  readonly reason: string;
}

/** Resolves when the coordinator refuses the caller, or has been out of reach for `patienceSeconds`. */
export async function holdStream<Response>(
  open: () => Session<Response>,
  patienceSeconds: number,
  log: Logger,
): Promise<Disconnect> {
  let lastReason: string | undefined;
  for (let lostAt = performance.now(); ; await setTimeout(RETRY_MILLISECONDS)) {
    const { code, reason, wasAccepted } = await serve(open());
    if (code !== undefined && FINAL.includes(code)) return { refusal: code, reason };
    if (wasAccepted) lostAt = performance.now();
    if (wasAccepted || reason !== lastReason) log.warn({ reason }, "cannot reach the coordinator, and will try again");
    lastReason = reason;
    if (performance.now() - lostAt >= 1000 * patienceSeconds) return { reason };
  }
}

async function serve<Response>(
  session: Session<Response>,
): Promise<{ code?: status; reason: string; wasAccepted: boolean }> {
  const { client, stream } = session;
  let wasAccepted = false;
  let end: (ending: { code?: status; reason: string }) => void;
  const ending = new Promise<Parameters<typeof end>[0]>((resolve) => {
    end = resolve;
  });
  const heartbeats = new Heartbeats(SILENCE_SECONDS, session.beat, () => end({ reason: "it has fallen silent" }));
  stream.on("data", (response: Response) => {
    if (!wasAccepted) session.accepted?.();
    wasAccepted = true;
    heartbeats.heard();
    session.receive(response);
  });
  stream.on("error", ({ code, details }: ServiceError) => end({ code, reason: details }));
  stream.on("status", ({ code, details }) => end({ code, reason: details }));

  const { code, reason } = await ending;
  heartbeats.stop();
  stream.removeAllListeners("data").cancel();
  client.close();
  session.ended?.(reason);
  return { code, reason, wasAccepted };
}
