import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { CHART } from "../../cluster/cluster.ts";
import { SMALL_DATA, smallJob } from "../../support/coordinator.ts";
import { folderWith } from "../../support/jobs.ts";
import { LONG_DATA } from "../../support/long-jobs.ts";
import { NETWORK } from "../network.ts";
import { cluster, forestJob, forestModel, REGISTRY, untilRunning } from "../real-cluster.ts";

async function outputsOf(job: string) {
  const out = folderWith();
  await cluster.client("download", job, "--out", out);
  return Object.fromEntries(readdirSync(out).map((name) => [name, readFileSync(join(out, name), "utf8")]));
}

// The release listens only on IPv4.
test.runIf(NETWORK.addressType === "IPv4")(
  "an upgrade from the release loses no finished job, running job, token or certificate",
  async () => {
    await cluster.helm("uninstall", "keelfit", "--wait", "--ignore-not-found");
    await cluster.kubectl("delete", "pvc,secrets,leases", "--all");
    await cluster.kubectl("delete", "crd", "--all");
    await cluster.provision("old-data", "ReadWriteMany", "keelfit-data");
    await cluster.provision("old-state", "ReadWriteOnce", "keelfit-state");
    const data = cluster.folderOf("old-data");
    writeFileSync(join(data, "data.csv"), SMALL_DATA);
    writeFileSync(join(data, "long.csv"), LONG_DATA);
    const released = join(process.env.KEELFIT_TEST_RELEASE, "helm/keelfit");
    const image = `--set=image.repository=${REGISTRY}/keelfit,image.tag=released`;
    // That chart's workers can reach DNS only on port 53.
    const dns = `--set-json=networkPolicy.workerEgress=[{"ports": [{"port": 5353, "protocol": "UDP"}]}]`;
    await cluster.helm("install", "keelfit", released, image, dns, "--wait", "--timeout=15m");
    // So these kubelets do apply an fsGroup, which that chart gave every pod.
    expect(statSync(join(data, "data.csv")).gid).toBe(1000);

    await cluster.apply(smallJob("finished", { cluster: { maxCores: 1, executorMemory: "1g" } }));
    await cluster.modelOf("finished");
    const kept = async () => [
      await outputsOf("finished"),
      (await cluster.status("finished")).completionTime,
      await cluster.secret("keelfit-token", "token"),
      await cluster.secret("keelfit-tls", "tls.crt"),
    ];
    const before = await kept();
    await cluster.apply(forestJob("running", 2, { backoffLimit: 0, output: { path: "models" } }));
    await untilRunning("running", 2);

    await cluster.kubectl("apply", "--server-side", "--force-conflicts", "-f", join(CHART, "crds"));
    await cluster.install();
    expect(await cluster.modelOf("running")).toBe(await forestModel());
    expect(readFileSync(join(data, "models/model.json"), "utf8")).toBe(await forestModel());
    expect(await cluster.client("logs", "running")).toContain("The checkpoint is from another build");
    expect(await kept()).toEqual(before);
  },
);
