/** The coordinator's end of the stream that a worker or a machine holds: heartbeats, and one clean end. */
import { type ServerDuplexStream, status } from "@grpc/grpc-js";
import { BUILD } from "../engine/version.ts";
import type { Heartbeat } from "../proto/generated/keelfit/worker/v1/worker.ts";
import { Heartbeats } from "../proto/heartbeats.ts";

export const DEFAULT_HEARTBEAT_TIMEOUT_SECONDS = 10;

export type Call<Request, Response> = ServerDuplexStream<Request, Response>;

export interface PeerEvents<Request> {
  receive(request: Request): void;
  /**
   * Called once, unless `close` came first.
   * @param how What follows the peer's name in a sentence.
   */
  lost(how: string, wasSilent: boolean): void;
}

export class PeerStream<Request, Response extends { message?: unknown }> {
  readonly #heartbeats: Heartbeats;
  #isOpen = true;

  constructor(
    private readonly call: Call<Request, Response>,
    timeoutSeconds: number,
    events: PeerEvents<Request>,
  ) {
    const lose = (how: string, wasSilent: boolean): void => {
      if (!this.#isOpen) return;
      this.close(status.UNAVAILABLE, `The caller ${how}.`);
      events.lost(how, wasSilent);
    };
    const onSilence = (): void => lose(`sent no heartbeat for ${timeoutSeconds} s`, true);
    this.#heartbeats = new Heartbeats(timeoutSeconds, () => this.accept(), onSilence);
    for (const event of ["error", "end", "cancelled"]) call.on(event, () => lose("lost its connection", false));
    call.on("data", (request: Request) => {
      this.#heartbeats.heard();
      if (this.#isOpen) events.receive(request);
    });
  }

  /** The first heartbeat tells the peer that it was accepted. */
  accept(): void {
    this.send({ $case: "heartbeat", value: { residentBytes: 0 } satisfies Heartbeat });
  }

  send(message: Response["message"]): void {
    if (this.#isOpen) this.call.write({ message } as Response);
  }

  /** A peer dials again after UNAVAILABLE, and not after FAILED_PRECONDITION or UNAUTHENTICATED. */
  close(code: status, details: string): void {
    if (!this.#isOpen) return;
    this.#isOpen = false;
    this.#heartbeats.stop();
    this.call.emit("error", { code, details });
  }
}

export function problemWithBuild(build: string): string | undefined {
  if (build === BUILD) return undefined;
  return `It is Keelfit ${build.slice(0, 80)} and the coordinator is ${BUILD}. Install the same build on both.`;
}
