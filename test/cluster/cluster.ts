/**
 * The test cluster as its user sees it: kubectl, helm and keelfit, in a namespace that enforces the restricted profile.
 */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { folderWith, keelfit, ROOT } from "../support/jobs.ts";

export const CHART = join(ROOT, "helm/keelfit");

/** @param forwarding Makes the coordinator's port answer on loopback for a while, if it does not already. */
export async function openCluster(plane, forwarding = (use) => use()) {
  const kubectl = (...args: string[]) => plane.run("kubectl", args);
  const helm = (...args: string[]) => plane.run("helm", args);
  const apply = (text: string | object, ...flags: string[]) =>
    plane.run("kubectl", ["apply", "-f", "-", ...flags], typeof text === "string" ? text : JSON.stringify(text));
  const get = async (...args: string[]) => JSON.parse(await kubectl("get", ...args, "-o", "json"));
  const secret = async (name: string, key: string) =>
    Buffer.from((await get("secret", name)).data[key], "base64").toString();

  await kubectl("create", "namespace", "keelfit");
  await kubectl("label", "namespace", "keelfit", "pod-security.kubernetes.io/enforce=restricted");

  /** As the chart's notes have it. */
  const clientEnv = async () => {
    const ca = join(plane.folder, "keelfit-ca.crt");
    writeFileSync(ca, await secret("keelfit-tls", "ca.crt"));
    const trust = { KEELFIT_TLS_CA: ca, KEELFIT_TLS_SERVER_NAME: "keelfit.keelfit.svc" };
    return {
      ...process.env,
      ...trust,
      KEELFIT_SERVER: "127.0.0.1:7411",
      KEELFIT_TOKEN: await secret("keelfit-token", "token"),
    };
  };
  const client = async (...args: string[]) => {
    const env = await clientEnv();
    const { status, stdout, stderr } = await forwarding(() => keelfit(args, { env }));
    if (status !== 0) throw new Error(`keelfit ${args[0]} exited ${status}: ${stderr}`);
    return stdout;
  };
  const workers = async (job: string) => (await get("pods", "-l", `keelfit.dev/job=${job}`)).items;

  return {
    ...{ plane, kubectl, helm, apply, get, secret, clientEnv, forwarding, client, workers },
    install: (...flags: string[]) =>
      helm("upgrade", "--install", "keelfit", CHART, "--reset-values", "--wait", "--timeout", "2m", ...flags),
    status: async (job: string) => (await get("tj", job)).status ?? {},
    coordinatorPod: async () => (await get("pods", "-l", "app.kubernetes.io/component=coordinator")).items[0],

    /** Waits for the job as a user would, and downloads its model.json. */
    async modelOf(job: string) {
      await kubectl("wait", "--for=jsonpath={.status.completionTime}", `trainingjob/${job}`, "--timeout=10m");
      expect((await get("tj", job)).status).toMatchObject({ phase: "Succeeded" });
      await kubectl("wait", "--for=condition=Complete", `trainingjob/${job}`);
      const out = folderWith();
      await client("download", job, "--out", out);
      return readFileSync(join(out, "model.json"), "utf8");
    },

    async expectNoWorkers(job: string) {
      const left = () => kubectl("get", "jobs,pods,secrets", "-l", `keelfit.dev/job=${job}`, "-o", "name");
      await expect.poll(left, { interval: 500, timeout: 90_000 }).toBe("");
    },
  };
}

export async function localModel(manifest: string, dataRoot: string): Promise<string> {
  const cwd = folderWith({ "job.yaml": manifest });
  const { status, stderr } = await keelfit(
    ["train", "job.yaml", "--data-root", dataRoot, "--out", "out", "--set", "output=null"],
    { cwd },
  );
  expect(status, stderr).toBe(0);
  return readFileSync(join(cwd, "out/model.json"), "utf8");
}
