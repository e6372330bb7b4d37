import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { smallJob } from "../../support/coordinator.ts";
import { folderWith, ROOT } from "../../support/jobs.ts";
import { cluster, SLOWLY, smallModel } from "../installed.ts";

test("the plain manifests are the chart's, and work without Helm", async () => {
  const fresh = join(folderWith(), "keelfit.yaml");
  await cluster.plane.run("bash", ["-c", `cd ${ROOT} && tools/write-plain-manifests ${fresh}`]);
  expect(readFileSync(join(ROOT, "deploy/keelfit.yaml"), "utf8"), "Run npm run generate.").toBe(
    readFileSync(fresh, "utf8"),
  );

  await cluster.helm("uninstall", "keelfit", "--wait");
  await expect.poll(() => cluster.coordinatorPod(), SLOWLY).toBeUndefined();
  const [, commands] = /## Without Helm[\s\S]*?```sh\n([\s\S]*?)```/.exec(
    readFileSync(join(ROOT, "docs/kubernetes.md"), "utf8"),
  );
  await cluster.plane.run("bash", ["-e"], `cd ${folderWith()}; ln -s ${ROOT}/deploy .\n${commands}`);
  await cluster.apply(smallJob("plain"));
  expect(await cluster.modelOf("plain")).toBe(await smallModel());
});
