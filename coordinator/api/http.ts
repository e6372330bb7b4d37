/**
 * The coordinator's HTTP port: /healthz and /readyz for anyone, and the pages and /metrics for callers with any token.
 */
import { once } from "node:events";
import { createServer, type IncomingMessage, type RequestListener, type Server } from "node:http";
import { createServer as createSecureServer } from "node:https";
import type { Registry } from "prom-client";
import { causeOf, KeelfitError } from "../../engine/errors.ts";
import type { Gate } from "../access/gate.ts";
import type { Certificate } from "../certificate.ts";
import type { Pages, Reply } from "../web/pages.ts";
import { hasBearer } from "../web/sign-in.ts";

interface Serving {
  gate: Gate;
  registry: Registry;
  pages: Pages;
}

export interface HttpOptions {
  host: string;
  port: number;
  certificate?: Certificate;
  /** Nothing until the coordinator is serving. On Kubernetes it may first wait for another to stop. */
  serving(): Serving | undefined;
}

const EVERY_REPLY = {
  "content-type": "text/plain; charset=utf-8",
  "x-content-type-options": "nosniff",
  "cache-control": "no-store",
};

async function replyTo(request: IncomingMessage, serving: Serving | undefined): Promise<Reply> {
  const [path] = (request.url ?? "").split("?");
  if (path === "/healthz") return { status: 200, body: "ok\n" };
  if (!serving) return { status: 503, body: "The coordinator is not serving yet.\n" };
  if (path === "/readyz") return { status: 200, body: "ok\n" };
  const { gate, registry, pages } = serving;
  const hasToken = await hasBearer(request, gate);
  const page = await pages.reply(request, path, hasToken);
  if (page) return page;
  if (!hasToken) {
    const body = "Send the coordinator's token as Authorization: Bearer TOKEN.\n";
    return { status: 401, body, headers: { "www-authenticate": "Bearer" } };
  }
  if (path !== "/metrics") return { status: 404, body: "This port serves /, /healthz, /readyz and /metrics.\n" };
  return { status: 200, body: await registry.metrics(), headers: { "content-type": registry.contentType } };
}

export async function serveHttp({ host, port, certificate, serving }: HttpOptions): Promise<Server> {
  const handle: RequestListener = async (request, response) => {
    const failure = (error: unknown): Reply => ({
      status: error instanceof KeelfitError && error.code === "busy" ? 429 : 500,
      body: `${causeOf(error)}\n`,
    });
    const { status, body, headers } = await replyTo(request, serving()).catch(failure);
    response.writeHead(status, { ...EVERY_REPLY, ...headers }).end(body);
  };
  const server = certificate ? createSecureServer(certificate, handle) : createServer(handle);
  await once(server.listen(port, host.replace(/^\[|\]$/g, "")), "listening");
  return server;
}
