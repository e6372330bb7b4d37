import { execFileSync } from "node:child_process";
import { chownSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { localModel } from "../../cluster/cluster.ts";
import { SMALL_DATA, smallJob } from "../../support/coordinator.ts";
import { folderWith, keelfit } from "../../support/jobs.ts";
import { cluster, homeAndAway, PROBE, untilDescribed } from "../real-cluster.ts";

const small = (name: string, pod = {}, spec = {}) =>
  smallJob(name, { cluster: { maxCores: 1, executorMemory: "1g", pod }, ...spec });
const smallModel = () => localModel(small("local"), cluster.folderOf("lake"));
const owners = () => execFileSync("find", [cluster.folderOf("lake"), "-printf", "%P %U:%G %m\n"], { encoding: "utf8" });
const secret = (name: string, stringData: object) =>
  cluster.apply({ apiVersion: "v1", kind: "Secret", metadata: { name }, stringData });
const tokens = (token: string) => secret("team", { "tokens.yaml": `ana: {role: read, token: ${token}}` });

/** It is its own authority. */
function certify() {
  const cwd = folderWith();
  const names = "subjectAltName=DNS:keelfit.keelfit.svc";
  const flags = `req -x509 -newkey rsa:2048 -nodes -subj /CN=keelfit -addext ${names} -keyout key -out crt`;
  execFileSync("openssl", flags.split(" "), { cwd, stdio: "ignore" });
  const [key, certificate] = ["key", "crt"].map((name) => readFileSync(join(cwd, name), "utf8"));
  const stringData = { "tls.key": key, "tls.crt": certificate, "ca.crt": certificate };
  return cluster.kubectl("patch", "secret", "keelfit-tls", "-p", JSON.stringify({ stringData }));
}

/** As a service mesh does. */
async function injectSidecars() {
  const [apiVersion, metadata] = ["admissionregistration.k8s.io/v1", { name: "mesh" }];
  const security = `Object.spec.containers.securityContext{allowPrivilegeEscalation: false,
    capabilities: Object.spec.containers.securityContext.capabilities{drop: ["ALL"]}}`;
  const value = `Object.spec.containers{name: "a-proxy", image: "${PROBE.image}", securityContext: ${security}}`;
  const spec = {
    matchConstraints: {
      resourceRules: [{ apiGroups: [""], apiVersions: ["v1"], operations: ["CREATE"], resources: ["pods"] }],
      objectSelector: { matchLabels: { mesh: "on" } },
    },
    reinvocationPolicy: "Never",
    mutations: [
      {
        patchType: "JSONPatch",
        jsonPatch: { expression: `[JSONPatch{op: "add", path: "/spec/containers/0", value: ${value}}]` },
      },
    ],
  };
  await cluster.apply({ apiVersion, kind: "MutatingAdmissionPolicy", metadata, spec });
  await cluster.apply({ apiVersion, kind: "MutatingAdmissionPolicyBinding", metadata, spec: { policyName: "mesh" } });
}

describe("with a volume of the user's own", () => {
  let before: string;

  test("a team's token and the certificate are renewed with no restart", async () => {
    await cluster.provision("lake", "ReadWriteMany", "lake");
    const spec = { accessModes: ["ReadWriteMany"], resources: { requests: { storage: "1Gi" } } };
    await cluster.apply({ apiVersion: "v1", kind: "PersistentVolumeClaim", metadata: { name: "lake" }, spec });
    for (const [name, mode] of Object.entries({ "data.csv": 0o644, "salaries.csv": 0o600 })) {
      writeFileSync(join(cluster.folderOf("lake"), name), SMALL_DATA, { mode });
      chownSync(join(cluster.folderOf("lake"), name), 1234, 1234);
    }
    before = owners();
    await Promise.all([tokens("the-first-token-of-ana"), injectSidecars()]);
    await cluster.install(
      "--set=data.volume.persistentVolumeClaim.claimName=lake,auth.tokensSecret=team,workers.scratchSize=1Mi",
    );

    const listWith = async (token: string) => {
      const env = { ...(await cluster.clientEnv()), KEELFIT_TOKEN: token };
      return (await cluster.forwarding(() => keelfit(["list"], { env }))).stderr;
    };
    expect(await listWith("the-first-token-of-ana")).toBe("");
    const { metadata, status } = await cluster.coordinatorPod();
    await Promise.all([tokens("the-second-token-of-ana"), certify()]);
    await expect.poll(() => listWith("the-second-token-of-ana")).toBe("");
    expect(await listWith("the-first-token-of-ana")).toMatch(/token/);
    expect(await cluster.coordinatorPod()).toMatchObject({
      metadata: { uid: metadata.uid },
      status: { containerStatuses: [{ restartCount: status.containerStatuses[0].restartCount }] },
    });
  });

  test("a node that cannot mount it, and then has it empty, is named and left, by workers with sidecars", async () => {
    const { home, away } = await homeAndAway();
    const override = `${cluster.folderOf("lake")}.${away}`;
    onTestFinished(() => rmSync(override, { recursive: true }));
    writeFileSync(override, "");
    await cluster.kubectl("cordon", home);
    await cluster.apply(small("astray", { labels: { mesh: "on" } }));
    await untilDescribed("astray", /Warning +FailedMount .*no such export.*Check the chart's data values/);
    await cluster.kubectl("uncordon", home);
    const [{ spec }] = await cluster.workers("astray");
    expect(spec.containers.map(({ name }) => name)).toEqual(["a-proxy", "worker"]);

    rmSync(override);
    mkdirSync(override);
    await untilDescribed("astray", new RegExp(`Warning +MachineSetAside .*${away}`));
    expect(await cluster.modelOf("astray")).toBe(await smallModel());
    await cluster.expectNoWorkers("astray");
  });

  test("a worker that fills its scratch space is evicted, which is shown and counted", async () => {
    const endless = { randomForest: { numTrees: 3000, maxDepth: 10 } };
    await cluster.apply(small("untidy", {}, { model: endless, backoffLimit: 0 }));
    await expect.poll(async () => (await cluster.workers("untidy"))[0]?.status.phase).toBe("Running");
    const [{ metadata }] = await cluster.workers("untidy");
    await cluster.plane.run(
      "kubectl",
      ["exec", "-i", metadata.name, "--", "sh", "-c", "cat >/tmp/litter"],
      "x".repeat(2e6),
    );
    await untilDescribed("untidy", /Warning +Evicted .*workers.scratchSize/);
    await cluster.kubectl("wait", "--for=condition=Failed", "tj/untidy");
  });

  test("no file of it has changed its owner or its mode", () => {
    expect(owners()).toBe(before);
  });
});
