import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { setTimeout } from "node:timers/promises";
import { KubeConfig } from "@kubernetes/client-node";
import { expect, onTestFinished, test } from "vitest";
import { KubernetesApi } from "../../coordinator/operator/api.ts";
import { holdLease } from "../../coordinator/operator/lease.ts";

/** @param delayOf How late the answer to each call comes, after the two that take the lease. */
async function holding(delayOf: (call: number) => number, timeout?: number) {
  const state = { lease: { metadata: { name: "keelfit-coordinator", resourceVersion: 0 }, spec: {} }, heard: [] };
  let calls = 0;
  const server = createServer(async (request, response) => {
    const delay = ++calls > 2 ? delayOf(calls - 2) : 0;
    if (request.method === "PUT") {
      const { metadata, spec } = JSON.parse(await text(request));
      if (metadata.resourceVersion !== state.lease.metadata.resourceVersion) response.statusCode = 409;
      else state.lease = { metadata: { ...metadata, resourceVersion: metadata.resourceVersion + 1 }, spec };
    }
    const body = JSON.stringify(state.lease);
    await setTimeout(delay, undefined, { ref: false });
    response.setHeader("content-type", "application/json").end(body);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close().closeAllConnections());
  const config = new KubeConfig();
  config.loadFromClusterAndUser(
    { name: "test", server: `http://127.0.0.1:${server.address().port}`, skipTLSVerify: true },
    { name: "test" },
  );
  const release = await holdLease({
    api: new KubernetesApi(config, "test", timeout),
    identity: "me",
    log: { info() {}, warn: ({ cause }) => state.heard.push(cause) },
    onLost: () => state.heard.push("lost"),
    signal: new AbortController().signal,
  });
  return { state, release };
}

test("one call that hangs costs a coordinator a warning, and not its lease", async () => {
  const { state, release } = await holding((call) => (call === 1 ? 600_000 : 0), 5000);
  await expect.poll(() => state.heard).not.toEqual([]);
  expect(state.lease.metadata.resourceVersion).toBeGreaterThan(2);
  await release();
  expect([state.heard, state.lease.spec.holderIdentity]).toEqual([["the API server did not answer in time"], ""]);
});

test("the lease is kept while every call takes seconds", async () => {
  const { state, release } = await holding(() => 3500);
  await setTimeout(19_000);
  expect(state.heard).toEqual([]);
  await release();
});
