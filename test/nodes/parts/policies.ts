import { expect, onTestFinished, test } from "vitest";
import { NETWORK } from "../network.ts";
import { cluster, homeAndAway, PROBE } from "../real-cluster.ts";

const WORKER = { "app.kubernetes.io/name": "keelfit", "app.kubernetes.io/component": "worker" };

test("the NetworkPolicies hold, with DNS on port 5353", async () => {
  const { away } = await homeAndAway();
  const pods = { worker: ["keelfit", WORKER], neighbour: ["keelfit", {}], stranger: ["default", {}] };
  const addresses = { coordinator: "keelfit.keelfit.svc", api: NETWORK.host };
  for (const [name, [namespace, labels]] of Object.entries(pods)) {
    const containers = [{ ...PROBE, command: ["/busybox", "httpd", "-f", "-p", "8080"] }];
    const spec = { nodeName: away, terminationGracePeriodSeconds: 0, containers };
    await cluster.apply({ apiVersion: "v1", kind: "Pod", metadata: { name, namespace, labels }, spec });
    onTestFinished(() => cluster.kubectl("delete", "pod", name, "-n", namespace));
  }
  for (const [name, [namespace]] of Object.entries(pods)) {
    await cluster.kubectl("wait", "--for=condition=Ready", `pod/${name}`, "-n", namespace, "--timeout=3m");
    addresses[name] = (await cluster.get("pod", name, "-n", namespace)).status.podIP;
  }

  const expected = {
    "worker coordinator 7411": true,
    "worker coordinator 7412": false,
    "worker neighbour 8080": false,
    "worker api 6443": false,
    "neighbour worker 8080": false,
    "neighbour coordinator 7411": true,
    "neighbour api 6443": true,
    "stranger coordinator 7411": false,
    "stranger coordinator 7412": true,
    "stranger neighbour 8080": true,
  };
  const found = {};
  for (const route of Object.keys(expected)) {
    const [from, to, port] = route.split(" ");
    const dial = ["/busybox", "nc", "-w", "8", addresses[to], port, "-e", "/busybox", "true"];
    found[route] = await cluster.kubectl("exec", from, "-n", pods[from][0], "--", ...dial).then(
      () => true,
      (error) => (/timed out/.test(error.message) ? false : error.message),
    );
  }
  expect(found).toEqual(expected);
});
