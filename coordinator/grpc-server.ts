import type { Http2Server } from "node:http2";
import { Server, type ServerCredentials, type ServerOptions } from "@grpc/grpc-js";
import { WINDOW_BYTES } from "../proto/pieces.ts";

interface Internals {
  createHttp2Server(credentials: ServerCredentials): Http2Server;
}

/** grpc-js has an option for a client's window, and none for a server's. So this reaches in, and a test holds it to that. */
export function createServer(options: ServerOptions = {}): Server {
  const server = new Server(options);
  const internals = server as unknown as Internals;
  const create = internals.createHttp2Server.bind(server);
  internals.createHttp2Server = (credentials) => {
    const http2 = create(credentials);
    http2.updateSettings({ initialWindowSize: WINDOW_BYTES });
    return http2.on("session", (session) => session.setLocalWindowSize(WINDOW_BYTES));
  };
  return server;
}
