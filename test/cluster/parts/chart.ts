import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { folderWith, ROOT } from "../../support/jobs.ts";
import { CHART, localModel } from "../cluster.ts";
import { cluster, fileWith, notes } from "../installed.ts";

describe("the chart", () => {
  test("runs the coordinator under its own account, which can do little else", async () => {
    const { spec } = await cluster.coordinatorPod();
    expect([spec.serviceAccountName, spec.securityContext.runAsNonRoot]).toEqual(["keelfit", true]);
    const can = (account: string, ...what: string[]) =>
      cluster.kubectl("auth", "can-i", ...what, `--as=system:serviceaccount:keelfit:${account}`).then(
        () => true,
        () => false,
      );
    const asked = [
      can("keelfit", "create", "jobs"),
      can("keelfit", "get", "secrets"),
      can("keelfit", "delete", "pods", "-n", "default"),
      can("keelfit-worker", "list", "pods"),
    ];
    expect(await Promise.all(asked)).toEqual([true, false, false, false]);
  });

  test("has notes that lead to a first job, and examples that run", async () => {
    cpSync(
      join(ROOT, "node_modules/vega-datasets/data/flights-3m.parquet"),
      join(cluster.dataRoot, "flights-3m.parquet"),
    );
    const commands = notes.split("\n").filter((line) => /^ {4}\S/.test(line) && !/ exec | port-forward /.test(line));
    const cwd = folderWith();
    const script = `cd ${cwd}; ln -s ${ROOT}/deploy .; keelfit() { node ${ROOT}/dist/cli/main.js "$@"; }\n${commands.join("\n")}`;
    await cluster.plane.run("bash", ["-e"], script);
    const example = (name: string) => readFileSync(join(ROOT, "deploy/jobs", name), "utf8");
    expect(readFileSync(join(cwd, "out/flights/model.json"), "utf8")).toBe(
      await localModel(example("flights.yaml"), cluster.dataRoot),
    );
    expect(await cluster.kubectl("get", "tj")).toMatch(
      /NAME +PHASE +EXECUTORS +PROGRESS +METRIC +AGE\nflights +Succeeded +test areaUnderROC 0\.\d+ /,
    );

    await cluster.apply(example("flights-forest.yaml"));
    expect(await cluster.modelOf("flights-forest")).toBe(
      readFileSync(join(cluster.dataRoot, "models/flights-forest/model.json"), "utf8"),
    );
  });

  test("gives an fsGroup to no pod that mounts the user's own volume, unless asked to", async () => {
    const holders = async (...settings: string[]) => {
      const flags = ["data.volume.persistentVolumeClaim.claimName=lake", ...settings].map((one) => `--set=${one}`);
      const documents = (await cluster.helm("template", "keelfit", CHART, ...flags)).split(/^---$/m);
      const mounting = documents.filter((text) => text.includes("claimName: lake"));
      return mounting.map((text) => [parse(text).kind, text.includes("fsGroup")].join()).sort();
    };
    expect(await holders()).toEqual(["ConfigMap,false", "Deployment,false"]);
    expect(await holders("state.existingClaim=lake")).toEqual(["ConfigMap,false", "Deployment,false"]);
    expect(await holders("data.applyFsGroup=true")).toEqual(["ConfigMap,true", "Deployment,true"]);
  });

  test("refuses values that it does not know, and renders all that it does", async () => {
    await expect(cluster.helm("template", CHART, "--set", "cluster.core=3")).rejects.toThrow(/core/);
    await cluster.helm("lint", "--strict", CHART);
    const values = fileWith(
      JSON.stringify({
        cluster: { cores: 64, memory: "1Ti" },
        data: { volume: { csi: { driver: "lake" } }, subPath: "tables", readOnly: true },
        state: { storageClass: "" },
        tls: { enabled: false },
        imagePullSecrets: [{ name: "pull" }],
        coordinator: {
          args: ["--max-queued=9"],
          env: [{ name: "A", value: "b" }],
          podAnnotations: { a: "b" },
          nodeSelector: { a: "b" },
        },
        workers: { scratchSize: "1Gi", pod: { labels: { a: "b" } } },
        networkPolicy: { workerEgress: [{ ports: [{ port: 443 }] }] },
      }),
    );
    const rendered = await cluster.helm("template", "other", CHART, "-n", "keelfit", "-f", values);
    expect(await cluster.apply(rendered, "--dry-run=server", "--warnings-as-errors")).not.toMatch(
      /clusterrole|-tls|-data/,
    );
    const monitor = await cluster.helm(
      "template",
      "keelfit",
      CHART,
      "--set",
      "serviceMonitor.enabled=true,serviceMonitor.labels.team=a",
      "-s",
      "templates/service-monitor.yaml",
    );
    expect(parse(monitor)).toMatchObject({
      metadata: { labels: { team: "a" } },
      spec: {
        endpoints: [{ port: "http", scheme: "https", authorization: { credentials: { name: "keelfit-token" } } }],
      },
    });
  });
});
