import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { KubeConfig } from "@kubernetes/client-node";
import { expect, onTestFinished, test } from "vitest";
import { KubernetesApi } from "../../coordinator/operator/api.ts";
import { holdLease } from "../../coordinator/operator/lease.ts";

test("one call that hangs costs a coordinator a warning, and not its lease", async () => {
  let [lease, calls, writes] = [{ metadata: { name: "keelfit-coordinator" }, spec: {} }, 0, 0];
  const server = createServer(async (request, response) => {
    if (++calls === 3) return;
    if (request.method === "PUT") [lease, writes] = [JSON.parse(await text(request)), writes + 1];
    response.setHeader("content-type", "application/json").end(JSON.stringify(lease));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close().closeAllConnections());
  const config = new KubeConfig();
  config.loadFromClusterAndUser(
    { name: "test", server: `http://127.0.0.1:${server.address().port}`, skipTLSVerify: true },
    { name: "test" },
  );
  const heard = [];
  const release = await holdLease({
    api: new KubernetesApi(config, "test"),
    identity: "me",
    log: { info() {}, warn: ({ cause }) => heard.push(cause) },
    onLost: () => heard.push("lost"),
    signal: new AbortController().signal,
  });
  await expect.poll(() => writes, { timeout: 30_000 }).toBe(2);
  await release();
  expect(heard).toEqual(["the API server did not answer in time"]);
});
