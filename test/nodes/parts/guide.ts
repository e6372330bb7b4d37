import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { localModel } from "../../cluster/cluster.ts";
import { folderWith, ROOT } from "../../support/jobs.ts";
import { LONG_DATA } from "../../support/long-jobs.ts";
import { cluster, REGISTRY } from "../real-cluster.ts";

test("the guide leads from an empty cluster, with disks that are root's, to a model", async () => {
  await cluster.provision("data", "ReadWriteMany", "keelfit-data");
  await cluster.provision("state", "ReadWriteOnce", "keelfit-state");
  writeFileSync(join(cluster.folderOf("data"), "long.csv"), LONG_DATA);
  const [guide] = /## From an empty cluster[\s\S]*?\n## /.exec(readFileSync(join(ROOT, "docs/kubernetes.md"), "utf8"));
  // The nodes have the image already, which the first step builds and pushes.
  const [, ...steps] = [...guide.matchAll(/```sh\n([\s\S]*?)```/g)].map(([, commands]) => commands);
  const cwd = folderWith();
  for (const name of ["helm", "deploy", "node_modules"]) symlinkSync(join(ROOT, name), join(cwd, name));
  const setUp = `cd ${cwd}; REGISTRY=${REGISTRY}; trap 'kill $(jobs -p)' EXIT`;
  await cluster.plane.run(
    "bash",
    ["-e"],
    `${setUp}; keelfit() { node ${ROOT}/dist/cli/main.js "$@"; }\n${steps.join("")}`,
  );

  const manifest = readFileSync(join(ROOT, "deploy/jobs/flights.yaml"), "utf8");
  expect(readFileSync(join(cwd, "out/flights/model.json"), "utf8")).toBe(
    await localModel(manifest, join(ROOT, "node_modules/vega-datasets/data")),
  );
  await cluster.expectNoWorkers("flights");
});
