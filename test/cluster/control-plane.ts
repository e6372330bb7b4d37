/** A real etcd, API server, controller manager and scheduler, on loopback or on the network of real nodes. */
import { spawn } from "node:child_process";
import { generateKeyPairSync, randomUUID } from "node:crypto";
import { once } from "node:events";
import { chmodSync, mkdtempSync, openSync, rmSync, writeFileSync } from "node:fs";
import { isIPv6 } from "node:net";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { vi } from "vitest";

export const API_PORT = 6443;

export async function startControlPlane(network?: { host: string; services: string }) {
  const { host = "127.0.0.1", services = "10.0.0.0/24" } = network ?? {};
  const server = `https://${isIPv6(host) ? `[${host}]` : host}:${API_PORT}`;
  const folder = mkdtempSync(join(tmpdir(), "keelfit-cluster-"));
  chmodSync(folder, 0o755);
  const file = (name: string, content: string) => {
    writeFileSync(join(folder, name), content);
    return join(folder, name);
  };
  const token = randomUUID();
  const [certificate, key] = ["crt", "key"].map((ending) => join(folder, `certificates/apiserver.${ending}`));
  const signingKey = file(
    "signing.key",
    generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({ type: "pkcs1", format: "pem" }),
  );
  const kubeconfig = file(
    "kubeconfig",
    JSON.stringify({
      apiVersion: "v1",
      kind: "Config",
      clusters: [{ name: "test", cluster: { server, "certificate-authority": "certificates/apiserver.crt" } }],
      users: [{ name: "admin", user: { token } }],
      contexts: [{ name: "test", context: { cluster: "test", user: "admin", namespace: "keelfit" } }],
      "current-context": "test",
    }),
  );
  chmodSync(kubeconfig, 0o600);

  const children = [];
  const start = (program: string, flags: Record<string, unknown>) => {
    const log = openSync(join(folder, `${basename(program)}.log`), "a");
    const args = Object.entries(flags).map(([flag, value]) => `--${flag}=${value}`);
    children.push(spawn(program, args, { stdio: ["ignore", log, log] }));
  };
  /** Resolves with what it printed, and rejects if it fails. */
  const run = async (program: string, args: string[], input = "") => {
    const child = spawn(program, args, { env: { ...process.env, KUBECONFIG: kubeconfig, HOME: folder } });
    child.stdin.on("error", () => {}).end(input);
    const [stdout, stderr, [status]] = await Promise.all([
      child.stdout.toArray(),
      child.stderr.toArray(),
      once(child, "close"),
    ]);
    if (status !== 0) throw new Error(`${program} ${args.join(" ")} failed: ${stderr.join("")}`);
    return stdout.join("");
  };

  start("etcd", { "data-dir": join(folder, "etcd"), "unsafe-no-fsync": true });
  start("kube-apiserver", {
    "etcd-servers": "http://127.0.0.1:2379",
    "bind-address": host,
    "advertise-address": host,
    "secure-port": API_PORT,
    "service-cluster-ip-range": services,
    "cert-dir": join(folder, "certificates"),
    "token-auth-file": file("tokens.csv", `${token},admin,admin,system:masters\n`),
    "authorization-mode": "RBAC",
    "service-account-issuer": "https://kubernetes.default.svc",
    "service-account-key-file": signingKey,
    "service-account-signing-key-file": signingKey,
    "kubelet-preferred-address-types": "InternalIP",
    "enable-admission-plugins": "OwnerReferencesPermissionEnforcement",
    // With the controllers below: stand-in nodes send no heartbeats, and have no addresses for Services.
    ...(!network && { "disable-admission-plugins": "TaintNodesByCondition", "endpoint-reconciler-type": "none" }),
  });
  await vi.waitFor(() => run("kubectl", ["get", "--raw", "/readyz"]), { timeout: 120_000, interval: 500 });
  const common = { kubeconfig, "leader-elect": false, "secure-port": 0 };
  const controllers = network ? "*" : "*,-node-lifecycle-controller,-endpoints-controller,-endpointslice-controller";
  start("kube-controller-manager", {
    ...common,
    controllers,
    "root-ca-file": certificate,
    "pvclaimbinder-sync-period": "1s",
  });
  start("kube-scheduler", common);

  return {
    ...{ folder, kubeconfig, token, certificate, key, run, start },
    async stop() {
      const live = children.filter(({ exitCode }) => exitCode === null);
      await Promise.all(live.map((child) => child.kill("SIGKILL") && once(child, "close")));
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
