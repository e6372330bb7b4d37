import type { Http2SecureServer, Http2Server } from "node:http2";
import type { Socket } from "node:net";
import type { SecureContextOptions } from "node:tls";
import { Server, type ServerCredentials, type ServerOptions } from "@grpc/grpc-js";
import { WINDOW_BYTES } from "../proto/pieces.ts";

type Listener = Http2Server | Http2SecureServer;

interface Internals {
  createHttp2Server(credentials: ServerCredentials): Listener;
}

/** grpc-js has no option for these, so this reaches in for its HTTP/2 servers, and tests hold it to that. */
export class GrpcServer extends Server {
  readonly #listeners: Listener[] = [];
  readonly #sockets = new Set<Socket>();

  constructor(options: ServerOptions = {}) {
    super(options);
    const internals = this as unknown as Internals;
    const create = internals.createHttp2Server.bind(this);
    internals.createHttp2Server = (credentials) => {
      const listener = create(credentials) as Http2Server;
      this.#listeners.push(listener);
      listener.updateSettings({ initialWindowSize: WINDOW_BYTES });
      listener.on("session", (session) => session.setLocalWindowSize(WINDOW_BYTES));
      return listener.on("connection", (socket: Socket) => {
        this.#sockets.add(socket.on("close", () => this.#sockets.delete(socket)));
      });
    };
  }

  /** For connections from now on. */
  renew(certificate: SecureContextOptions): void {
    for (const listener of this.#listeners) (listener as Http2SecureServer).setSecureContext(certificate);
  }

  /** A session waits for its peer to close the socket, which a frozen peer never does. */
  override forceShutdown(): void {
    super.forceShutdown();
    for (const socket of this.#sockets) socket.destroy();
  }
}
